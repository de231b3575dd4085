//! The bytes of a checkpoint: named arrays of numbers between a header and a checksum.
//!
//! docs/checkpoints.md specifies them. Every later release must read what this one writes.

const MAGIC: &[u8; 8] = b"BLOCKOPT";
const VERSION: u64 = 1;
const WORD: usize = 8;
const NAME: usize = 16;
/// The magic, the version and the length of the file.
pub(super) const HEADER: usize = 3 * WORD;

/// The state of a run, as arrays by name.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Sections(Vec<([u8; NAME], Vec<f64>)>);

fn padded(name: &str) -> [u8; NAME] {
    let mut bytes = [0; NAME];
    bytes[..name.len()].copy_from_slice(name.as_bytes());
    bytes
}

impl Sections {
    pub fn put(&mut self, name: &str, numbers: impl Into<Vec<f64>>) {
        self.0.push((padded(name), numbers.into()));
    }

    pub fn get(&self, name: &str) -> Option<&[f64]> {
        let name = padded(name);
        self.0.iter().find(|section| section.0 == name).map(|section| &section.1[..])
    }

    /// The section, if it has exactly `len` numbers, all of them finite.
    pub fn finite(&self, name: &str, len: usize) -> Option<&[f64]> {
        self.get(name).filter(|numbers| numbers.len() == len && crate::linalg::all_finite(numbers))
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let body: usize = self.0.iter().map(|(_, numbers)| NAME + WORD * (1 + numbers.len())).sum();
        let length = HEADER + body + WORD;
        let mut bytes = Vec::with_capacity(length);
        bytes.extend([*MAGIC, VERSION.to_le_bytes(), (length as u64).to_le_bytes()].concat());
        for (name, numbers) in &self.0 {
            bytes.extend(name);
            bytes.extend((numbers.len() as u64).to_le_bytes());
            bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
        }
        bytes.extend(checksum(&bytes).to_le_bytes());
        bytes
    }

    /// The error completes "the checkpoint ...".
    pub(super) fn decode(bytes: &[u8]) -> Result<Self, String> {
        check_header(bytes, bytes.len() as u64)?;
        let altered = || "has been altered: its checksum does not match".to_owned();
        let (covered, stored) = bytes.split_last_chunk().ok_or_else(altered)?;
        if checksum(covered) != u64::from_le_bytes(*stored) {
            return Err(altered());
        }
        let sections = covered.get(HEADER..).and_then(Self::split);
        sections.ok_or_else(|| "is damaged: a section runs past its end".to_owned())
    }

    fn split(mut body: &[u8]) -> Option<Self> {
        let mut sections = Vec::new();
        while !body.is_empty() {
            let (name, rest) = body.split_first_chunk()?;
            let (count, rest) = rest.split_first_chunk()?;
            let size = usize::try_from(u64::from_le_bytes(*count)).ok()?.checked_mul(WORD)?;
            let (numbers, rest) = rest.split_at_checked(size)?;
            let numbers = numbers.as_chunks().0.iter().copied().map(f64::from_le_bytes);
            sections.push((*name, numbers.collect()));
            body = rest;
        }
        Some(Self(sections))
    }
}

/// Judges a file of `length` bytes by its first ones, so that a wrong file need not be read.
pub(super) fn check_header(first: &[u8], length: u64) -> Result<(), String> {
    if !MAGIC.starts_with(&first[..first.len().min(WORD)]) {
        return Err("is not a blockopt checkpoint".to_owned());
    }
    let [_, version, stated, ..] = first.as_chunks().0 else {
        return Err(format!("is cut short: it has only {length} bytes"));
    };
    match (u64::from_le_bytes(*version), u64::from_le_bytes(*stated)) {
        (0, _) => Err("has been altered: it states version 0".to_owned()),
        (version, _) if version > VERSION => Err(format!(
            "has format version {version}, from a newer blockopt; this one reads up to {VERSION}"
        )),
        (_, stated) if length < stated => {
            Err(format!("is cut short: it has {length} of {stated} bytes"))
        }
        (_, stated) if length > stated => {
            Err(format!("has been altered: it has {length} bytes, but states {stated}"))
        }
        _ => Ok(()),
    }
}

/// 64-bit FNV-1a.
fn checksum(bytes: &[u8]) -> u64 {
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, step)
}
