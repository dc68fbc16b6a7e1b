//! Running the stages over a text, a cache-sized piece at a time.

use std::cell::Cell;

use lsh_core::{Error, Result};
use lsh_simd::{Backend, WordHasher};

use super::clean::Cleaner;
use super::kmers::{Kmers, has_base};
use super::units::{self, SPACE};
use super::{Normalisation, Shingle, adaptive, windows};
use crate::Jaccard;

const PIECE_BYTES: usize = 16 * 1024;

/// Turns texts into the 64-bit hashes of their shingles, which depend on no seed.
///
/// Words are split at white space and keep their punctuation and digits. In scripts written without
/// spaces, each character is a word. A text shorter than one shingle is one shingle, and a blank
/// text has none.
///
/// # Example
///
/// ```
/// use lsh_minhash::{Jaccard, Normalisation, Shingle, Shingler};
///
/// let shingler = Shingler::new(Shingle::Words(2), Normalisation::default())?;
/// let (a, b) = (shingler.set("The barn owl"), shingler.set("the  barn door"));
/// assert_eq!(Jaccard::similarity(&a, &b), 1.0 / 3.0);
/// # Ok::<(), lsh_minhash::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Shingler {
    shingle: Shingle,
    normalisation: Normalisation,
}

#[derive(Debug, Default)]
struct Scratch {
    clean: Vec<u8>,
    words: WordHasher,
    units: Vec<u64>,
}

thread_local! {
    static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) };
}

impl Shingler {
    /// Cuts texts into these shingles, after this cleaning.
    ///
    /// # Errors
    ///
    /// The shingle's size is not from 1 to [`Shingle::MAX_SIZE`], or case is to be kept in DNA.
    pub fn new(shingle: Shingle, normalisation: Normalisation) -> Result<Self> {
        if matches!(shingle, Shingle::Dna(_)) && normalisation.keep_case {
            return Err(Error::parameter("a shingle that keeps case", "words or chars", shingle));
        }
        Ok(Self { shingle: shingle.checked()?, normalisation })
    }

    /// What one element is.
    #[must_use]
    pub fn shingle(&self) -> Shingle {
        self.shingle
    }

    /// How text is cleaned.
    #[must_use]
    pub fn normalisation(&self) -> Normalisation {
        self.normalisation
    }

    /// Replaces `hashes` with the hash of each shingle in the text's order, repeats included, and
    /// one kind after another if the shingle is adaptive. The families take them as they are.
    pub fn hashes(&self, text: &str, hashes: &mut Vec<u64>) {
        let text = &*self.normalisation.folded(text);
        let plain = |shingle, hashes: &mut Vec<u64>| {
            hashes.clear();
            Self { shingle, ..*self }.run(Backend::current(), text, hashes, &mut |_| {});
        };
        match self.shingle {
            Shingle::Words(_) | Shingle::Chars(_) | Shingle::Dna(_) => plain(self.shingle, hashes),
            Shingle::AdaptiveWords(size) => adaptive::words(size, text.len(), &plain, hashes),
            Shingle::AdaptiveChars(size) => _ = adaptive::characters(size, &plain, hashes),
        }
    }

    /// The sorted, distinct hashes that [`Jaccard`] takes.
    #[must_use]
    pub fn set(&self, text: &str) -> Vec<u64> {
        let mut set = Vec::new();
        self.hashes(text, &mut set);
        Jaccard::prepare(&mut set);
        set
    }

    /// Whether `text` has no shingle, and so matches nothing. It seldom reads far.
    #[must_use]
    pub fn is_blank(&self, text: &str) -> bool {
        let lacks_shingles = |part: &str| match self.shingle {
            Shingle::Dna(_) => !has_base(self.normalisation.folded(part).as_bytes()),
            _ => {
                !part.bytes().any(|byte| byte.is_ascii_alphanumeric()) && self.set(part).is_empty()
            }
        };
        lacks_shingles(&text[..text.ceil_char_boundary(16)]) && lacks_shingles(text)
    }

    /// Passes the same values as [`hashes`](Self::hashes) to `visit` some thousands at a time, so
    /// that a huge text needs little memory. No block is empty. `buffer` is scratch space to reuse.
    ///
    /// An adaptive shingle depends on the whole text, so all its hashes are held at once.
    pub fn for_each_block(&self, text: &str, buffer: &mut Vec<u64>, mut visit: impl FnMut(&[u64])) {
        if self.shingle != self.shingle.plain() {
            self.hashes(text, buffer);
            return buffer.chunks(PIECE_BYTES).for_each(visit);
        }
        buffer.clear();
        self.run(Backend::current(), &self.normalisation.folded(text), buffer, &mut |block| {
            visit(block);
            block.clear();
        });
    }

    /// The shingle must be plain, and the text folded already.
    fn run(
        &self,
        backend: Backend,
        mut text: &str,
        hashes: &mut Vec<u64>,
        appended: &mut dyn FnMut(&mut Vec<u64>),
    ) {
        if let Shingle::Dna(size) = self.shingle {
            return self.run_kmers(size, text.as_bytes(), hashes, appended);
        }
        let mut scratch = SCRATCH.take().unwrap_or_default();
        let Scratch { clean, words, units } = &mut *scratch;
        let cleaner = Cleaner::new(self.shingle, self.normalisation);
        let by_words = matches!(self.shingle, Shingle::Words(_));
        let per_mix = if by_words { windows::WORDS_PER_MIX } else { windows::CHARACTERS_PER_MIX };
        let mut found_any = false;
        units.clear();
        while !text.is_empty() {
            let piece;
            (piece, text) = cleaner.split(text, PIECE_BYTES);
            cleaner.clean(piece, clean);
            if by_words {
                words.append(clean, units);
            } else {
                backend.vectorise(
                    #[inline(always)]
                    || units::append_characters(clean, found_any, units),
                );
            }
            // A space counts only once something follows it.
            let held_space = units.pop_if(|last| !by_words && *last == SPACE);
            let is_short = text.is_empty() && !found_any && units.len() < self.shingle.size();
            let size = if is_short { units.len().max(1) } else { self.shingle.size() };
            if units.len() >= size {
                backend.vectorise(
                    #[inline(always)]
                    || windows::append(units, size, per_mix, hashes),
                );
                appended(hashes);
                found_any = true;
                units.drain(..units.len() + 1 - size);
            }
            units.extend(held_space);
        }
        // One enormous word would otherwise pin its memory to the thread.
        if clean.capacity() <= 16 * PIECE_BYTES {
            SCRATCH.set(Some(scratch));
        }
    }

    fn run_kmers(
        &self,
        size: usize,
        sequence: &[u8],
        hashes: &mut Vec<u64>,
        appended: &mut dyn FnMut(&mut Vec<u64>),
    ) {
        let mut kmers = Kmers::new(size, self.normalisation.strip_punctuation);
        let mut found_any = false;
        for piece in sequence.chunks(PIECE_BYTES) {
            let before = hashes.len();
            kmers.append(piece, hashes);
            if hashes.len() > before {
                appended(hashes);
                found_any = true;
            }
        }
        if !found_any && let Some(whole) = kmers.whole(sequence) {
            hashes.push(whole);
            appended(hashes);
        }
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Shingler {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        struct Fields {
            shingle: Shingle,
            normalisation: Normalisation,
        }
        let Fields { shingle, normalisation } = Fields::deserialize(deserializer)?;
        Self::new(shingle, normalisation).map_err(serde::de::Error::custom)
    }
}
