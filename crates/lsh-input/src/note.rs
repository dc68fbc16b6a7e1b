//! What users are told of their input.

/// Something that does not stop the reading.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// A choice that was made for the user.
    Choice(String),
    /// Something that even a user who asked for quiet must hear, such as what was skipped.
    Caveat(String),
    /// The answer may be wrong, or be misunderstood.
    Warning(String),
}

impl Note {
    /// What it says.
    #[must_use]
    pub fn text(&self) -> &str {
        let (Self::Choice(text) | Self::Caveat(text) | Self::Warning(text)) = self;
        text
    }
}

/// Receives each note.
pub type Tell<'a> = &'a dyn Fn(Note);
