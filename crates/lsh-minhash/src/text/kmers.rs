//! Canonical k-mers, as in Mash (Ondov and others, 2016). Stored hashes depend on every choice here.
//!
//! Both strands are rolled into words of two bits a base. A k-mer longer than a word is hashed from
//! the words that cover it.

use lsh_core::mix;

const BASES_IN_A_WORD: usize = 32;

/// The codes that follow those of A, C, G and T.
const SKIPPED: u8 = 4;
const PUNCTUATION: u8 = 5;
const UNKNOWN: u8 = 6;

const CODES: [u8; 256] = {
    let (mut codes, mut byte) = ([UNKNOWN; 256], 0_u8);
    while byte.is_ascii() {
        codes[byte as usize] = match byte.to_ascii_uppercase() {
            b'A' => 0,
            b'C' => 1,
            b'G' => 2,
            b'T' | b'U' => 3,
            b' ' | b'\t'..=b'\r' => SKIPPED,
            other if other.is_ascii_punctuation() => PUNCTUATION,
            _ => UNKNOWN,
        };
        byte += 1;
    }
    codes
};

/// The last bases read, on this strand and on the other.
#[derive(Debug, Clone, Copy, Default)]
struct Strands {
    forward: u64,
    reverse: u64,
}

/// Reads one sequence, a piece at a time.
#[derive(Debug)]
pub(super) struct Kmers {
    size: usize,
    strip_punctuation: bool,
    strands: Strands,
    /// The bases since the last unknown letter.
    run: usize,
    /// Where a k-mer outgrows a word: the words that end at the latest bases, as a ring.
    earlier: Vec<Strands>,
}

impl Kmers {
    pub(super) fn new(size: usize, strip_punctuation: bool) -> Self {
        let ring = if size > BASES_IN_A_WORD { size.next_power_of_two() } else { 0 };
        let strands = Strands::default();
        Self { size, strip_punctuation, strands, run: 0, earlier: vec![strands; ring] }
    }

    fn skips(&self, code: u8) -> bool {
        code == SKIPPED || code == PUNCTUATION && self.strip_punctuation
    }

    /// Appends the hash of each k-mer that ends in `piece`.
    pub(super) fn append(&mut self, piece: &[u8], hashes: &mut Vec<u64>) {
        let bits = 2 * self.size.min(BASES_IN_A_WORD) as u32;
        let (Strands { mut forward, mut reverse }, mut run) = (self.strands, self.run);
        let (first, salt) = (hashes.len(), mix(self.size as u64));
        hashes.reserve(piece.len());
        for &byte in piece {
            let code = CODES[usize::from(byte)];
            if code >= SKIPPED {
                run = if self.skips(code) { run } else { 0 };
                continue;
            }
            forward = (forward << 2 | u64::from(code)) & u64::MAX >> (64 - bits);
            reverse = reverse >> 2 | u64::from(3 - code) << (bits - 2);
            run += 1;
            if let Some(last) = self.earlier.len().checked_sub(1) {
                self.earlier[run & last] = Strands { forward, reverse };
                hashes.extend((run >= self.size).then(|| self.long_kmer(run)));
            } else if run >= self.size {
                hashes.push(forward.min(reverse));
            }
        }
        hashes[first..].iter_mut().for_each(|kmer| *kmer = mix(*kmer ^ salt));
        (self.strands, self.run) = (Strands { forward, reverse }, run);
    }

    /// The lesser of the two strands' hashes, for the k-mer that ends at this base of the run.
    fn long_kmer(&self, end: usize) -> u64 {
        let word = |back: usize| self.earlier[(end - back) & (self.earlier.len() - 1)];
        let span = self.size - BASES_IN_A_WORD;
        let offsets = (0..span).step_by(BASES_IN_A_WORD).chain([span]);
        let (forward, reverse) = offsets.fold((1, 1), |(forward, reverse), offset| {
            (mix(forward) ^ word(span - offset).forward, mix(reverse) ^ word(offset).reverse)
        });
        forward.min(reverse)
    }

    /// The one shingle of a sequence that has no k-mer, unless it has no base either.
    pub(super) fn whole(&self, sequence: &[u8]) -> Option<u64> {
        let letters = sequence.iter().filter(|&&byte| !self.skips(CODES[usize::from(byte)]));
        let letters = letters.map(|byte| match byte.to_ascii_uppercase() {
            b'U' => b'T',
            letter => letter,
        });
        let absorb = |state: u64, letter: u8| mix(state ^ u64::from(letter));
        let forward = letters.clone().fold(u64::MAX, absorb);
        let reverse = letters.rev().map(complement).fold(u64::MAX, absorb);
        has_base(sequence).then(|| mix(forward.min(reverse)))
    }
}

pub(super) fn has_base(sequence: &[u8]) -> bool {
    sequence.iter().any(|&byte| CODES[usize::from(byte)] < SKIPPED)
}

/// IUPAC's letters in pairs. Any other is its own complement.
fn complement(letter: u8) -> u8 {
    const PAIRS: &[u8] = b"ATCGRYKMBVDH";
    PAIRS.iter().position(|&known| known == letter).map_or(letter, |at| PAIRS[at ^ 1])
}
