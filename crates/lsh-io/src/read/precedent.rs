//! How the first text file was read. Shards that are like it need not be judged one by one, which
//! would take longer than reading them.

use std::sync::Arc;

use super::parser::Parser;
use crate::stream::{Batch, Frames, Framing};
use crate::{Format, ReadOptions};

pub(super) struct Precedent {
    format: Format,
    pub(super) framing: Framing,
    /// A table's titles and header.
    preamble: Vec<u8>,
    /// These differ between shards whose partition columns do.
    labels: [Option<String>; 3],
    pub(super) parser: Arc<Parser>,
}

impl Precedent {
    /// For a file that starts with `first`, if anything would show that another is like it.
    pub(super) fn new(
        (format, framing): (Format, Framing),
        first: &Batch,
        parser: &Arc<Parser>,
        options: &ReadOptions,
    ) -> Option<Self> {
        let has_fields = match framing {
            Framing::Table(_) => parser.header.is_some(),
            _ => matches!(format, Format::Json | Format::JsonLines),
        };
        has_fields.then(|| Self {
            format,
            framing,
            preamble: (0..parser.preamble).flat_map(|at| first.frame(at)).copied().collect(),
            labels: labels(options).map(Option::clone),
            parser: parser.clone(),
        })
    }

    /// Whether a file that is about to be read starts as this one did.
    pub(super) fn fits(&self, format: Format, frames: &Frames, options: &ReadOptions) -> bool {
        let head = frames.head().0;
        // Whether quotes enclose the cells of a TSV is seen only in the rows that have them.
        let is_open = matches!(self.framing, Framing::Table(dialect) if dialect.delimiter == b'\t')
            && options.quoting.is_none()
            && memchr::memchr(b'"', head).is_some();
        format == self.format
            && labels(options) == self.labels.each_ref()
            && head.starts_with(&self.preamble)
            && !is_open
    }
}

pub(super) fn labels(options: &ReadOptions) -> [&Option<String>; 3] {
    [&options.id, &options.block, &options.order]
}
