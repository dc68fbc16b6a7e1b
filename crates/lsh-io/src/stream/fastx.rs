//! Where the records of FASTA and FASTQ end.

use memchr::{memchr, memchr_iter};

/// The length up to the next title, or `None` if there is none yet.
pub(super) fn fasta_len(data: &[u8], line_end: u8) -> Option<usize> {
    memchr_iter(b'>', data).find(|&at| at > 0 && data[at - 1] == line_end)
}

/// The length of a blank line, or of a title, the lines of a sequence, a `+` and as many lines of
/// qualities. `None` if it is not all there yet.
pub(super) fn fastq_len(data: &[u8], line_end: u8) -> Option<usize> {
    let after = |at: usize| memchr(line_end, &data[at..]).map(|len| at + len + 1);
    let (mut at, mut lines) = (after(0)?, 0);
    if !is_record(&data[..at]) {
        return Some(at);
    }
    loop {
        match data.get(at)? {
            b'+' => return (0..=lines).try_fold(at, |at, _| after(at)),
            // A record that lacks its qualities does not take the next one with it.
            b'@' => return Some(at),
            _ => (at, lines) = (after(at)?, lines + 1),
        }
    }
}

/// Whether a frame is more than the blank lines and comments above the first title.
pub(super) fn is_record(frame: &[u8]) -> bool {
    let is_data = |line: &[u8]| !matches!(line.trim_ascii_start(), [] | [b';' | b'#', ..]);
    is_data(frame) || frame.split(|byte| b"\r\n".contains(byte)).any(is_data)
}
