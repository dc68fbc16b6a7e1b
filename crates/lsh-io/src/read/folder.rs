//! Folders, in which each file is one text.

use std::fs;
use std::path::Path;

use rayon::prelude::*;

use super::collector::Collector;
use super::rows::{Rows, Shape};
use crate::layout::{Layout, Part};
use crate::stream::{Decoder, Source};
use crate::walk::{Entry, walk};
use crate::{Error, Place, Result, limits};

const FILES_PER_ROUND: usize = 256;

const BYTES_PER_ROUND: u64 = 16 << 20;

/// Files are decoded side by side only while they swell no more than this many times.
const USUAL_SWELLING: usize = 8;

/// The files under `root` in the order of their paths.
pub(super) fn list(root: &Path, collector: &mut Collector) -> Result<Vec<Source>> {
    let mut files = Vec::new();
    walk(root, &mut |entry| {
        let (path, is_link) = match entry {
            Entry::Folder(_) => return collector.tracker.report(),
            Entry::Link(path) => (path, true),
            Entry::File(path) => (path, false),
        };
        match fs::metadata(&path) {
            Ok(metadata) if metadata.is_file() => files.push(Source::file(path, &metadata)),
            Err(cause) if !is_link => return Err(Error::Io { path, cause }),
            _ => collector.skipped_files += 1,
        }
        Ok(())
    })?;
    files.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(files)
}

/// The files of a folder of shards, without markers such as `_SUCCESS` and hidden checksums.
pub(super) fn shards(root: &Path, files: Vec<Source>) -> impl Iterator<Item = Source> {
    let depth = root.components().count();
    files.into_iter().filter(move |file| {
        let mut inside = file.path.iter().skip(depth);
        !inside.any(|name| matches!(name.as_encoded_bytes(), [b'.' | b'_', ..]))
    })
}

pub(super) fn read(
    root: &Path,
    mut files: &[Source],
    collector: &mut Collector,
    parts: &mut Vec<Part>,
) -> Result<()> {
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
            parts.push(Part { source: file.clone(), format: None, layout, rows: read, skipped });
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
            return Err(super::parser::NOT_TEXT.into());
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
