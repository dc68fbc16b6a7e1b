//! Finds the encoding of a text, decodes it, and encodes it again.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Stream;
use crate::error::excerpt;
use crate::{Error, Result};

/// The bytes that a guess rests on, counted from the first that is not ASCII.
const EVIDENCE_BYTES: usize = 64 << 10;

/// With fewer bytes above ASCII than this, the detector cannot tell Latin code pages apart.
const TELLING_BYTES: usize = 64;

/// How a file's text is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Charset {
    pub(crate) encoding: &'static Encoding,
    /// Whether the file starts with a byte-order mark.
    pub(crate) marked: bool,
}

impl Charset {
    pub(crate) const UTF_8: Self = Self { encoding: UTF_8, marked: false };

    pub(crate) fn encoding_named(label: &str) -> Result<&'static Encoding> {
        // What Python, R and databases call those that the web's standard has other names for.
        let bare = label.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let bare = match &*bare {
            "utf8sig" | "utf8bom" | "utf8mb4" | "cp65001" => "utf-8",
            "utf16" | "utf16le" | "ucs2le" => "utf-16le",
            "utf16be" | "ucs2be" => "utf-16be",
            "cp874" => "windows-874",
            "cp932" | "shiftjis" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "macroman" => "macintosh",
            other => other,
        };
        let spellings = [label.into(), label.replace('_', "-"), bare.into()];
        let mut known = spellings.iter().map(|label: &String| label.as_bytes());
        known.find_map(Encoding::for_label_no_replacement).ok_or_else(|| {
            Error::Usage(format!(
                "the encoding must be a name such as utf-8, utf-16le, windows-1252 or shift_jis, \
                 not {label:?}"
            ))
        })
    }

    /// The bytes that `text` was decoded from. A mark may have characters that have none.
    pub(crate) fn encode(self, text: &[u8]) -> Result<Cow<'_, [u8]>> {
        if self.encoding == UTF_8 {
            return Ok(text.into());
        }
        let text = String::from_utf8_lossy(text);
        Ok(Cow::Owned(if self.encoding == UTF_16LE {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        } else if self.encoding == UTF_16BE {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        } else {
            let (bytes, _, is_lossy) = self.encoding.encode(&text);
            if is_lossy {
                let (text, name) = (excerpt(text.trim()), self.encoding.name());
                let cause =
                    format!("{text} cannot be written in {name}; convert the input to UTF-8");
                return Err(Error::Usage(cause));
            }
            bytes.into_owned()
        }))
    }
}

/// Turns a stream into UTF-8. What cannot be decoded becomes invalid UTF-8, so that the error can
/// name its record.
pub(crate) struct Decoder {
    pub(crate) stream: Stream,
    /// Unknown for as long as the text is ASCII.
    encoding: Option<&'static Encoding>,
    marked: bool,
    started: bool,
    transcoder: Option<encoding_rs::Decoder>,
    /// Whether the encoding is a code page that the user should be told about.
    pub(crate) guessed: bool,
    /// Whether the start of the stream is no text at all.
    pub(crate) binary: bool,
}

impl Decoder {
    pub(crate) fn new(stream: Stream, encoding: Option<&'static Encoding>) -> Self {
        let (marked, started, guessed, binary) = (false, false, false, false);
        Self { stream, encoding, marked, started, transcoder: None, guessed, binary }
    }

    pub(crate) fn charset(&self) -> Charset {
        Charset { encoding: self.encoding.unwrap_or(UTF_8), marked: self.marked }
    }

    /// Appends the text of about `count` more bytes, and returns whether any may follow.
    pub(crate) fn fill(&mut self, text: &mut Vec<u8>, count: usize) -> Result<bool> {
        let start = text.len();
        let mut more = self.stream.fill(text, count)?;
        if !std::mem::replace(&mut self.started, true) {
            let mark = self.inspect_start(&text[start..])?;
            text.drain(start..start + mark);
        }
        if self.binary {
            return Ok(false);
        }
        if self.encoding.is_none() && !text[start..].is_ascii() {
            let first = start + Encoding::ascii_valid_up_to(&text[start..]);
            more = more && self.stream.fill(text, EVIDENCE_BYTES)?;
            let context = first.saturating_sub(32).max(start);
            let sample = &text[context..text.len().min(first + EVIDENCE_BYTES)];
            let encoding = guess(sample).map_err(|why| Error::file(&self.stream.path, why))?;
            (self.encoding, self.guessed) = (Some(encoding), encoding != UTF_8);
        }
        if let Some(encoding) = self.encoding.filter(|&encoding| encoding != UTF_8) {
            let transcoder =
                self.transcoder.get_or_insert_with(|| encoding.new_decoder_without_bom_handling());
            let raw = text.split_off(start);
            transcode(transcoder, &raw, !more, text);
        }
        Ok(more)
    }

    /// Learns what the first bytes say, and returns the length of their byte-order mark.
    fn inspect_start(&mut self, head: &[u8]) -> Result<usize> {
        if head.starts_with(b"\xFF\xFE\0\0") || head.starts_with(b"\0\0\xFE\xFF") {
            return Err(Error::file(&self.stream.path, "it is UTF-32; save it as UTF-8"));
        }
        if let Some((encoding, len)) = Encoding::for_bom(head) {
            (self.encoding, self.marked) = (Some(encoding), true);
            return Ok(len);
        }
        if self.encoding.is_none() {
            let head = &head[..head.len().min(8192)];
            self.encoding = unmarked_utf16(head);
            self.binary = self.encoding.is_none() && is_binary(head);
        }
        Ok(0)
    }
}

fn transcode(decoder: &mut encoding_rs::Decoder, mut raw: &[u8], last: bool, text: &mut Vec<u8>) {
    let mut buffer = [0; 16 << 10];
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(raw, &mut buffer, last);
        text.extend_from_slice(&buffer[..written]);
        raw = &raw[read..];
        match result {
            DecoderResult::InputEmpty => return,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => text.push(0xFF),
        }
    }
}

fn is_control(byte: u8) -> bool {
    matches!(byte, 0..=8 | 14..=25 | 28..=31)
}

/// UTF-16 shows itself by its many code units that are printable ASCII.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    memchr::memchr_iter(0, head).nth(1)?;
    let (units, _) = head.as_chunks::<2>();
    let fits = |value: fn([u8; 2]) -> u16| {
        let mut ascii = units.iter().filter_map(|&unit| u8::try_from(value(unit)).ok());
        ascii.clone().count() * 8 > units.len().max(8) && !ascii.any(is_control)
    };
    match (fits(u16::from_le_bytes), fits(u16::from_be_bytes)) {
        (true, false) => Some(UTF_16LE),
        (false, true) => Some(UTF_16BE),
        _ => None,
    }
}

/// Text may hold a stray control character, but not many.
fn is_binary(head: &[u8]) -> bool {
    let many_controls = || head.iter().filter(|&&it| is_control(it)).count() * 50 > head.len();
    let has_zero = memchr::memchr(0, head).is_some();
    if starts_utf8(head) { has_zero && many_controls() } else { has_zero || many_controls() }
}

/// Whether these bytes are valid, but for a last character that may be cut short.
fn starts_utf8(bytes: &[u8]) -> bool {
    !simdutf8::compat::from_utf8(bytes).is_err_and(|error| error.error_len().is_some())
}

/// UTF-8 or Windows-1252. Any other guess is only offered, since it changes whole words.
fn guess(sample: &[u8]) -> Result<&'static Encoding, String> {
    // A last character that is cut short counts as invalid, so a whole one must come before it.
    if starts_utf8(sample) && !sample[..sample.len().saturating_sub(3)].is_ascii() {
        return Ok(UTF_8);
    }
    let (mut valid, mut invalid) = (0, 0);
    for chunk in sample.utf8_chunks() {
        valid += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid {
        return Ok(UTF_8);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    let likely = detector.guess(None, Utf8Detection::Deny);
    let high = sample.iter().filter(|byte| !byte.is_ascii()).count();
    let in_runs = sample.windows(3).filter(|run| !run.iter().any(u8::is_ascii)).count();
    let decode = |encoding: &'static Encoding| encoding.decode_without_bom_handling(sample).0;
    if (high < TELLING_BYTES && in_runs * 4 < high) || decode(likely) == decode(WINDOWS_1252) {
        return Ok(WINDOWS_1252);
    }
    let name = likely.name().to_ascii_lowercase();
    Err(format!("it is not UTF-8 and may be {name}; name its encoding, as in --encoding {name}"))
}
