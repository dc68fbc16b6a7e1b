//! How an index is built.

use std::fmt;

use lsh_core::{Banding, Progress, Seed, Strings, Want};

/// Unless the user names a radius, an index is tuned for this many neighbours at this recall.
const USUAL_K: usize = 10;
pub(crate) const USUAL_RECALL: f64 = 0.9;

/// How candidates are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// The true distance to every string.
    Scan,
    /// Every string's [profile](crate::QGramProfile), then true distances for those that it leaves.
    ProfileScan,
    /// Multi-index hashing of the profiles.
    MultiIndex,
    /// Tables of distance-based hashes. Their recall is calibrated; the others are exact.
    Tables,
}

/// The settings of an [`EditIndex`](crate::EditIndex). Whatever is left unset is chosen from the data.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub(crate) seed: Seed,
    pub(crate) structure: Option<Structure>,
    pub(crate) banding: Option<Banding>,
    pub(crate) want: Want,
    pub(crate) recall: f64,
    pub(crate) queries: Option<usize>,
    pub(crate) samples: Option<&'a Strings>,
    pub(crate) spare_bytes: usize,
    pub(crate) progress: &'a dyn Progress,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            seed: Seed::default(),
            structure: None,
            banding: None,
            want: Want::Nearest(USUAL_K),
            recall: USUAL_RECALL,
            queries: None,
            samples: None,
            spare_bytes: usize::MAX,
            progress: &(),
        }
    }
}

impl<'a> Options<'a> {
    /// Settings for any number of queries for the ten nearest, at recall 0.9.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the source of all randomness.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Overrides the choice of structure.
    #[must_use]
    pub fn structure(self, structure: Structure) -> Self {
        Self { structure: Some(structure), ..self }
    }

    /// Builds [`Structure::Tables`] with this k and L.
    #[must_use]
    pub fn banding(self, banding: Banding) -> Self {
        Self { banding: Some(banding), ..self.structure(Structure::Tables) }
    }

    /// Tunes the index for queries within this many edits. It still answers any other.
    #[must_use]
    pub fn radius(self, edits: u32) -> Self {
        Self { want: Want::Within(edits.into()), ..self }
    }

    /// Tunes the index for this recall, in (0, 1]. At 1 only exact structures are chosen.
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall, ..self }
    }

    /// Builds no more than this many queries repay, as in a join.
    #[must_use]
    pub fn queries(self, queries: usize) -> Self {
        Self { queries: Some(queries), ..self }
    }

    /// Calibrates on queries like those to come, instead of on the strings themselves.
    #[must_use]
    pub fn sample_queries(self, samples: &'a Strings) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// Limits the memory for each string, beyond the string itself.
    #[must_use]
    pub fn max_bytes_per_string(self, bytes: usize) -> Self {
        Self { spare_bytes: bytes, ..self }
    }

    /// Reports to `progress`, which can cancel the build.
    #[must_use]
    pub fn progress(self, progress: &'a dyn Progress) -> Self {
        Self { progress, ..self }
    }
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("seed", &self.seed)
            .field("structure", &self.structure)
            .field("want", &self.want)
            .field("recall", &self.recall)
            .finish_non_exhaustive()
    }
}
