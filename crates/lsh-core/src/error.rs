//! The error type that families and indexes share, and the checks that raise it.

use std::fmt::Display;

/// The most functions one hasher may hold. It bounds what a stored plan can make a reader allocate.
pub const MAX_FUNCTIONS: usize = 1 << 20;

/// The most points one collection may hold, since ids are `u32`.
pub const MAX_POINTS: usize = u32::MAX as usize;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a family or an index refused a call.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its valid range.
    #[error("{name} must be {expected}, not {found}")]
    Parameter {
        /// The parameter's name.
        name: &'static str,
        /// The valid range, in words.
        expected: String,
        /// The value given.
        found: String,
    },
    /// A point or a buffer has the wrong number of elements.
    #[error("expected {expected} values, found {found}")]
    Length {
        /// The number required.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A coordinate is NaN or infinite.
    #[error("a value is NaN or infinite")]
    NotFinite,
    /// The point matches nothing, so it has no hash: an empty set, or a zero vector under cosine.
    /// Indexes accept such points and never return them.
    #[error("an empty set or a zero vector has no hash")]
    EmptyPoint,
    /// A point is malformed in another way.
    #[error("{0}")]
    InvalidPoint(String),
    /// One point of a collection was refused.
    #[error("row {row}: {cause}")]
    Row {
        /// The point's position, counted from 0.
        row: usize,
        /// What is wrong with it.
        cause: Box<Error>,
    },
    /// Two values made with different seeds, sizes or schemes were combined.
    #[error("cannot combine values that differ in {0}")]
    Incompatible(&'static str),
    /// No point has this id.
    #[error("no point has the id {0}")]
    UnknownId(u32),
    /// No plan within the limits reaches the recall.
    #[error("no plan reaches the recall: {0}")]
    NoPlan(String),
    /// Stored data fails its checksum or contradicts itself.
    #[error("the stored data is damaged: {0}")]
    Damaged(String),
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// An [`Error::Parameter`].
    pub fn parameter(name: &'static str, expected: impl Display, found: impl Display) -> Self {
        Self::Parameter { name, expected: expected.to_string(), found: found.to_string() }
    }

    /// An [`Error::Damaged`].
    pub fn damaged(what: impl Display) -> Self {
        Self::Damaged(what.to_string())
    }

    /// This error, attributed to one row of a collection.
    #[must_use]
    pub fn in_row(self, row: usize) -> Self {
        Self::Row { row, cause: Box::new(self) }
    }
}

/// Argument checks, so that every crate refuses the same input in the same words.
pub mod check {
    use super::{Error, MAX_FUNCTIONS, Result};

    /// Refuses a value outside (0, 1], such as a recall or a Jaccard threshold.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn fraction(name: &'static str, value: f64) -> Result<()> {
        if value > 0.0 && value <= 1.0 {
            return Ok(());
        }
        Err(Error::parameter(name, "above 0 and at most 1", value))
    }

    /// Refuses a value that is not finite and above 0.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn positive(name: &'static str, value: f64) -> Result<()> {
        if value > 0.0 && value.is_finite() {
            return Ok(());
        }
        Err(Error::parameter(name, "finite and above 0", value))
    }

    /// Refuses a radius that is negative or not finite.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn radius(value: f64) -> Result<()> {
        if value >= 0.0 && value.is_finite() {
            return Ok(());
        }
        Err(Error::parameter("radius", "finite and at least 0", value))
    }

    /// Refuses infinity and NaN.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn number(name: &'static str, value: f64) -> Result<()> {
        if value.is_finite() { Ok(()) } else { Err(Error::parameter(name, "finite", value)) }
    }

    /// Refuses a count outside `1..=most`.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn count(name: &'static str, value: usize, most: usize) -> Result<()> {
        if (1..=most).contains(&value) {
            return Ok(());
        }
        Err(Error::parameter(name, format_args!("from 1 to {most}"), value))
    }

    /// Refuses a number of functions outside `1..=MAX_FUNCTIONS`.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn functions(value: usize) -> Result<()> {
        count("the number of functions", value, MAX_FUNCTIONS)
    }

    /// Refuses a dense family's dimension outside `1..=2^20`.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn dimension(value: usize) -> Result<()> {
        count("the dimension", value, 1 << 20)
    }

    /// Refuses functions of `bytes` bytes each that together would take more than 512 MiB.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`], which gives the name, the range and the value.
    pub fn functions_of_size(functions: usize, bytes: usize) -> Result<()> {
        count("the number of functions", functions, MAX_FUNCTIONS.min((1 << 29) / bytes.max(1)))
    }

    /// Refuses a point or buffer of the wrong length.
    ///
    /// # Errors
    ///
    /// [`Error::Length`], which gives both lengths.
    #[inline]
    pub fn length(expected: usize, found: usize) -> Result<()> {
        if expected == found { Ok(()) } else { Err(Error::Length { expected, found }) }
    }

    /// Refuses a vector that holds NaN or an infinity.
    ///
    /// # Errors
    ///
    /// [`Error::NotFinite`].
    #[inline]
    pub fn finite(vector: &[f32]) -> Result<()> {
        // No early exit, so that the loop vectorises.
        let finite = vector.iter().fold(true, |all, value| all & value.is_finite());
        if finite { Ok(()) } else { Err(Error::NotFinite) }
    }
}
