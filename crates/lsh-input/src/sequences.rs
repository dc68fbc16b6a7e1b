//! The shingle for FASTA and FASTQ, where the user names none.

use std::io;

use lsh_auto::Shingle;
use lsh_io::Texts;

/// Mash's default: long enough that unrelated genomes share next to none.
const NUCLEOTIDES: Shingle = Shingle::Dna(21);

/// CD-HIT's word length for close proteins.
const PROTEINS: Shingle = Shingle::Chars(5);

const SAMPLE_LETTERS: usize = 100_000;

/// Judges by the first letters. A third of a protein's are those of bases too.
pub(crate) fn shingle(sequences: &Texts) -> io::Result<Shingle> {
    let (mut letters, mut bases) = (0, 0);
    for row in 0..sequences.records().min(1000) {
        let sequence = sequences.get(row)?;
        for letter in
            sequence.bytes().filter(u8::is_ascii_alphabetic).take(SAMPLE_LETTERS - letters)
        {
            letters += 1;
            bases += usize::from(b"ACGTUN".contains(&letter));
        }
        if letters == SAMPLE_LETTERS {
            break;
        }
    }
    Ok(if bases * 4 >= letters * 3 { NUCLEOTIDES } else { PROTEINS })
}
