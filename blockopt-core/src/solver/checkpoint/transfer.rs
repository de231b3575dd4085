//! Moves state to or from a checkpoint, so that one function lists each field for both directions.

use rand::SeedableRng;

use super::Sections;
use crate::linalg::Matrix;
use crate::solver::hessian::Generator;

/// Loading leaves a field as it is unless its section is there, of the right length and finite.
pub(crate) enum Transfer<'a> {
    Save(&'a mut Sections),
    Load(&'a Sections),
}

/// Leaves room to count on without overflow.
pub(super) fn to_count(number: f64) -> usize {
    (number as usize).min(usize::MAX >> 2)
}

impl<'a> Transfer<'a> {
    pub fn is_load(&self) -> bool {
        matches!(self, Self::Load(_))
    }

    /// A section of any length, when loading.
    pub fn saved(&self, name: &str) -> Option<&'a [f64]> {
        if let Self::Load(sections) = self { sections.get(name) } else { None }
    }

    /// Moves the lower triangle of an n × n matrix. Loading mirrors it.
    pub fn symmetric(&mut self, name: &str, n: usize, matrix: &mut Matrix) -> bool {
        let places = (0..n).flat_map(|j| (j..n).map(move |i| (i, j)));
        match self {
            Self::Save(sections) => {
                sections.put(name, Vec::from_iter(places.map(|(i, j)| matrix.col(j)[i])));
            }
            Self::Load(sections) => {
                let Some(saved) = sections.finite(name, n * (n + 1) / 2) else { return false };
                let mut matrix = matrix.reshape(n, n);
                for ((i, j), &entry) in places.zip(saved) {
                    (matrix[(i, j)], matrix[(j, i)]) = (entry, entry);
                }
            }
        }
        true
    }

    pub fn generator(&mut self, generator: &mut Generator) {
        let mut state = generator.state().map(f64::from);
        self.numbers("random", &mut state);
        *generator = Generator::from_seed(state.map(|byte| byte as u8));
    }

    /// Returns whether the numbers were moved.
    pub fn numbers(&mut self, name: &str, numbers: &mut [f64]) -> bool {
        match self {
            Self::Save(sections) => sections.put(name, &*numbers),
            Self::Load(sections) => match sections.finite(name, numbers.len()) {
                Some(saved) => numbers.copy_from_slice(saved),
                None => return false,
            },
        }
        true
    }

    pub fn number(&mut self, name: &str, number: &mut f64) -> bool {
        self.numbers(name, std::slice::from_mut(number))
    }

    /// Loads only a positive number.
    pub fn positive(&mut self, name: &str, number: &mut f64) {
        let mut moved = *number;
        if self.number(name, &mut moved) && moved > 0.0 {
            *number = moved;
        }
    }

    pub fn pair(&mut self, name: &str, pair: &mut (f64, f64)) -> bool {
        let mut numbers = [pair.0, pair.1];
        let moved = self.numbers(name, &mut numbers);
        *pair = numbers.into();
        moved
    }

    pub fn count(&mut self, name: &str, count: &mut usize) {
        let mut number = *count as f64;
        self.number(name, &mut number);
        *count = to_count(number);
    }

    pub fn flags(&mut self, name: &str, flags: &mut [bool]) {
        let mut numbers: Vec<f64> = flags.iter().map(|&flag| flag.into()).collect();
        self.numbers(name, &mut numbers);
        flags.iter_mut().zip(numbers).for_each(|(flag, number)| *flag = number != 0.0);
    }

    pub fn flag(&mut self, name: &str, flag: &mut bool) {
        self.flags(name, std::slice::from_mut(flag));
    }
}
