//! The quick path for a plain UTF-8 file: find its line ends on all threads, and copy nothing.

use std::io;

use rayon::prelude::*;

use super::collector::Collector;
use super::rows::Shape;
use crate::error::AtPath;
use crate::stream::{Blob, Frames};
use crate::texts::Syntax;
use crate::{Error, Result, limits};

/// The bytes read at once. Both passes over them find them in the second-level cache.
const CHUNK_BYTES: u64 = 128 << 10;

/// The chunks between two reports of progress and checks of the limit.
const CHUNKS_PER_ROUND: u64 = 256;

/// Takes the file's lines where they are, if it is large, uncompressed and valid UTF-8.
pub(super) fn try_in_place(frames: &Frames, collector: &mut Collector) -> Result<bool> {
    let (stream, charset) = (&frames.decoder.stream, frames.decoder.charset());
    let (head, is_whole) = frames.head();
    let blob =
        stream.plain.as_ref().filter(|_| !is_whole && charset.encoding == encoding_rs::UTF_8);
    let file = collector.hold(&stream.path, blob, Syntax::Lines);
    let Some((file, blob)) = file.zip(blob) else { return Ok(false) };
    let (path, line_end) = (&file.path, frames.line_end);
    let first = if charset.marked { 3 } else { 0 };
    let chunks = (blob.len() - first).div_ceil(CHUNK_BYTES);
    let (mut bounds, mut counted) = (vec![first], head.len() as u64);
    for round in (0..chunks).step_by(CHUNKS_PER_ROUND as usize) {
        let round = round..chunks.min(round + CHUNKS_PER_ROUND);
        let start_of = |chunk| blob.len().min(first + chunk * CHUNK_BYTES);
        let scan =
            |buffer: &mut _, chunk| line_ends(blob, start_of(chunk), chunk == 0, line_end, buffer);
        let found: io::Result<Option<Vec<_>>> =
            round.clone().into_par_iter().map_init(Vec::new, scan).collect();
        let Some(found) = found.at(path)? else { return Ok(false) };
        let checked = bounds.len() - 1;
        for (chunk, ends) in round.clone().zip(found) {
            let start = start_of(chunk);
            bounds.extend(ends.into_iter().map(|end| start + u64::from(end)));
        }
        let scanned = start_of(round.end);
        let ends = bounds[checked + 1..].iter().chain([&scanned]);
        let mut lengths = ends.zip(&bounds[checked..]).map(|(end, start)| end - start);
        if let Some(at) = lengths.position(|len| len > limits::RECORD_BYTES as u64) {
            let cause = format!("line {}: {}", checked + at + 1, limits::record_too_long());
            return Err(Error::file(path, cause));
        }
        collector.tracker.advance(scanned.saturating_sub(counted));
        counted = counted.max(scanned);
        collector.tracker.report()?;
    }
    if bounds.last() != Some(&blob.len()) {
        bounds.push(blob.len());
    }
    collector.begin(path, Shape::Texts, false)?;
    collector.append_lines(&file, bounds)?;
    Ok(true)
}

/// The offsets in one chunk just past each line end, or `None` if it is not UTF-8.
fn line_ends(
    blob: &Blob,
    start: u64,
    is_first: bool,
    line_end: u8,
    buffer: &mut Vec<u8>,
) -> io::Result<Option<Vec<u32>>> {
    // A character belongs to the chunk in which it starts, and ends at most three bytes past it.
    buffer.resize((blob.len() - start).min(CHUNK_BYTES + 3) as usize, 0);
    blob.read_exact_at(buffer, start)?;
    let continued = |at: usize| {
        at + buffer[at..].iter().take(3).take_while(|&&byte| byte & 0xC0 == 0x80).count()
    };
    let len = buffer.len().min(CHUNK_BYTES as usize);
    let own = if is_first { 0 } else { continued(0) }..continued(len);
    if simdutf8::basic::from_utf8(&buffer[own]).is_err() {
        return Ok(None);
    }
    Ok(Some(memchr::memchr_iter(line_end, &buffer[..len]).map(|at| at as u32 + 1).collect()))
}
