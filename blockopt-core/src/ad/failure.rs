//! Describes the failure of a function that returns a `Result` or an `Option`.
//!
//! `(&&&Failure(&error)).describe(wanted)` finds the first of these traits that applies.

#![allow(missing_docs)]

use std::fmt::{Debug, Display};

pub struct Failure<'a, E>(pub &'a E);

macro_rules! describers {
    ($($name:ident for $own:ty where ($($bound:path)?) => |$error:pat_param| $text:expr;)*) => {$(
        pub trait $name {
            /// Rejected trial points are not described, which would allocate.
            fn describe(&self, wanted: bool) -> String;
        }

        impl<E $(: $bound)?> $name for $own {
            fn describe(&self, wanted: bool) -> String {
                let $error = self.0;
                if wanted { $text } else { String::new() }
            }
        }
    )*};
}

describers! {
    DescribeWithDisplay for &&Failure<'_, E> where (Display) => |error| error.to_string();
    DescribeWithDebug for &Failure<'_, E> where (Debug) => |error| format!("{error:?}");
    DescribeAnything for Failure<'_, E> where () => |_| "it returned `Err`".to_owned();
}

pub fn describe_none(wanted: bool) -> String {
    if wanted { "it returned `None`".to_owned() } else { String::new() }
}
