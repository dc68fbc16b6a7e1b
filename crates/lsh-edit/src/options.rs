//! How an index is built.

use std::fmt;

use lsh_core::{Banding, Progress, Seed, Strings, Want};

use crate::tolerance::{Tolerance, relative_radius};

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
    /// Inverted lists of deletion neighbourhoods, segments or rare chunks, as suits each length.
    /// They reach to the radius or threshold that the index is tuned for, or else to two edits.
    Signatures,
}

/// The settings of an [`EditIndex`](crate::EditIndex). Whatever is left unset is chosen from the data.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub(crate) seed: Seed,
    pub(crate) structure: Option<Structure>,
    pub(crate) banding: Option<Banding>,
    /// The range that queries will ask for, unless they ask for the nearest.
    pub(crate) tolerance: Option<Tolerance>,
    pub(crate) recall: f64,
    pub(crate) queries: Option<usize>,
    pub(crate) is_self_join: bool,
    pub(crate) nearest: Option<usize>,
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
            tolerance: None,
            recall: USUAL_RECALL,
            queries: None,
            is_self_join: false,
            nearest: None,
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
        Self { tolerance: Some(Tolerance::Edits(edits)), ..self }
    }

    /// Tunes the index for [queries at this similarity](crate::Query::similar), in place of a radius.
    #[must_use]
    pub fn threshold(self, threshold: f64) -> Self {
        Self { tolerance: Some(Tolerance::Share(relative_radius(threshold))), ..self }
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

    /// Prepares for each string to [ask for the later ones](crate::EditIndex::search_after).
    #[must_use]
    pub fn self_join(self, is_self_join: bool) -> Self {
        Self { is_self_join, ..self }
    }

    /// Prepares for queries that want only the `k` nearest, if there is a `k`. Where those are nearer
    /// than the radius or threshold, signatures reach only that far.
    #[must_use]
    pub fn nearest(self, k: Option<usize>) -> Self {
        Self { nearest: k, ..self }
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

    /// What tables are tuned for. They know only counts of edits.
    pub(crate) fn want(&self) -> Want {
        match self.tolerance {
            Some(Tolerance::Edits(edits)) => Want::Within(edits.into()),
            Some(Tolerance::Share(_)) | None => Want::Nearest(USUAL_K),
        }
    }
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("seed", &self.seed)
            .field("structure", &self.structure)
            .field("tolerance", &self.tolerance)
            .field("recall", &self.recall)
            .finish_non_exhaustive()
    }
}
