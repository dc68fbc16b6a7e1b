//! From matching slots to a similarity and its uncertainty.

/// An estimate of Jaccard similarity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    value: f64,
    standard_error: f64,
}

impl Estimate {
    pub(super) const NOTHING_SHARED: Self = Self { value: 0.0, standard_error: 0.0 };

    /// Of the slots `compared`, all but `independent` repeat others. Slots that hold different
    /// elements still match with probability `chance`.
    pub(super) fn new(matching: usize, compared: usize, independent: usize, chance: f64) -> Self {
        if independent == 0 {
            return Self::NOTHING_SHARED;
        }
        let (slots, independent) = (compared as f64, independent as f64);
        let value = (matching as f64 / slots - chance) / (1.0 - chance);
        let similarity = value.clamp(0.0, 1.0);
        // Runs of borrowers have geometric lengths at worst; with no borrowing this is 1 / slots.
        let squared_weights = 2.0 / independent - 1.0 / slots;
        let sampling = similarity * (1.0 - similarity) * squared_weights;
        let accidents = (1.0 - similarity) * chance / (1.0 - chance) / slots;
        Self { value, standard_error: (sampling + accidents).sqrt() }
    }

    /// The estimate. To stay unbiased, one from packed signatures can fall below 0.
    #[must_use]
    pub fn value(self) -> f64 {
        self.value
    }

    /// The standard error if the true similarity were [`value`](Self::value), which makes it 0 when
    /// every slot matches. One-permutation schemes sample without replacement, so on short sets
    /// their true error is smaller than this.
    #[must_use]
    pub fn standard_error(self) -> f64 {
        self.standard_error
    }
}
