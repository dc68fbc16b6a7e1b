//! FASTA and FASTQ.

mod detect;
#[cfg(feature = "sequences")]
mod reader;

pub(super) use detect::{by_first_mark, detect};
#[cfg(feature = "sequences")]
pub(crate) use reader::SequenceReader;
