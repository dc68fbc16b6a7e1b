//! The choices that a containment join can be given, and the shingle that it takes by default.

use lsh_core::{Error, check};
use lsh_minhash::{Normalisation, Shingle, Shingler};

use crate::Result;
use crate::jaccard::{self, Collection, Corpus, Reader, sample_rows};

/// What counts as a pair.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    threshold: Option<f64>,
    shingle: Option<Shingle>,
    normalisation: Normalisation,
}

impl Options {
    /// Pairs with at least this score. With `None`, any two records that share an element are a
    /// pair, and any two can be [neighbours](crate::neighbours).
    #[must_use]
    pub fn new(threshold: impl Into<Option<f64>>) -> Self {
        Self { threshold: threshold.into(), shingle: None, normalisation: Normalisation::default() }
    }

    /// Sets how texts become sets. See [`shingler`](Self::shingler) for the default.
    #[must_use]
    pub fn shingle(self, shingle: impl Into<Option<Shingle>>) -> Self {
        Self { shingle: shingle.into(), ..self }
    }

    /// Sets how texts are cleaned.
    #[must_use]
    pub fn normalisation(self, normalisation: Normalisation) -> Self {
        Self { normalisation, ..self }
    }

    /// What cuts the texts of both sides, when those of `contained` are to be found in others.
    ///
    /// The default is runs of up to five words, as many as suit a sample of `contained`. Runs of
    /// characters would not do, since a long text has most of them. The default also splits words
    /// at punctuation, which differs around a quotation and may touch it.
    ///
    /// # Errors
    ///
    /// The shingle is adaptive or out of range, or a record cannot be read.
    pub fn shingler<'a>(&self, contained: impl Into<Collection<'a>>) -> Result<Shingler> {
        let mut normalisation = self.normalisation;
        let shingle = match self.shingle {
            Some(shingle) if shingle != shingle.plain() => {
                let range = "the same for short and long texts, so without +auto";
                return Err(Error::parameter("the shingle for containment", range, shingle).into());
            }
            Some(shingle) => shingle,
            None => {
                normalisation.split_punctuation = !normalisation.strip_punctuation;
                let words = Shingler::new(Shingle::Words(1), normalisation)?;
                Shingle::Words(default_size(&corpus(contained.into(), None, words)?)?)
            }
        };
        Ok(Shingler::new(shingle, normalisation)?)
    }

    /// The ascending positions, among this many contained texts, of the few that
    /// [`shingler`](Self::shingler) reads. It makes the same choice from those alone.
    #[must_use]
    pub fn sample(contained: usize) -> Vec<usize> {
        sample_rows(contained).collect()
    }

    /// The least score of a pair, once it is known to be in range.
    pub(super) fn least(&self) -> lsh_core::Result<f64> {
        self.threshold.map_or(Ok(0.0), |least| check::fraction("threshold", least).map(|_| least))
    }
}

pub(super) fn corpus<'a>(
    first: Collection<'a>,
    second: Option<Collection<'a>>,
    shingler: Shingler,
) -> Result<Corpus<'a>> {
    let options = jaccard::Options::new(1.0).normalisation(shingler.normalisation());
    Corpus::new(first, second, &options.shingle(shingler.shingle()))
}

/// One changed word should spoil a small share of a text's shingles, and nine texts in ten should
/// be as long as one. But a few very short texts must not make the others match by their vocabulary.
fn default_size(words: &Corpus<'_>) -> Result<usize> {
    let mut reader = Reader::default();
    let length = |row| Ok(words.elements(row, &mut reader)?.len());
    let mut lengths = sample_rows(words.rows()).map(length).collect::<Result<Vec<_>>>()?;
    lengths.retain(|&length| length > 0);
    lengths.sort_unstable();
    let (least, most) = match lengths.get(lengths.len() / 2) {
        None => return Ok(3),
        Some(..2) => (1, 1),
        Some(..12) => (2, 3),
        Some(..40) => (3, 3),
        Some(_) => (3, 5),
    };
    Ok(lengths[lengths.len() / 10].clamp(least, most))
}

/// Whether `text` has fewer words or characters than a shingle, though not none. It is then one
/// element that no longer text has, so only its copies contain it.
#[must_use]
pub fn is_too_short(text: &str, shingler: Shingler) -> bool {
    let (unit, size) = match shingler.shingle() {
        Shingle::Words(size) => (Shingle::Words(1), size),
        Shingle::Chars(size) => (Shingle::Chars(1), size),
        _ => return false,
    };
    let units = Shingler::new(unit, shingler.normalisation());
    units.is_ok_and(|units| (1..size).contains(&count_up_to(size, text, units)))
}

/// The shingles of `text`, or some number from `enough` up. A long text's start usually settles it.
pub(super) fn count_up_to(enough: usize, text: &str, shingler: Shingler) -> usize {
    let (head, mut hashes) = (&text[..text.floor_char_boundary(16 * enough + 16)], Vec::new());
    shingler.hashes(head, &mut hashes);
    if hashes.len() < enough && head.len() < text.len() {
        shingler.hashes(text, &mut hashes);
    }
    hashes.len()
}
