//! What the spelling of a type says.

use super::{Level, Shape};
use syn::{GenericArgument, PathArguments, Type};

const DISCRETE: &[&str] = &[
    "usize", "isize", "u8", "u16", "u32", "u64", "u128", "i8", "i16", "i32", "i64", "i128", "bool",
    "char", "str", "String", "f32",
];
const SEQUENCES: &[&str] = &["Vec", "VecDeque", "Option", "Result"];
const POINTERS: &[&str] = &["Box", "Rc", "Arc", "RefCell", "Cell"];
const MAPS: &[&str] = &["HashMap", "BTreeMap"];

/// A type of the standard library that holds values of one of its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Sequence,
    Pointer,
    Map,
}

impl Container {
    pub fn named(name: &str) -> Option<Self> {
        [(SEQUENCES, Self::Sequence), (POINTERS, Self::Pointer), (MAPS, Self::Map)]
            .into_iter()
            .find_map(|(names, kind)| names.contains(&name).then_some(kind))
    }

    /// The container that `ty` is, with the type that it holds.
    pub fn of(ty: &Type) -> Option<(Self, &Type)> {
        let kind = Self::named(&last_name(ty)?)?;
        Some((kind, arguments(ty).nth(kind.held_argument())?))
    }

    pub fn held_argument(self) -> usize {
        usize::from(self == Self::Map)
    }
}

/// The type inside any parentheses, or the invisible groups of `macro_rules!`.
pub fn ungrouped(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => ungrouped(&group.elem),
        Type::Paren(paren) => ungrouped(&paren.elem),
        other => other,
    }
}

/// The type behind any references.
pub fn referent(ty: &Type) -> &Type {
    match ungrouped(ty) {
        Type::Reference(reference) => referent(&reference.elem),
        other => other,
    }
}

/// `Vec` for `std::vec::Vec<f64>`.
pub fn last_name(ty: &Type) -> Option<String> {
    let Type::Path(path) = ungrouped(ty) else { return None };
    Some(path.path.segments.last()?.ident.to_string())
}

/// The types between the angle brackets.
pub fn arguments(ty: &Type) -> impl Iterator<Item = &Type> {
    let last = match ungrouped(ty) {
        Type::Path(path) => path.path.segments.last(),
        _ => None,
    };
    let list = last.and_then(|segment| match &segment.arguments {
        PathArguments::AngleBracketed(list) => Some(&list.args),
        _ => None,
    });
    list.into_iter().flatten().filter_map(|argument| match argument {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    })
}

pub fn is_float(ty: &Type) -> bool {
    last_name(ty).is_some_and(|name| name == "f64")
}

pub fn is_discrete(ty: &Type) -> bool {
    last_name(ty).is_some_and(|name| is_discrete_name(&name))
}

pub fn is_discrete_name(name: &str) -> bool {
    DISCRETE.contains(&name)
}

pub fn is_mutable(ty: &Type) -> bool {
    matches!(ungrouped(ty), Type::Reference(reference) if reference.mutability.is_some())
}

/// Whether a type of this name can be made from a slice, to serve as x.
pub fn is_vector(name: &str) -> bool {
    let sized = name.strip_prefix("Vector").is_some_and(|size| size.parse::<u8>().is_ok());
    sized || ["Vec", "DVector", "SVector", "Array1", "ArrayView1"].contains(&name)
}

/// `T` for `Result<T, E>` and `Option<T>`.
pub fn success_type(ty: &Type) -> Option<&Type> {
    let name = last_name(ty)?;
    arguments(ty).next().filter(|_| name == "Option" || name.ends_with("Result"))
}

/// Whether the type is built from numbers and standard containers alone.
pub fn is_transparent(ty: &Type) -> bool {
    match ungrouped(ty) {
        Type::Reference(reference) => is_transparent(&reference.elem),
        Type::Slice(slice) => is_transparent(&slice.elem),
        Type::Array(array) => is_transparent(&array.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_transparent),
        other => {
            is_float(other)
                || is_discrete(other)
                || Container::of(other).is_some_and(|(_, held)| is_transparent(held))
        }
    }
}

/// The shape of a retyped value of this type, whose floats are at `level`.
pub fn shape_of(ty: &Type, level: Level) -> Shape {
    match ungrouped(ty) {
        Type::Reference(reference) => shape_of(&reference.elem, level),
        Type::Slice(slice) => Shape::sequence(shape_of(&slice.elem, level)),
        Type::Array(array) => Shape::sequence(shape_of(&array.elem, level)),
        Type::Tuple(tuple) if is_transparent(ty) => {
            Shape::tuple(tuple.elems.iter().map(|part| shape_of(part, level)))
        }
        Type::Tuple(tuple) => Shape::tuple(tuple.elems.iter().map(|part| {
            if is_discrete(part) {
                Shape::Discrete
            } else {
                Shape::unsure(level)
            }
        })),
        Type::Infer(_) => Shape::Hole,
        _ if is_float(ty) => Shape::at(level),
        _ if is_discrete(ty) => Shape::Discrete,
        _ => match Container::of(ty) {
            Some((Container::Sequence, held)) => Shape::sequence(shape_of(held, level)),
            Some((Container::Pointer, held)) => shape_of(held, level),
            Some((Container::Map, held)) => shape_of(held, level).flat(),
            None => Shape::unsure(level),
        },
    }
}
