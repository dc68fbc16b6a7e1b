//! Lines of a name and its vector, as word2vec, fastText and GloVe write them.

use super::collector::Collector;
use super::parser::Parser;
use super::rows::{Parsed, Rows, Shape};
use super::vote::commonest;
use super::{Reader, named, numbers, text};
use crate::format::inner_extension;
use crate::layout::Layout;
use crate::stream::{Framing, Stream};
use crate::{Error, Format, Result, Want};

const SAMPLE_BYTES: usize = 128 << 10;

/// With no other sign, lines with fewer numbers may as well be texts. GloVe's shortest have 25.
const TELLING_WIDTH: usize = 25;

/// `#` is a word here, not a comment.
const FRAMING: Framing = Framing::SymbolLines;

pub(crate) struct WordVectorReader;

impl Reader for WordVectorReader {
    fn read(&self, stream: Stream, _: Option<Format>, collector: &mut Collector) -> Result<Layout> {
        let (path, before, want) =
            (stream.path.clone(), collector.counts(), collector.options.want);
        let mut claimed = None;
        let layout = named::read(stream, FRAMING, collector, |first| {
            let lines = text::sample(first, FRAMING);
            let header = header(&lines);
            let width = header.map(|(_, width)| width).or_else(|| width(&lines));
            let width = width.ok_or("its lines are not a name and numbers (see --input-format)")?;
            let mut parser = Parser::new(Shape::of_numbers(width, want)?, move |line, rows| {
                push(line, width, rows)
            });
            if let Some((count, _)) = header {
                let is_filled = |&frame: &usize| FRAMING.is_record(first.frame(frame));
                parser.header = (0..first.frames.len()).find(is_filled);
                parser.preamble = parser.header.map_or(0, |frame| frame + 1);
                (parser.width, claimed) = (width, Some(count));
            }
            Ok(parser)
        })?;
        let after = collector.counts();
        let found = after.0 - before.0 + after.1 - before.1;
        if let Some(count) = claimed.filter(|&count| count != found) {
            let path = path.display();
            collector.warn(format!(
                "{path}: its first line claims {count} vectors, but there are {found}"
            ));
        }
        collector.note("reading each line as a name and its vector (see --input-format)".into());
        Ok(layout)
    }
}

/// Whether a file with no telling extension certainly holds word vectors.
pub(super) fn detect(stream: &mut Stream, want: Want) -> Result<Option<Format>> {
    let first = String::from_utf8_lossy(&stream.head);
    let first =
        first.trim_start_matches('\u{FEFF}').trim_start().split(['\n', '\r']).next().unwrap_or("");
    let ends_in_digits = first.split_ascii_whitespace().rev().take(2).any(is_number);
    if matches!(want, Want::Texts | Want::Codes) || !ends_in_digits {
        return Ok(None);
    }
    let bytes = stream.peek(SAMPLE_BYTES)?;
    let text = String::from_utf8_lossy(&bytes);
    let lines = text.trim_start_matches('\u{FEFF}').split(['\n', '\r']);
    let mut lines: Vec<&str> =
        lines.filter(|line| !line.trim_ascii().is_empty()).take(200).collect();
    if bytes.len() == SAMPLE_BYTES && lines.len() > 1 {
        lines.pop();
    }
    if lines.first().is_some_and(|line| counts(line).is_some()) && bytes.contains(&0) {
        let cause = "it is word2vec's binary format; save it as text, with binary=False in gensim";
        return Err(Error::file(&stream.path, cause));
    }
    let is_vec = inner_extension(&stream.path).is_some_and(|it| it.eq_ignore_ascii_case("vec"));
    let least = if want == Want::Vectors || is_vec { 2 } else { TELLING_WIDTH };
    let has_names = |width: usize| {
        let is_word = |name: &str| name.contains(char::is_alphabetic) && !is_number(name);
        let named =
            lines.iter().filter(|line| split(line, width).is_ok_and(|(name, _)| is_word(name)));
        named.count() * 2 > lines.len() - usize::from(header(&lines).is_some())
    };
    let fits = match (header(&lines), width(&lines)) {
        (Some((_, width)), _) => {
            lines.len() > 1 && (width >= least || width >= 2 && has_names(width))
        }
        // The header of a table has no numbers.
        (None, Some(width)) => {
            width >= least && has_names(width) && trailing_numbers(lines[0]) >= width
        }
        (None, None) => false,
    };
    Ok(fits.then_some(Format::Word2vec))
}

fn is_number(word: &str) -> bool {
    numbers::parse(word, false).is_some()
}

/// The numbers at the end of a line, but for a first word.
fn trailing_numbers(line: &str) -> usize {
    let mut words = line.split_ascii_whitespace();
    words.next();
    words.rev().take_while(|word| is_number(word)).count()
}

fn width(lines: &[&str]) -> Option<usize> {
    commonest(lines.iter().map(|line| trailing_numbers(line))).filter(|&width| width > 0)
}

fn counts(line: &str) -> Option<(usize, usize)> {
    let (count, width) = line.trim_ascii().split_once([' ', '\t'])?;
    Some((count.parse().ok()?, width.trim_ascii().parse().ok()?))
}

/// The count and the width that the first line gives, if the lines below bear it out.
fn header(lines: &[&str]) -> Option<(usize, usize)> {
    let (first, below) = lines.split_first()?;
    counts(first).filter(|&(_, claimed)| below.is_empty() || width(below) == Some(claimed))
}

/// The name and the rest. It is counted from the end, since some of GloVe's names hold spaces.
fn split(line: &str, width: usize) -> Result<(&str, &str), String> {
    let line = line.trim_ascii_end();
    let words = line.split_ascii_whitespace().count();
    let wrong_count =
        || format!("expected a name and {width} values, found {}", trailing_numbers(line));
    if words == width && line.starts_with(' ') {
        return Ok((" ", line));
    }
    let last = words.checked_sub(width + 1).ok_or_else(wrong_count)?;
    let word = line.split_ascii_whitespace().nth(last).ok_or_else(wrong_count)?;
    if last > 0 && is_number(word) {
        return Err(wrong_count());
    }
    let (name, rest) = line.split_at(word.as_ptr().addr() - line.as_ptr().addr() + word.len());
    Ok((name.trim_ascii_start(), rest))
}

fn push(line: &str, width: usize, rows: &mut Rows) -> Parsed {
    let (name, rest) = split(line, width)?;
    rows.push_name(name);
    rest.split_ascii_whitespace()
        .try_for_each(|word| rows.push_number(numbers::require(word, false)?))
}
