//! NIST's text format. Parts are found by their labels, so blank lines and spacing are free.

use std::fmt;

use super::Dataset;
use super::models::{MODELS, Model};

/// What is wrong with a file, and where.
#[derive(Debug)]
#[non_exhaustive]
pub struct ReadError {
    /// The line, counted from 1.
    pub line: usize,
    /// The fault.
    pub reason: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.reason)
    }
}

impl std::error::Error for ReadError {}

pub(super) fn parse(bytes: &[u8]) -> Result<Dataset, ReadError> {
    let text = decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let mut lines = Lines { rest: text.lines(), number: 0 };
    let model = lines.model()?;
    let mut dataset = Dataset {
        starts: Default::default(),
        certified: Vec::new(),
        errors: Vec::new(),
        rows: Vec::new(),
        model,
    };
    for index in 1..=model.parameters {
        let values = lines.numbers_after(&format!("b{index} ="), 4)?;
        dataset.starts[0].push(values[0]);
        dataset.starts[1].push(values[1]);
        dataset.certified.push(values[2]);
        dataset.errors.push(values[3]);
    }
    let squares = lines.numbers_after("Residual Sum of Squares:", 1)?[0];
    let squares_line = lines.number;
    let observations = lines.numbers_after("Number of Observations:", 1)?[0];
    lines.find("Data:")?;
    dataset.rows = lines.rows(1 + model.predictors, observations)?;
    check_sum_of_squares(&dataset, squares)
        .map_err(|reason| ReadError { line: squares_line, reason })?;
    Ok(dataset)
}

/// Follows a byte-order mark. Other bytes than ASCII can stand only in the prose, which is skipped.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

/// Catches a number that was altered or cut short and still reads as a number.
fn check_sum_of_squares(dataset: &Dataset, certified: f64) -> Result<(), String> {
    let found = dataset.objective().value(&dataset.certified);
    // Where the fit is exact, the rounding of the certified parameters is all that is left.
    let rounding = 1e-18 * dataset.rows.iter().map(|row| row[0] * row[0]).sum::<f64>();
    if found.is_finite() && (found - certified).abs() <= 1e-8 * certified + rounding {
        return Ok(());
    }
    Err(format!(
        "the certified sum of squares is {certified:e}, but the certified parameters give \
         {found:.10e} on these data: a number in the file has been changed"
    ))
}

struct Lines<'a> {
    rest: std::str::Lines<'a>,
    number: usize,
}

impl Lines<'_> {
    fn error(&self, reason: String) -> ReadError {
        ReadError { line: self.number.max(1), reason }
    }

    /// The next line that is not blank, with single spaces between its words.
    fn next(&mut self) -> Option<String> {
        self.rest.find_map(|line| {
            self.number += 1;
            let words: Vec<&str> = line.split_whitespace().collect();
            (!words.is_empty()).then(|| words.join(" "))
        })
    }

    /// What follows `label` on the next line that begins with it.
    fn find(&mut self, label: &str) -> Result<String, ReadError> {
        let line = self.number + 1;
        while let Some(text) = self.next() {
            if let Some(rest) = text.strip_prefix(label) {
                return Ok(rest.to_owned());
            }
        }
        Err(ReadError { line, reason: format!("no line from here on begins with `{label}`") })
    }

    fn model(&mut self) -> Result<&'static Model, ReadError> {
        let rest = self.find("Dataset Name:")?;
        let name = rest.split_whitespace().next().unwrap_or_default();
        let model = MODELS.iter().find(|model| model.name.eq_ignore_ascii_case(name));
        model.ok_or_else(|| self.error(format!("{name:?} is none of NIST's 27 nonlinear models")))
    }

    fn numbers_after(&mut self, label: &str, count: usize) -> Result<Vec<f64>, ReadError> {
        let rest = self.find(label)?;
        self.numbers(&rest, count)
    }

    fn numbers(&self, text: &str, count: usize) -> Result<Vec<f64>, ReadError> {
        let number = |word: &str| {
            let number = word.parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| self.error(format!("{word:?} is not a finite number")))
        };
        let numbers = text.split_whitespace().map(number).collect::<Result<Vec<_>, _>>()?;
        match numbers.len() {
            found if found == count => Ok(numbers),
            found => Err(self.error(format!("expected {count} numbers, found {found}"))),
        }
    }

    fn rows(&mut self, columns: usize, declared: f64) -> Result<Vec<[f64; 3]>, ReadError> {
        let mut rows = Vec::new();
        while let Some(text) = self.next() {
            let mut row = [0.0; 3];
            row[..columns].copy_from_slice(&self.numbers(&text, columns)?);
            rows.push(row);
        }
        match rows.len() {
            found if found as f64 == declared => Ok(rows),
            found => Err(self.error(format!("{found} observations, but {declared} are declared"))),
        }
    }
}
