//! The stages of a text join, planned from [`Options`].

use lsh_join::jaccard::{SignedText, Stages};

use super::jaccard;
use crate::goal::Goal;
use crate::{Error, Metric, Options, Plan, Result};

/// An exact plan verifies every pair, which is hopeless for more texts than this.
const MOST_EXACT: usize = 2000;

/// The [`Stages`] of a Jaccard join that runs on several machines, with the options and the plan of
/// this crate.
#[derive(Debug, Clone)]
pub struct TextJoin(Stages);

impl TextJoin {
    /// The length of a sketch.
    pub const SKETCH_BYTES: usize = Stages::SKETCH_BYTES;

    /// See [`Stages::sample`].
    #[must_use]
    pub fn sample(records: usize, options: &Options) -> Vec<usize> {
        Stages::sample(records, options.seed)
    }

    /// Plans for `records` texts as [`pairs`](crate::pairs) does, from their
    /// [`sample`](Self::sample). To make a plan again elsewhere, put its shingle, structure and
    /// banding in `options`, and give no records.
    ///
    /// # Errors
    ///
    /// The options are not those of a Jaccard join, or ask for an exact one of many texts.
    pub fn new(records: usize, sample: &[&str], options: &Options) -> Result<Self> {
        Self::planned(records, options, |wanted| {
            Stages::new(records, sample, wanted, &options.join_settings())
        })
    }

    /// Plans as [`pairs_between`](crate::pairs_between) does for `first` texts and `second` others,
    /// from the [`sample`](Self::sample) of the two end to end.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn between(
        first: usize,
        second: usize,
        sample: &[&str],
        options: &Options,
    ) -> Result<Self> {
        Self::planned(first.saturating_add(second), options, |wanted| {
            Stages::between(first, second, sample, wanted, &options.join_settings())
        })
    }

    fn planned(
        records: usize,
        options: &Options,
        plan: impl FnOnce(&lsh_join::jaccard::Options) -> lsh_join::Result<Stages>,
    ) -> Result<Self> {
        let goal = Goal::new(Metric::Jaccard, options)?;
        if goal.metric != Metric::Jaccard {
            return Err(Error::Usage(format!("a text join uses jaccard, not {}", goal.metric)));
        }
        let stages = plan(&jaccard::options(goal, options)?)?;
        if stages.plan().banding.is_none() && records > MOST_EXACT {
            return Err(Error::Usage(format!(
                "an exact distributed join takes at most {MOST_EXACT} texts; \
                 ask for a recall below 1, or a higher threshold"
            )));
        }
        Ok(Self(stages))
    }

    /// What was chosen.
    #[must_use]
    pub fn plan(&self) -> Plan {
        jaccard::describe(Metric::Jaccard, self.0.plan())
    }

    /// See [`Stages::sign`].
    #[must_use]
    pub fn sign(&self, text: &str) -> Option<SignedText> {
        self.0.sign(text)
    }

    /// See [`Stages::filter`].
    ///
    /// # Errors
    ///
    /// The three slices differ in their number of sketches.
    pub fn filter(
        &self,
        tiles: &[u64],
        seconds: &[bool],
        sketches: &[u8],
    ) -> Result<Vec<(usize, usize)>> {
        Ok(self.0.filter(tiles, seconds, sketches)?)
    }

    /// See [`Stages::verify`].
    #[must_use]
    pub fn verify(&self, a: &str, b: &str) -> Option<f64> {
        self.0.verify(a, b)
    }

    /// See [`Stages::similarity`].
    #[must_use]
    pub fn similarity(&self, a: &str, b: &str) -> f64 {
        self.0.similarity(a, b)
    }

    #[doc(hidden)]
    pub fn thin(pairs: impl IntoIterator<Item = (u32, u32)>) -> Vec<usize> {
        lsh_join::greedy_drops(&Vec::from_iter(pairs))
    }
}
