//! Copies the kept records of text formats, byte for byte unless they must be reshaped.

use super::reshape::{self, Reshape, Role};
use super::selection::{changed, check_alike};
use super::{Output, Rewrite, Writer, mark};
use crate::layout::{Layout, Part, TextLayout};
use crate::progress::Tracker;
use crate::stream::{Charset, Decoder, Frames, Framing};
use crate::{Format, Result};

/// Writes frames in the encoding of the inputs, with what must come between them.
struct Joiner<'a> {
    output: &'a mut Output,
    charset: Charset,
    is_array: bool,
    /// The line end last seen, for an input that lacks its final one.
    line_end: &'static [u8],
    needs_separator: bool,
    /// The white space after the last element of a JSON array.
    closing: Vec<u8>,
}

impl Joiner<'_> {
    fn put(&mut self, text: &[u8]) -> Result<()> {
        self.output.put(&self.charset.encode(text)?)
    }

    fn frame(&mut self, frame: &[u8], is_kept: bool) -> Result<()> {
        if self.is_array {
            let (element, space) = frame.split_at(frame.trim_ascii_end().len());
            space.clone_into(&mut self.closing);
            if is_kept && !element.is_empty() {
                if std::mem::replace(&mut self.needs_separator, true) {
                    self.put(b",")?;
                }
                self.put(element)?;
            }
            return Ok(());
        }
        let line_end = line_end_of(frame);
        if is_kept {
            if std::mem::replace(&mut self.needs_separator, line_end.is_none()) {
                self.put(self.line_end)?;
            }
            self.put(frame)?;
        }
        self.line_end = line_end.unwrap_or(self.line_end);
        Ok(())
    }
}

fn line_end_of(text: &[u8]) -> Option<&'static [u8]> {
    [&b"\r\n"[..], b"\n", b"\r"].into_iter().find(|end| text.ends_with(end))
}

fn text(part: &Part) -> Option<&TextLayout> {
    if let Layout::Text(layout) = &part.layout { Some(layout) } else { None }
}

pub(crate) struct TextWriter;

impl Writer for TextWriter {
    fn writes(&self, part: &Part, format: Format) -> bool {
        text(part).is_some_and(|layout| reshape::framing(part, layout, Some(format)).is_some())
    }

    fn check(&self, parts: &[&Part]) -> Result<()> {
        check_alike(parts, |a, b| match (a, b) {
            (Layout::Text(a), Layout::Text(b)) => reshape::can_follow(a, b),
            _ => false,
        })
    }

    fn write(&self, rewrite: Rewrite, output: &mut Output) -> Result<()> {
        copy(rewrite, output)
    }
}

fn copy(rewrite: Rewrite, output: &mut Output) -> Result<()> {
    let Rewrite { parts, mut selection, mut marker, format, partitions, .. } = rewrite;
    let texts: Vec<_> = parts.iter().filter_map(|&part| Some((part, text(part)?))).collect();
    let first = texts[0].1;
    let framing = reshape::framing(parts[0], first, format).unwrap_or(first.framing);
    let one_encoding =
        texts.iter().all(|(_, text)| text.charset.encoding == first.charset.encoding);
    let mut joiner = Joiner {
        output,
        charset: if one_encoding { first.charset } else { Charset::UTF_8 },
        is_array: framing == Framing::JsonArray,
        line_end: b"\n",
        needs_separator: false,
        closing: Vec::new(),
    };
    if joiner.charset.marked {
        joiner.put("\u{FEFF}".as_bytes())?;
    }
    let (mut first_line_end, mut is_open, mut suffix) = (None, !joiner.is_array, None);
    for (position, (part, layout)) in texts.into_iter().enumerate() {
        let stream = part.source.stream(&Tracker::new(None))?;
        let mut frames = Frames::new(Decoder::new(stream, Some(layout.charset.encoding)))?;
        // In a file with line feeds, a carriage return alone would not end a record.
        let line_end = *first_line_end.get_or_insert(frames.line_end);
        let must_convert = line_end != frames.line_end && !joiner.is_array;
        let reshape = Reshape::new((first, layout), framing, partitions, position);
        let written = &TextLayout { framing, width: reshape.width(), ..first.clone() };
        let (mut verdicts, mut preamble) = (selection.of(part).into_iter(), layout.preamble);
        while let Some(batch) = frames.next(layout.framing, 1)? {
            // The object that wraps the first input's records wraps all that are kept.
            if !std::mem::replace(&mut is_open, true) {
                joiner.put(frames.wrapper.as_ref().map_or(b"[", |[prefix, _]| prefix))?;
            }
            for frame in (0..batch.frames.len()).map(|index| batch.frame(index)) {
                let is_header = preamble > 0 && layout.header == Some(layout.preamble - preamble);
                let is_record = preamble == 0 && layout.framing.is_record(frame);
                let is_kept = if preamble > 0 {
                    preamble -= 1;
                    position == 0
                } else {
                    !is_record || verdicts.next().ok_or_else(|| changed(part))?
                };
                let role = match (is_header, is_record) {
                    (true, _) => Role::Header,
                    (_, true) => Role::Record,
                    _ => Role::Other,
                };
                let Some(frame) = &reshape.frame(frame, role) else { continue };
                let marked = match marker.as_mut().filter(|_| is_kept) {
                    Some(marker) if is_record => Some(mark::text::record(frame, written, marker)?),
                    Some(marker) if is_header => Some(mark::text::header(frame, written, marker)),
                    _ => None,
                };
                let frame = marked.as_deref().unwrap_or(frame);
                match frame.strip_suffix(&[frames.line_end]).filter(|_| must_convert) {
                    Some(line) => {
                        let line = line.strip_suffix(b"\r").unwrap_or(line);
                        joiner.frame(&[line, &[line_end]].concat(), is_kept)?;
                    }
                    None => joiner.frame(frame, is_kept)?,
                }
            }
        }
        if verdicts.next().is_some() {
            return Err(changed(part));
        }
        suffix = if position == 0 { frames.wrapper.map(|[_, suffix]| suffix) } else { suffix };
    }
    if joiner.is_array {
        let bracket = || [b"]", line_end_of(&joiner.closing).unwrap_or(b"\n")].concat();
        joiner.put(&[joiner.closing.clone(), suffix.unwrap_or_else(bracket)].concat())?;
    }
    Ok(())
}
