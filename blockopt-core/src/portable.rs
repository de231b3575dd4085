//! Serialises NaN and the infinities as the strings "NaN", "inf" and "-inf" in formats for people,
//! such as JSON, which has no numbers for them. Use it as `#[serde(with = "crate::portable")]`.

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error};
use serde::{Serialize, Serializer};

/// A type with `f64`s in it, and its twin with [`Number`]s.
pub(crate) trait Portable {
    type Twin: Serialize + DeserializeOwned;
    fn to_twin(&self) -> Self::Twin;
    fn from_twin(twin: Self::Twin) -> Self;
}

pub(crate) fn serialize<T: Portable, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    value.to_twin().serialize(to)
}

pub(crate) fn deserialize<'de, T: Portable, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    T::Twin::deserialize(from).map(T::from_twin)
}

pub(crate) struct Number(f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() || !to.is_human_readable() {
            to.serialize_f64(self.0)
        } else {
            to.collect_str(&self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(untagged, expecting = "expected a number, \"NaN\", \"inf\" or \"-inf\"")]
        enum Written {
            Number(f64),
            Word(String),
        }
        if !from.is_human_readable() {
            return f64::deserialize(from).map(Self);
        }
        match Written::deserialize(from)? {
            Written::Number(number) => Ok(Self(number)),
            Written::Word(word) => word.parse().map(Self).map_err(D::Error::custom),
        }
    }
}

impl Portable for f64 {
    type Twin = Number;
    fn to_twin(&self) -> Number {
        Number(*self)
    }
    fn from_twin(twin: Number) -> Self {
        twin.0
    }
}

impl Portable for Option<f64> {
    type Twin = Option<Number>;
    fn to_twin(&self) -> Self::Twin {
        self.map(Number)
    }
    fn from_twin(twin: Self::Twin) -> Self {
        twin.map(f64::from_twin)
    }
}

impl Portable for Vec<f64> {
    type Twin = Vec<Number>;
    fn to_twin(&self) -> Self::Twin {
        self.iter().map(f64::to_twin).collect()
    }
    fn from_twin(twin: Self::Twin) -> Self {
        twin.into_iter().map(f64::from_twin).collect()
    }
}
