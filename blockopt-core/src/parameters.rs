//! Finds the numbers in a user's struct, and their names.

use std::fmt::Write;

use crate::Error;

/// A type whose `f64`s can be the parameters of a [`fit`](crate::Solver::fit).
///
/// `#[differentiable]` implements it for a struct. Its fields may be `f64`s, arrays, `Vec`s, tuples,
/// nalgebra's and ndarray's matrices, and such structs. A field without numbers stays as it is.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot hold the parameters of a fit",
    note = "add `#[differentiable]` to the struct"
)]
pub trait Parameters {
    #[doc(hidden)]
    fn __walk(&mut self, walk: &mut Walk<'_>);
}

/// Visits the numbers of a value in order.
pub struct Walk<'a> {
    visit: &'a mut dyn FnMut(&mut f64, &str),
    /// The name of the part that is being walked, if names are wanted.
    path: Option<String>,
    /// The first part that holds numbers which cannot be reached.
    unreachable: Option<String>,
}

impl Walk<'_> {
    fn part(&mut self, name: std::fmt::Arguments<'_>, walk: impl FnOnce(&mut Self)) {
        let before = self.path.as_ref().map_or(0, String::len);
        self.path.iter_mut().for_each(|path| _ = path.write_fmt(name));
        walk(self);
        self.path.iter_mut().for_each(|path| path.truncate(before));
    }

    /// Walks the field `name`.
    pub fn field(&mut self, name: &str, walk: impl FnOnce(&mut Self)) {
        let dot = if self.path.as_deref() == Some("") { "" } else { "." };
        self.part(format_args!("{dot}{name}"), walk);
    }

    fn elements<'e, T: Parameters + 'e>(&mut self, elements: impl IntoIterator<Item = &'e mut T>) {
        for (index, element) in elements.into_iter().enumerate() {
            self.part(format_args!("[{index}]"), |walk| element.__walk(walk));
        }
    }
}

/// A field whose type the macro cannot see. `(&&Field::of(field)).walk(field, walk)` finds the
/// first of these traits that applies.
pub struct Field<T>(std::marker::PhantomData<T>);

impl<T> Field<T> {
    /// That of the type of `field`.
    pub fn of(_field: &T) -> Self {
        Self(std::marker::PhantomData)
    }
}

macro_rules! walkers {
    ($($name:ident for $own:ty where ($($bound:path)?) => |$field:pat_param, $walk:pat_param| $body:expr;)*) => {$(
        /// One way to walk a [`Field`].
        pub trait $name<T> {
            /// Walks it.
            fn __walk_field(&self, field: &mut T, walk: &mut Walk<'_>);
        }

        impl<T $(: $bound)?> $name<T> for $own {
            fn __walk_field(&self, $field: &mut T, $walk: &mut Walk<'_>) {
                $body
            }
        }
    )*};
}

walkers! {
    WalkParameters for &&Field<T> where (Parameters) => |field, walk| field.__walk(walk);
    WalkUnreachable for &Field<T> where (crate::ad::Retype) => |_, walk| {
        if T::HOLDS_PLAIN && walk.unreachable.is_none() {
            walk.unreachable.clone_from(&walk.path);
        }
    };
    WalkData for Field<T> where () => |_, _| ();
}

macro_rules! parameters {
    ($($(#[$condition:meta])? [$($generics:tt)*] $ty:ty: |$own:pat_param, $walk:ident| $body:expr;)*) => {$(
        $(#[$condition])?
        impl<$($generics)*> Parameters for $ty {
            fn __walk(&mut self, $walk: &mut Walk<'_>) {
                let $own = self;
                $body
            }
        }
    )*};
}

parameters! {
    [] f64: |own, walk| (walk.visit)(own, walk.path.as_deref().unwrap_or_default());
    [T: Parameters, const N: usize] [T; N]: |own, walk| walk.elements(own);
    [T: Parameters] Vec<T>: |own, walk| walk.elements(own);
    [T: Parameters] Box<[T]>: |own, walk| walk.elements(&mut **own);
    [T: Parameters] Box<T>: |own, walk| T::__walk(own, walk);
    [T: Parameters] Option<T>: |own, walk| own.iter_mut().for_each(|it| it.__walk(walk));
    [A: Parameters, B: Parameters] (A, B): |(a, b), walk| {
        walk.field("0", |walk| a.__walk(walk));
        walk.field("1", |walk| b.__walk(walk));
    };
    [A: Parameters, B: Parameters, C: Parameters] (A, B, C): |(a, b, c), walk| {
        walk.field("0", |walk| a.__walk(walk));
        walk.field("1", |walk| b.__walk(walk));
        walk.field("2", |walk| c.__walk(walk));
    };
    #[cfg(feature = "nalgebra")]
    [R: nalgebra::Dim, C: nalgebra::Dim, S: nalgebra::RawStorageMut<f64, R, C>]
    nalgebra::Matrix<f64, R, C, S>: |own, walk| match own.shape() {
        (_, 1) | (1, _) => walk.elements(own.iter_mut()),
        (rows, _) => own.iter_mut().enumerate().for_each(|(at, entry)| {
            walk.part(format_args!("[({}, {})]", at % rows, at / rows), |walk| entry.__walk(walk));
        }),
    };
    #[cfg(feature = "nalgebra")]
    [const N: usize] nalgebra::Point<f64, N>: |own, walk| own.coords.__walk(walk);
    #[cfg(feature = "ndarray")]
    [] ndarray::Array1<f64>: |own, walk| walk.elements(own);
    #[cfg(feature = "ndarray")]
    [] ndarray::Array2<f64>: |own, walk| own.indexed_iter_mut().for_each(|((i, j), entry)| {
        walk.part(format_args!("[({i}, {j})]"), |walk| entry.__walk(walk));
    });
}

/// Makes parameters like the start from other numbers.
#[derive(Clone)]
pub(crate) struct Template<P>(P);

impl<P: Parameters + Clone> Template<P> {
    pub fn into_closure(self) -> impl Fn(&[f64]) -> P {
        move |x| {
            let (mut parameters, mut numbers) = (self.0.clone(), x.iter());
            let visit =
                &mut |number: &mut f64, _: &str| *number = *numbers.next().unwrap_or(&f64::NAN);
            parameters.__walk(&mut Walk { visit, path: None, unreachable: None });
            parameters
        }
    }
}

/// The numbers of a start, their names, and the way back.
pub(crate) struct Layout<P> {
    pub x: Vec<f64>,
    pub names: Vec<String>,
    pub build: Template<P>,
}

impl<P: Parameters + Clone> Layout<P> {
    pub fn of(start: &P) -> Result<Self, Error> {
        let (mut x, mut names, mut own) = (Vec::new(), Vec::new(), start.clone());
        let visit = &mut |number: &mut f64, name: &str| {
            x.push(*number);
            names.push(name.to_owned());
        };
        let mut walk = Walk { visit, path: Some(String::new()), unreachable: None };
        own.__walk(&mut walk);
        match walk.unreachable {
            None => Ok(Self { x, names, build: Template(own) }),
            Some(field) => Err(Error::InvalidOption {
                option: "fit",
                reason: format!(
                    "cannot vary the numbers in the field `{field}`: give it a type made of `f64`, \
                     arrays, `Vec` and marked structs, or pass it as data"
                ),
            }),
        }
    }
}
