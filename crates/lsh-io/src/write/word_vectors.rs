//! Copies the kept lines of word vectors, under a header with their new count.

use super::array::Kept;
use super::selection::changed;
use super::{Output, Rewrite, Writer};
use crate::layout::{Layout, Part};
use crate::progress::Tracker;
use crate::stream::{Decoder, Frames};
use crate::{Format, Result};

pub(crate) struct WordVectorWriter;

impl Writer for WordVectorWriter {
    fn writes(&self, _: &Part, format: Format) -> bool {
        matches!(format, Format::Word2vec | Format::Lines)
    }

    /// They were read together, so their vectors are equally long.
    fn check(&self, _: &[&Part]) -> Result<()> {
        Ok(())
    }

    fn write(&self, mut rewrite: Rewrite, output: &mut Output) -> Result<()> {
        let kept = Kept::of(&mut rewrite);
        let mut charset = None;
        for (at, (part, verdicts)) in kept.parts.iter().zip(&kept.verdicts).enumerate() {
            let Layout::Text(layout) = &part.layout else { return Err(changed(part)) };
            let charset = *charset.get_or_insert(layout.charset);
            let mut put = |text: &[u8]| output.put(&charset.encode(text)?);
            if at == 0 && charset.marked {
                put("\u{FEFF}".as_bytes())?;
            }
            let stream = part.source.stream(&Tracker::new(None))?;
            let mut frames = Frames::new(Decoder::new(stream, Some(layout.charset.encoding)))?;
            let (mut verdicts, mut is_header) = (verdicts.iter(), layout.header.is_some());
            while let Some(batch) = frames.next(layout.framing, 1)? {
                let lines = (0..batch.frames.len()).map(|index| batch.frame(index));
                for line in lines.filter(|line| layout.framing.is_record(line)) {
                    if !std::mem::take(&mut is_header) {
                        if !*verdicts.next().ok_or_else(|| changed(part))? {
                            continue;
                        }
                        put(line)?;
                    } else if at == 0 {
                        put(format!("{} {}", kept.count(), layout.width).as_bytes())?;
                        put(&line[line.trim_ascii_end().len()..])?;
                    }
                    if !line.ends_with(&[frames.line_end]) {
                        put(&[frames.line_end])?;
                    }
                }
            }
            if verdicts.next().is_some() {
                return Err(changed(part));
            }
        }
        Ok(())
    }
}
