//! Text formats whose records bring their own names, and have no other field.

use super::collector::Collector;
use super::parser::{NOT_TEXT, Parser};
use super::text::{SAMPLE_FRAMES, parse_all};
use crate::layout::{Layout, TextLayout};
use crate::stream::{Batch, Decoder, Frames, Framing, Stream};
use crate::{Error, Result};

/// Reads a file with the parser that `choose` makes from its first frames.
pub(super) fn read(
    stream: Stream,
    framing: Framing,
    collector: &mut Collector,
    choose: impl FnOnce(&Batch) -> Result<Parser, String>,
) -> Result<Layout> {
    let path = &stream.path.clone();
    let mut frames = Frames::new(Decoder::new(stream, collector.encoding))?;
    if frames.decoder.binary {
        return Err(Error::file(path, NOT_TEXT));
    }
    if frames.head().0.trim_ascii().is_empty() && frames.head().1 {
        return Ok(Layout::Empty);
    }
    collector.expect_no_fields(path)?;
    let Some(first) = frames.next(framing, SAMPLE_FRAMES)? else { return Ok(Layout::Empty) };
    let parser = choose(&first).map_err(|cause| Error::file(path, cause))?;
    collector.begin(path, parser.shape, true)?;
    parse_all(&mut frames, framing, first, &parser, collector)?;
    let (charset, Parser { preamble, columns, width, header, .. }) =
        (frames.decoder.charset(), parser);
    Ok(Layout::Text(Box::new(TextLayout { framing, charset, preamble, columns, width, header })))
}
