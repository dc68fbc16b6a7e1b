//! The records that one thread has parsed.

use std::fmt;

use lsh_core::{SparseEntry, hash_token};

use crate::content::Kind;
use crate::ids::{LITERAL, NAME_END};
use crate::rounding::EXACT_WHOLE;
use crate::{Rounding, Want};

/// What every record of a data set is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Texts,
    Dense(usize),
    Sparse,
    Bits(usize),
    Sets,
}

impl Shape {
    pub(super) const HASH: Self = Self::Bits(size_of::<u64>());

    /// The kind of vectors or codes; `None` for texts.
    pub(super) fn kind(self) -> Option<Kind> {
        match self {
            Self::Texts => None,
            Self::Dense(width) => Some(Kind::Dense(width)),
            Self::Sparse => Some(Kind::Sparse),
            Self::Bits(width) => Some(Kind::Bits(width)),
            Self::Sets => Some(Kind::Sets),
        }
    }

    /// The shape of rows of `width` numbers.
    pub(super) fn of_numbers(width: usize, want: Want) -> Result<Self, String> {
        crate::limits::check_dimensions(width)?;
        Ok(if want == Want::Codes { Self::Bits(width) } else { Self::Dense(width) })
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Texts => write!(f, "texts"),
            Self::Dense(width) => write!(f, "vectors of {width} values"),
            Self::Sparse => write!(f, "sparse vectors"),
            Self::Bits(width) => write!(f, "codes of {width} bytes"),
            Self::Sets => write!(f, "sets"),
        }
    }
}

/// The outcome of parsing one record: nothing, or what is wrong with it.
pub(super) type Parsed = Result<(), String>;

/// Parsed records, with the malformed ones left out. The shape says which vector holds them.
pub(super) struct Rows {
    shape: Shape,
    pub(super) bytes: Vec<u8>,
    pub(super) floats: Vec<f32>,
    pub(super) entries: Vec<SparseEntry>,
    pub(super) tokens: Vec<u64>,
    /// Where each record's values end.
    pub(super) ends: Vec<usize>,
    /// Where in memory the JSON of each text lay, for those that could be decoded from it again.
    pub(super) addresses: Vec<usize>,
    /// Where in the file each text's JSON starts and the last ends, if the texts are to stay there.
    pub(super) bounds: Option<Vec<u64>>,
    pub(super) names: Vec<u8>,
    /// The values of the block and of the order, each ended like a name.
    pub(super) scalars: [Vec<u8>; 2],
    /// For each malformed record, the number of good ones before it.
    pub(super) gaps: Vec<usize>,
    /// The position and fault of the first malformed record.
    pub(super) first_fault: Option<(usize, String)>,
    /// The position of the first record that shows the whole file to be misread, and why.
    pub(super) refusal: Option<(usize, String)>,
    /// Whether the last record is called what a row of totals is.
    pub(super) has_totals_title: bool,
    /// Whether a text was a database's word for a null, and whether one may have been.
    pub(super) has_nulls: bool,
    pub(super) has_null_words: bool,
    /// The position of the last record, and where its name and its scalars start.
    last: (usize, usize, [usize; 2]),
    /// The largest magnitude in the record so far, before rounding.
    largest: f64,
    /// Where the record's values start.
    start: usize,
    pub(super) rounding: Rounding,
    /// Room for numbers before they are narrowed.
    wide: Vec<f64>,
}

impl Rows {
    pub(super) fn new(shape: Shape) -> Self {
        Self {
            shape,
            bytes: Vec::new(),
            floats: Vec::new(),
            entries: Vec::new(),
            tokens: Vec::new(),
            ends: Vec::new(),
            addresses: Vec::new(),
            bounds: None,
            names: Vec::new(),
            scalars: Default::default(),
            gaps: Vec::new(),
            first_fault: None,
            refusal: None,
            has_totals_title: false,
            has_nulls: false,
            has_null_words: false,
            last: Default::default(),
            largest: 0.0,
            start: 0,
            rounding: Rounding::default(),
            wide: Vec::new(),
        }
    }

    fn values(&self) -> usize {
        self.bytes.len() + self.floats.len() + self.entries.len() + self.tokens.len()
    }

    /// About how much memory the records take.
    pub(super) fn held_bytes(&self) -> usize {
        let bytes = self.bytes.len() + self.names.len();
        bytes
            + size_of::<u64>()
                * (self.values() - self.bytes.len() + self.ends.len() + self.gaps.len())
    }

    /// Adds the record that `parse` pushes, or notes that it is malformed.
    pub(super) fn record(&mut self, position: usize, parse: impl FnOnce(&mut Self) -> Parsed) {
        self.last = (position, self.names.len(), self.scalars.each_ref().map(Vec::len));
        (self.largest, self.start) = (0.0, self.values());
        match parse(self).and_then(|()| self.check(self.start)) {
            Ok(()) => self.ends.push(self.values()),
            Err(fault) => self.discard(fault),
        }
    }

    fn discard(&mut self, fault: String) {
        let (position, names, scalars) = self.last;
        self.bytes.truncate(self.start);
        self.floats.truncate(self.start);
        self.entries.truncate(self.start);
        self.tokens.truncate(self.start);
        self.names.truncate(names);
        self.scalars.iter_mut().zip(scalars).for_each(|(all, len)| all.truncate(len));
        self.gaps.push(self.ends.len());
        self.first_fault.get_or_insert((position, fault));
    }

    /// Makes the last record malformed after all, unless it is already.
    pub(super) fn reject_last(&mut self, fault: String) {
        if self.gaps.last() != Some(&self.ends.len()) && self.ends.pop().is_some() {
            self.discard(fault);
        }
    }

    /// Fails the whole file at this record, which `--skip-bad` must not pass over.
    pub(super) fn refuse(&mut self, cause: String) -> Parsed {
        self.refusal.get_or_insert((self.last.0, cause.clone()));
        Err(cause)
    }

    /// Whether the record has no value so far.
    pub(super) fn is_record_empty(&self) -> bool {
        self.values() == self.start
    }

    fn check(&mut self, start: usize) -> Parsed {
        if self.largest > 0.0 && self.largest < f32::MIN_POSITIVE.into() {
            return Err(format!("values up to {:e} are too small for 32-bit floats", self.largest));
        }
        let found = self.values() - start;
        match self.shape {
            Shape::Texts | Shape::Sets => Ok(()),
            Shape::Bits(width) => lsh_core::check::length(width, found),
            Shape::Dense(width) => lsh_core::check::length(width, found)
                .and_then(|()| lsh_core::check::finite(&self.floats[start..])),
            Shape::Sparse => {
                let entries = &mut self.entries[start..];
                entries.sort_unstable_by_key(|entry| entry.index);
                if let Some(pair) = entries.windows(2).find(|pair| pair[0].index == pair[1].index) {
                    return Err(format!("index {} appears twice", pair[0].index));
                }
                SparseEntry::check(entries)
            }
        }
        .map_err(|error| error.to_string())
    }

    pub(super) fn push_text(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
    }

    pub(super) fn push_token(&mut self, token: impl AsRef<[u8]>) {
        self.tokens.push(hash_token(token));
    }

    /// An integer is its own element if it can be, as in Python.
    pub(super) fn push_integer_token(&mut self, token: i128) {
        self.tokens.push(u64::try_from(token).unwrap_or_else(|_| hash_token(token.to_le_bytes())));
    }

    /// Appends a hash as a code, in the byte order that those of a `.npy` file have.
    pub(super) fn push_hash(&mut self, hash: u64) {
        self.bytes.extend(hash.to_le_bytes());
    }

    pub(super) fn push_name(&mut self, name: &str) {
        self.names.extend_from_slice(name.as_bytes());
        self.names.push(NAME_END);
    }

    /// Appends a name that is no string in its file. That of a null is empty.
    pub(super) fn push_literal_name(&mut self, name: &str) {
        self.names.push(LITERAL);
        self.push_name(name);
    }

    /// Appends a coordinate, or a byte of a code.
    #[inline]
    pub(super) fn push_number(&mut self, value: f64) -> Parsed {
        if let Shape::Bits(_) = self.shape {
            if f64::from(value as u8) != value {
                return Err(format!("hamming takes bits or bytes from 0 to 255, not {value}"));
            }
            self.bytes.push(value as u8);
        } else {
            self.rounding.observe(self.floats.len() - self.start, value);
            let value = self.narrow(value)?;
            self.floats.push(value);
        }
        Ok(())
    }

    /// Appends many coordinates, or bytes of a code.
    pub(super) fn push_numbers(&mut self, values: impl Iterator<Item = f64>) -> Parsed {
        let mut wide = std::mem::take(&mut self.wide);
        wide.clear();
        wide.extend(values);
        let reach = |bound: f64| wide.iter().fold(false, |any, value| any | (value.abs() >= bound));
        let least = f32::MIN_POSITIVE.into();
        // Values of the usual sizes need no check of their own.
        if matches!(self.shape, Shape::Dense(_)) && reach(least) && !reach(EXACT_WHOLE) {
            self.largest = self.largest.max(least);
            self.rounding.observe_small(self.floats.len() - self.start, &wide);
            self.floats.extend(wide.iter().map(|&value| value as f32));
        } else {
            wide.iter().try_for_each(|&value| self.push_number(value))?;
        }
        self.wide = wide;
        Ok(())
    }

    pub(super) fn push_entry(&mut self, index: u32, value: f64) -> Parsed {
        self.rounding.observe_sparse(value);
        let value = self.narrow(value)?;
        self.entries.push(SparseEntry { index, value });
        Ok(())
    }

    #[inline]
    fn narrow(&mut self, value: f64) -> Result<f32, String> {
        self.largest = self.largest.max(value.abs());
        if (value as f32).is_infinite() && value.is_finite() {
            return Err(format!("{value:e} is too large for a 32-bit float"));
        }
        Ok(value as f32)
    }
}
