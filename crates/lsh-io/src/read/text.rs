//! The reading loop that all text formats share.

use std::sync::Arc;

use rayon::prelude::*;

use super::collector::Collector;
use super::parser::{NOT_TEXT, Parser, Sample};
use super::precedent::Precedent;
use super::rows::{Rows, Shape};
use super::{delimited, json, line_scan, lines, sniff};
use crate::error::excerpt;
use crate::layout::{Layout, TextLayout};
use crate::stream::{Batch, Decoder, Frames, Framing, Stream};
use crate::texts::Syntax;
use crate::{Error, Format, Place, ReadOptions, Result, Want};

/// The frames from which fields and widths are judged.
pub(super) const SAMPLE_FRAMES: usize = 200;

/// About how many bytes one thread parses at a time.
const TASK_BYTES: usize = 128 << 10;

/// The texts of a smaller shard take less time to copy than the shard takes to open again.
const HELD_SHARD_BYTES: usize = 32 << 10;

/// The first records of a file that are valid text.
pub(super) fn sample(batch: &Batch, framing: Framing) -> Vec<&str> {
    Sample { batch, framing, is_whole: false, is_document: false, wrapper: None }
        .records()
        .take(SAMPLE_FRAMES)
        .collect()
}

pub(super) fn read(
    stream: Stream,
    format: Option<Format>,
    collector: &mut Collector,
) -> Result<Layout> {
    let path = &stream.path.clone();
    let mut frames = Frames::new(Decoder::new(stream, collector.encoding))?;
    if frames.decoder.binary {
        return Err(Error::file(path, sniff::BINARY));
    }
    let is_guess = format.is_none();
    let is_open = is_guess && collector.options.want == Want::TextsOrVectors;
    let format = format.unwrap_or_else(|| sniff::format(path, &frames, collector.options));
    let precedent = collector.precedent.clone();
    let precedent = precedent.filter(|it| it.fits(format, &frames, collector.options));
    let framing = match precedent.as_ref().map(|it| it.framing) {
        Some(table @ Framing::Table(_)) => table,
        _ => sniff::framing(format, &frames, collector.options),
    };
    let precedent = precedent.filter(|it| it.framing == framing);
    frames.stays |= precedent.is_some() && frames.head().0.len() >= HELD_SHARD_BYTES;
    let layout = |frames: &Frames, preamble, columns, (header, width)| {
        let charset = frames.decoder.charset();
        Layout::Text(Box::new(TextLayout { framing, charset, preamble, columns, width, header }))
    };
    if frames.head() == (&[], true) {
        return Ok(Layout::Empty);
    }
    if !matches!(format, Format::Csv | Format::Tsv | Format::Json | Format::JsonLines) {
        collector.expect_no_fields(path)?;
    }
    if framing == Framing::Lines && line_scan::try_in_place(&frames, collector)? {
        return Ok(layout(&frames, 0, Arc::default(), (None, 0)));
    }
    let first = frames.next(framing, SAMPLE_FRAMES)?;
    let Some(first) = first else { return Ok(layout(&frames, 0, Arc::default(), (None, 0))) };
    if frames.head().1 && lacks_records(&first, framing, is_guess, collector.options) {
        let header = match framing {
            Framing::Table(dialect) => delimited::lone_header(&first, dialect, collector.options),
            _ => Ok((None, 0)),
        };
        let header = header.map_err(|cause| Error::file(path, cause))?;
        return Ok(layout(&frames, first.frames.len(), Arc::default(), header));
    }
    // A shard with a record that the precedent does not fit is judged by itself.
    let parsed =
        |parser: Arc<Parser>| (parse_batch(&first, parser.preamble, framing, &parser), parser);
    let fits = |(tasks, _): &(Vec<Rows>, _)| tasks.iter().all(|rows| rows.gaps.is_empty());
    let (tasks, parser) = match precedent.map(|it| parsed(it.parser.clone())).filter(fits) {
        Some(found) => found,
        None => {
            let parser = judge((format, framing), &first, &frames, collector);
            parsed(parser.map_err(|cause| Error::file(path, cause))?.into())
        }
    };
    if collector.precedent.is_none() {
        let precedent = Precedent::new((format, framing), &first, &parser, collector.options);
        collector.precedent = precedent.map(Arc::new);
    }
    collector.begin(path, parser.shape, collector.options.id.is_some())?;
    if is_open && parser.shape != Shape::Texts && !collector.options.needs_fields() {
        collector.note("reading each line as a vector; --shingle makes it a text".into());
    }
    if let Some(key) = frames.wrapper_key() {
        collector.note(format!("reading the records of the list {}", excerpt(&key)));
    }
    parse_rest(&mut frames, framing, (first, tasks), &parser, collector)?;
    let finished = parser.finish.as_ref().map_or(Ok(()), |finish| finish());
    finished.map_err(|cause| Error::file(path, cause))?;
    if frames.decoder.guessed {
        let path = path.display();
        collector.note(format!("{path}: not UTF-8, so read as windows-1252 (see --encoding)"));
    }
    Ok(layout(&frames, parser.preamble, parser.columns.clone(), (parser.header, parser.width)))
}

/// The parser for a file that starts with `first`.
fn judge(
    (format, framing): (Format, Framing),
    first: &Batch,
    frames: &Frames,
    collector: &mut Collector,
) -> Result<Parser, String> {
    let start = || sample(first, framing);
    match framing {
        Framing::Lines => Ok(lines::text_parser()),
        Framing::NumberLines if format == Format::Svmlight => Ok(lines::svmlight_parser()),
        Framing::NumberLines => lines::number_parser(&start(), collector.options.want),
        Framing::Table(dialect) => delimited::parser(first, dialect, collector),
        _ if !matches!(format, Format::Json | Format::JsonLines) => {
            lines::value_parser(&start(), collector)
        }
        _ => {
            let (is_whole, wrapper) = (frames.head() == (&[], true), frames.wrapper_key());
            let is_document = is_whole && format == Format::Json && framing != Framing::JsonArray;
            json::parser(
                &Sample { batch: first, framing, is_whole, is_document, wrapper },
                collector,
            )
        }
    }
}

/// Whether a whole file holds at most a table's header, from which no field can be chosen.
fn lacks_records(file: &Batch, framing: Framing, is_guess: bool, options: &ReadOptions) -> bool {
    let frames = (0..file.frames.len()).map(|index| file.frame(index));
    let mut filled = frames.filter(|frame| framing.is_record(frame));
    match (filled.next(), filled.next(), framing) {
        (Some(row), None, Framing::Table(dialect)) => {
            delimited::is_header(row, dialect, is_guess, options)
        }
        (first, ..) => first.is_none(),
    }
}

pub(super) fn parse_all(
    frames: &mut Frames,
    framing: Framing,
    first: Batch,
    parser: &Parser,
    collector: &mut Collector,
) -> Result<()> {
    let tasks = parse_batch(&first, parser.preamble, framing, parser);
    parse_rest(frames, framing, (first, tasks), parser, collector)
}

/// Reads the next batch while the threads parse this one and the one before is stored.
fn parse_rest(
    frames: &mut Frames,
    framing: Framing,
    first: (Batch, Vec<Rows>),
    parser: &Parser,
    collector: &mut Collector,
) -> Result<()> {
    let path = frames.decoder.stream.path.clone();
    let file = collector.hold(&path, frames.decoder.stream.plain.as_ref(), Syntax::Json);
    let mut totals = parser.totals.clone();
    let mut store = |parsed: Option<(Batch, Vec<Rows>)>, is_last: bool| {
        let Some((batch, mut tasks)) = parsed else { return Ok(()) };
        if let Some(totals) = &mut totals {
            tasks.iter().for_each(|rows| totals.add(rows));
            let last = tasks.iter_mut().rfind(|rows| is_last && !rows.ends.is_empty());
            last.into_iter().for_each(|rows| totals.check_last(rows));
        }
        let place = |frame| Place::Line(batch.line(frame));
        tasks
            .into_iter()
            .try_for_each(|rows| collector.append_from(&path, file.as_ref(), rows, &place))
    };
    let (mut next, mut parsed) = (frames.next(framing, 1), Some(first));
    while let Ok(Some(batch)) = next {
        let before = parsed.take();
        let (read, (stored, tasks)) = rayon::join(
            || frames.next(framing, 1),
            || rayon::join(|| store(before, false), || parse_batch(&batch, 0, framing, parser)),
        );
        stored?;
        (next, parsed) = (read, Some((batch, tasks)));
    }
    store(parsed, next.is_ok())?;
    next.map(drop)
}

fn parse_batch(batch: &Batch, skip: usize, framing: Framing, parser: &Parser) -> Vec<Rows> {
    let count = batch.frames.len();
    let step = count.div_ceil(batch.bytes.len() / TASK_BYTES + 1).max(1);
    let parse_from = |start: usize| {
        let mut rows = Rows::new(parser.shape);
        for index in start..count.min(start + step) {
            let frame = batch.frame(index);
            if framing.is_record(frame) {
                rows.record(index, |rows| match simdutf8::basic::from_utf8(frame) {
                    Ok(record) => (parser.parse)(record, rows),
                    Err(_) => Err(NOT_TEXT.into()),
                });
            }
        }
        rows.bounds = bounds_in_file(batch, batch.frames[count.min(start + step) - 1].end, &rows);
        rows
    };
    (skip..count).into_par_iter().step_by(step).map(parse_from).collect()
}

/// Where the texts of `rows`, which end by byte `end` of the batch, can be read again from the file.
/// If they are a small part of it, a copy is cheaper to read.
fn bounds_in_file(batch: &Batch, end: usize, rows: &Rows) -> Option<Vec<u64>> {
    let (offset, base) = (batch.offset?, batch.bytes.as_ptr().addr());
    // A record that had to be mended was parsed somewhere else.
    let position = |address: &usize| address.checked_sub(base).filter(|&at| at < end);
    let starts: Vec<usize> = rows.addresses.iter().map(position).collect::<Option<_>>()?;
    let is_most = 2 * rows.bytes.len() >= end - starts.first()?;
    (is_most && starts.len() == rows.ends.len())
        .then(|| starts.into_iter().chain([end]).map(|at| offset + at as u64).collect())
}

pub(crate) struct TextReader;

impl super::Reader for TextReader {
    fn read(
        &self,
        stream: Stream,
        format: Option<Format>,
        collector: &mut Collector,
    ) -> Result<Layout> {
        read(stream, format, collector)
    }
}
