//! Folders, in which each file is one text.

use std::path::Path;

use rayon::prelude::*;

use crate::layout::{Layout, Part};
use crate::read::collector::Collector;
use crate::read::parser::NOT_TEXT;
use crate::read::rows::{Rows, Shape};
use crate::stream::{Decoder, Source};
use crate::{Error, Place, Result, limits};

const FILES_PER_ROUND: usize = 256;

const BYTES_PER_ROUND: u64 = 16 << 20;

/// Files are decoded side by side only while they swell no more than this many times.
const USUAL_SWELLING: usize = 8;

pub(in crate::read) fn read(
    root: &Path,
    mut files: &[Source],
    collector: &mut Collector,
    parts: &mut Vec<Part>,
) -> Result<()> {
    collector.expect_no_fields(root)?;
    collector.begin(root, Shape::Texts, true)?;
    while !files.is_empty() {
        let mut bytes = 0;
        let fits = |file: &&Source| {
            let before = bytes;
            bytes += file.len();
            before < BYTES_PER_ROUND
        };
        let round;
        (round, files) =
            files.split_at(files.iter().take(FILES_PER_ROUND).take_while(fits).count());
        let shared = &*collector;
        let usual = |file: &Source| decode(file, file.len() as usize * USUAL_SWELLING, shared).ok();
        let texts: Vec<_> = round.par_iter().map(usual).collect();
        for (file, text) in round.iter().zip(texts) {
            let text = text.map_or_else(|| decode(file, limits::RECORD_BYTES, collector), Ok);
            let mut rows = Rows::new(Shape::Texts);
            let line = match text {
                Ok(None) => {
                    collector.skipped_files += 1;
                    continue;
                }
                Ok(Some((text, guessed))) => {
                    if guessed {
                        collector.note("files that are not UTF-8 were read as windows-1252".into());
                    }
                    add(file, text, &mut rows)
                }
                Err(error) if collector.options.skip_bad => {
                    rows.record(0, |_| Err(error.to_string()));
                    1
                }
                Err(error) => return Err(error),
            };
            let (read, skipped) = (rows.ends.len(), rows.gaps.len());
            collector.append(&file.path, rows, &|_| Place::Line(line))?;
            let depth = file.path.components().count() - root.components().count();
            let layout = Layout::Document { depth };
            let source = file.clone();
            parts.push(Part { source, inside: None, format: None, layout, rows: read, skipped });
        }
    }
    Ok(())
}

/// Adds one file, and returns the line of its fault if it has one.
fn add(file: &Source, text: Vec<u8>, rows: &mut Rows) -> u64 {
    let mut line = 1;
    rows.record(0, |rows| {
        if let Err(error) = simdutf8::compat::from_utf8(&text) {
            line += memchr::memchr_iter(b'\n', &text[..error.valid_up_to()]).count() as u64;
            return Err(NOT_TEXT.into());
        }
        rows.bytes = text;
        rows.push_name(&file.path.to_string_lossy());
        Ok(())
    });
    line
}

/// A file's text and whether its encoding was guessed, or `None` if it is binary.
fn decode(
    file: &Source,
    most_bytes: usize,
    collector: &Collector,
) -> Result<Option<(Vec<u8>, bool)>> {
    const STEP: usize = 128 << 10;
    let mut decoder = Decoder::new(file.stream(&collector.tracker)?, collector.encoding);
    let mut text = Vec::with_capacity(file.len().min(STEP as u64) as usize + 32);
    let mut more = decoder.fill(&mut text, STEP)?;
    if decoder.binary || text[..text.len().min(8192)].contains(&0) || text.starts_with(b"%PDF-") {
        return Ok(None);
    }
    while more {
        more = decoder.fill(&mut text, STEP)?;
        if text.len() > most_bytes.min(limits::RECORD_BYTES) {
            return Err(Error::file(&file.path, limits::record_too_long()));
        }
    }
    Ok(Some((text, decoder.guessed)))
}
