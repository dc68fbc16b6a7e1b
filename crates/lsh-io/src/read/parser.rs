//! What the reader of each text format hands to the loop that they share.

use std::sync::Arc;

use super::rows::{Parsed, Rows, Shape};
use super::totals::Totals;
use crate::stream::{Batch, Framing};

pub(super) const NOT_TEXT: &str = "it is not valid text in the file's encoding (see --encoding)";

/// The start of a file, from which its fields are judged.
pub(super) struct Sample<'a> {
    pub(super) batch: &'a Batch,
    pub(super) framing: Framing,
    /// Whether nothing follows it.
    pub(super) is_whole: bool,
    /// Whether the file, if it has one record only, may be a whole table in JSON.
    pub(super) is_document: bool,
    /// The key of the list that the records lie in.
    pub(super) wrapper: Option<String>,
}

impl<'a> Sample<'a> {
    /// The records that are valid text.
    pub(super) fn records(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let (batch, framing) = (self.batch, self.framing);
        let frames = (0..batch.frames.len()).map(|index| batch.frame(index));
        let records = frames.filter(move |frame| framing.is_record(frame));
        records.filter_map(|record| simdutf8::basic::from_utf8(record).ok())
    }
}

/// How the records of one file become rows.
pub(super) struct Parser {
    pub(super) shape: Shape,
    /// The frames before the first record.
    pub(super) preamble: usize,
    pub(super) columns: Arc<[String]>,
    /// See [`TextLayout`](crate::layout::TextLayout).
    pub(super) width: usize,
    pub(super) header: Option<usize>,
    pub(super) parse: Box<ParseRecord>,
    /// Set if the last record may be a row of totals.
    pub(super) totals: Option<Totals>,
    /// Checks the file once all of it has been read.
    pub(super) finish: Option<Box<dyn Fn() -> Parsed + Send + Sync>>,
}

type ParseRecord = dyn Fn(&str, &mut Rows) -> Parsed + Send + Sync;

impl Parser {
    pub(super) fn new(
        shape: Shape,
        parse: impl Fn(&str, &mut Rows) -> Parsed + Send + Sync + 'static,
    ) -> Self {
        Self {
            shape,
            preamble: 0,
            columns: Arc::default(),
            width: 0,
            header: None,
            parse: Box::new(parse),
            totals: None,
            finish: None,
        }
    }
}
