//! What the start of a file says about it, where its name does not.

use crate::Format;
use crate::progress::Tracker;
use crate::read::collector::Collector;
use crate::read::fields::plain_name;
use crate::read::json;
use crate::stream::{Decoder, Source, Wrapped};

const HEAD_BYTES: usize = 16 << 10;

/// A JSON object that is longer is taken to be the only one in its file.
const OBJECT_BYTES: usize = 1 << 20;

/// The lines among which a table's header lies.
const HEADER_LINES: usize = 10;

pub(super) enum Head {
    Empty,
    /// A binary format that is known by its first bytes.
    Known(Format),
    /// Any other file that is no text, or cannot be read.
    Binary,
    /// A JSON array, several objects, or one that only wraps a list of them.
    JsonRecords(String),
    JsonObject(String),
    Text(String),
}

impl Head {
    pub(super) fn of(file: &Source, collector: &Collector) -> Self {
        Self::read(file, collector).unwrap_or(Self::Binary)
    }

    fn read(file: &Source, collector: &Collector) -> Option<Self> {
        let stream = file.stream(&Tracker::new(None)).ok()?;
        if let Some(format) = Format::from_magic(&stream.head) {
            return Some(Self::Known(format));
        }
        let (mut decoder, mut bytes) = (Decoder::new(stream, collector.encoding), Vec::new());
        let more = decoder.fill(&mut bytes, HEAD_BYTES).ok().filter(|_| !decoder.binary)?;
        // The objects within another are indented.
        let has_second = |text: &[u8]| memchr::memmem::find(text.trim_ascii(), b"\n{").is_some();
        if more && bytes.trim_ascii_start().starts_with(b"{") && !has_second(&bytes) {
            decoder.fill(&mut bytes, OBJECT_BYTES).ok()?;
        }
        let wraps = || {
            Wrapped::find(&bytes).is_some_and(|list| list.is_usual)
                && json::is_wrapper(&bytes, true, collector.options)
        };
        let text = String::from_utf8_lossy(&bytes).into_owned();
        Some(
            match bytes.trim_ascii_start().split_first().map(|(&a, b)| (a, b.trim_ascii_start())) {
                None => Self::Empty,
                Some((b'{', [b'"' | b'}', ..])) if has_second(&bytes) || wraps() => {
                    Self::JsonRecords(text)
                }
                Some((b'{', [b'"' | b'}', ..])) => Self::JsonObject(text),
                Some((b'[', [b'{' | b'[' | b'"' | b']', ..])) => Self::JsonRecords(text),
                _ => Self::Text(text),
            },
        )
    }

    /// Whether a text has a key, or a cell near its top, with one of these `names`.
    pub(super) fn has_field(&self, names: &str) -> bool {
        let names: Vec<_> = names.split([',', '.']).chain([names]).map(plain_name).collect();
        let is_named = |word: &str| names.contains(&plain_name(word));
        match self {
            Self::JsonRecords(text) | Self::JsonObject(text) => {
                let pieces = text.split('"');
                let mut pairs = pieces.clone().zip(pieces.skip(1));
                pairs.any(|(key, after)| after.trim_start().starts_with(':') && is_named(key))
            }
            Self::Text(text) => {
                let lines = text.split(['\n', '\r']).filter(|it| !it.is_empty()).take(HEADER_LINES);
                lines.flat_map(|line| line.split([',', ';', '\t', '|', '"'])).any(is_named)
            }
            Self::Empty | Self::Known(_) | Self::Binary => false,
        }
    }
}
