//! Texts that stay where Python or Arrow keeps them.

use std::io;
use std::ops::Range;

use lsh_auto::TextSource;

pub(crate) struct Texts<'a> {
    texts: Vec<&'a [u8]>,
    /// The bytes before each text, and then in all of them.
    bytes_before: Vec<u64>,
}

impl<'a> Texts<'a> {
    pub(crate) fn new(texts: Vec<&'a [u8]>) -> Self {
        let totals = texts.iter().scan(0, |total, text| {
            *total += text.len() as u64;
            Some(*total)
        });
        Self { bytes_before: [0].into_iter().chain(totals).collect(), texts }
    }
}

impl TextSource for Texts<'_> {
    fn records(&self) -> usize {
        self.texts.len()
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        self.bytes_before[records.end] - self.bytes_before[records.start]
    }

    fn read(
        &self,
        records: Range<usize>,
        _buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        for (text, row) in self.texts[records.clone()].iter().zip(records) {
            // Arrow does not check the columns that it is handed.
            let cause = |_| format!("row {row}: the text is not UTF-8");
            let text = simdutf8::basic::from_utf8(text).map_err(cause);
            visit(text.map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))?);
        }
        Ok(())
    }
}
