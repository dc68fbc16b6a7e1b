//! What the reader of each text format hands to the loop that they share.

use super::rows::{Parsed, Rows, Shape};

pub(super) const NOT_TEXT: &str = "it is not valid text in the file's encoding (see --encoding)";

/// How the records of one file become rows.
pub(super) struct Parser {
    pub(super) shape: Shape,
    /// The frames before the first record.
    pub(super) preamble: usize,
    pub(super) columns: Vec<String>,
    /// See [`TextLayout`](crate::layout::TextLayout).
    pub(super) width: usize,
    pub(super) header: Option<usize>,
    pub(super) parse: Box<ParseRecord>,
}

type ParseRecord = dyn Fn(&str, &mut Rows) -> Parsed + Sync;

impl Parser {
    pub(super) fn new(
        shape: Shape,
        parse: impl Fn(&str, &mut Rows) -> Parsed + Sync + 'static,
    ) -> Self {
        Self {
            shape,
            preamble: 0,
            columns: Vec::new(),
            width: 0,
            header: None,
            parse: Box::new(parse),
        }
    }
}
