//! Tells FASTA and FASTQ from other text.

use crate::stream::Stream;
use crate::{Format, Result};

const SAMPLE_BYTES: usize = 16 << 10;

/// Capitals may be words, unless a line has more of them than words do.
const TELLING_RESIDUES: usize = 25;

/// The format that the first character allows, in any encoding.
pub(in crate::read) fn by_first_mark(head: &[u8]) -> Option<Format> {
    let mut lines = head.split(|byte| b"\r\n".contains(byte));
    let mark = |line: &[u8]| {
        line.iter().copied().find(|byte| !b" \t\0\xEF\xBB\xBF\xFE\xFF".contains(byte))
    };
    match lines.find_map(|line| mark(line).filter(|&mark| mark != b'#')) {
        Some(b'>' | b';') => Some(Format::Fasta),
        Some(b'@') => Some(Format::Fastq),
        _ => None,
    }
}

/// Whether a file with no telling extension certainly holds sequences. Quoted mail does not.
pub(in crate::read) fn detect(stream: &mut Stream) -> Result<Option<Format>> {
    let Some(format) = by_first_mark(&stream.head) else { return Ok(None) };
    let bytes = stream.peek(SAMPLE_BYTES)?;
    let lines = bytes
        .strip_prefix("\u{FEFF}".as_bytes())
        .unwrap_or(&bytes)
        .split(|byte| b"\r\n".contains(byte));
    let lines =
        lines.map(<[u8]>::trim_ascii).filter(|line| !matches!(line, [] | [b';' | b'#', ..]));
    let lines: Vec<&[u8]> = match format {
        Format::Fasta => lines.filter(|line| line[0] != b'>').collect(),
        _ if lines.clone().all(|line| line[0] != b'+') && bytes.len() < SAMPLE_BYTES => Vec::new(),
        _ => lines.skip(1).take_while(|line| line[0] != b'+').collect(),
    };
    let residues = lines.concat();
    let bases =
        residues.iter().filter(|byte| b"ACGTUN-".contains(&byte.to_ascii_uppercase())).count();
    let is_protein = !residues.iter().any(u8::is_ascii_lowercase)
        && lines.iter().any(|line| line.len() >= TELLING_RESIDUES);
    let fits = residues.iter().copied().all(is_residue)
        && residues.iter().any(u8::is_ascii_alphabetic)
        && (bases * 10 >= residues.len() * 9 || is_protein);
    Ok(fits.then_some(format))
}

/// A letter, a stop or a gap.
pub(super) fn is_residue(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'*' | b'-' | b'.' | b'?' | b'~')
}
