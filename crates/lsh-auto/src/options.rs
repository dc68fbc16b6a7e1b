//! The settings of a join or an index.

use std::sync::Arc;

use lsh_core::{Banding, Seed};
use lsh_index::sparse::TfIdf;
use lsh_minhash::{Normalisation, Shingle};

use crate::metric::definition::Cleaning;
use crate::metric::vectors::VectorMetric;
use crate::{Closeness, Data, DataKind, Error, Family, Keep, Metric, Result, Structure, Watch};

/// The settings of a join or an index. Whatever is left unset is chosen from the data.
///
/// Work runs on the current `rayon` thread pool, and its result is the same for any thread count.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The default is Jaccard for texts and sets, cosine for vectors, and Hamming for bit codes.
    pub metric: Option<Metric>,
    /// The p of [`Metric::Minkowski`], above 0 and at most 2. No other metric takes one.
    pub p: Option<f64>,
    /// What counts as close in a join; Jaccard defaults to 0.8. An index is tuned for it.
    pub closeness: Option<Closeness>,
    /// The share of close pairs that a join must find (default 0.99), or of each record's nearest
    /// (default 0.9, or 0.99 within a bound); 1 means exact.
    pub recall: Option<f64>,
    /// Use only structures whose recall follows from theory.
    pub guaranteed: bool,
    /// In de-duplication, keep one record for each connected component.
    pub transitive: bool,
    /// In de-duplication, which record of a cluster stays. The default is the first, or under
    /// containment the one with the most shingles.
    pub keep: Option<Keep>,
    /// A join compares only records that have the same number here, other than
    /// [`NO_BLOCK`](crate::NO_BLOCK). Those of the first collection come before those of a second.
    pub blocks: Option<Arc<[u32]>>,
    /// The source of all randomness.
    pub seed: Seed,
    /// How texts become sets under Jaccard.
    pub shingle: Option<Shingle>,
    /// How texts are cleaned under Jaccard. Edit distance takes `fold`, with or without `keep_case`.
    pub normalisation: Normalisation,
    /// A budget in bytes. Joins work in parts and use temporary files to meet it; indexes shrink.
    pub memory: Option<u64>,
    /// Queries like those to come, on which recall is calibrated instead of on the data. Only
    /// indexes use them, since a join knows its queries.
    pub sample_queries: Option<Data>,
    /// Overrides the planner's choice of hash family, which then runs in tables.
    pub family: Option<Family>,
    /// Overrides the planner's choice of structure.
    pub structure: Option<Structure>,
    /// Overrides the planner's k and L.
    pub banding: Option<Banding>,
    /// The names of the fields that the records came from. An index only stores them, so that its
    /// caller can put the columns of later records in the same order.
    pub fields: Vec<String>,
    /// Receives progress and warnings, and can cancel.
    pub watch: Watch,
    /// Under TF-IDF, the weights of the whole join or of the index, once they are known.
    pub(crate) weights: Option<Arc<TfIdf>>,
    /// In a join of each record with its nearest, the most that a query keeps.
    pub(crate) best: Option<usize>,
    /// The number and the bytes of the texts that the index holds already. A few long ones among
    /// short ones stay texts, or a merge would turn all into sets.
    pub(crate) beside: (usize, usize),
    /// Whether queries come with limits, as they do to every segment but the first.
    pub(crate) has_limits: bool,
}

impl Options {
    /// How `metric` compares dense or sparse vectors.
    pub(crate) fn vectors(&self, metric: Metric, kind: DataKind) -> Result<VectorMetric> {
        metric.vectors(kind, self.p)
    }

    pub(crate) fn join_settings(&self) -> lsh_join::Settings<'_> {
        let settings = lsh_join::Settings::default().blocks(self.blocks.as_deref());
        settings.memory(self.memory).seed(self.seed).progress(&self.watch)
    }

    /// The metric, once it is known to suit the other options.
    pub(crate) fn metric_or(&self, default: Metric) -> Result<Metric> {
        let metric = self.metric.unwrap_or(default);
        let (given, plain) = (self.normalisation, Normalisation::default());
        let mut beyond_folding = given;
        if given.fold {
            (beyond_folding.fold, beyond_folding.keep_case) = (false, false);
        }
        let suits = match metric.definition().cleaning {
            Cleaning::None => self.shingle.is_none() && given == plain,
            Cleaning::Folding => self.shingle.is_none() && beyond_folding == plain,
            Cleaning::Shingles | Cleaning::FoldedShingles => true,
        };
        if !suits {
            return Err(Error::Usage(format!(
                "shingles and text cleaning apply to jaccard, weighted-jaccard, containment and \
                 tfidf, not to {metric}; \
                 only folding applies to edit too"
            )));
        }
        if let (Some(family), []) = (self.family, metric.definition().families) {
            return Err(Error::Usage(format!("no family serves {metric}, so {family} cannot")));
        }
        if metric.takes_p() {
            self.vectors(metric, DataKind::Dense)?;
        } else if self.p.is_some() {
            return Err(Error::Usage(format!("{metric} takes no p")));
        }
        self.closeness.map(|closeness| metric.radius(closeness)).transpose()?;
        Ok(metric)
    }
}
