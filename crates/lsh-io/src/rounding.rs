//! Notices when narrowing to 32-bit floats can change an answer.

/// Above this, a 32-bit float skips whole numbers.
pub(crate) const EXACT_WHOLE: f64 = (1u32 << f32::MANTISSA_DIGITS) as f64;

/// Values above the largest 64-bit integer are measurements, not counts, times or ids.
const LARGEST_WHOLE: f64 = u64::MAX as f64;

/// The error that is let pass, as a share of the spread. Values around zero have 500 times less.
const TOLERANCE: f64 = 1.0 / 65_536.0;

/// Follows numbers that are narrowed to `f32`, and tells whether the user should know. That is so
/// if whole numbers change, or if the error is large beside the differences between records.
///
/// # Example
///
/// ```
/// let mut rounding = lsh_io::Rounding::default();
/// rounding.observe(0, 0.1);
/// rounding.observe(0, -0.7);
/// assert_eq!(rounding.warning(), None);
/// rounding.observe(1, 1_700_000_030.0);
/// assert!(rounding.warning().is_some());
/// ```
#[derive(Debug, Clone, Default)]
pub struct Rounding {
    columns: Vec<Column>,
    /// The largest value above `EXACT_WHOLE` that changed.
    whole: f64,
}

#[derive(Debug, Clone, Copy)]
struct Column {
    low: f64,
    high: f64,
    /// The most that a value changed.
    error: f64,
}

impl Column {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, error: 0.0 };

    /// Plain comparisons are quicker than `f64::min`, and pass over NaN as well.
    #[inline]
    fn include(&mut self, other: Self) {
        self.low = if other.low < self.low { other.low } else { self.low };
        self.high = if other.high > self.high { other.high } else { self.high };
        self.error = if other.error > self.error { other.error } else { self.error };
    }

    fn spread(&self) -> f64 {
        (self.high - self.low).max(0.0)
    }

    /// Equal values are rounded alike, so no difference is off by more than the spread.
    fn loss(&self) -> f64 {
        self.error.min(self.spread())
    }
}

impl Rounding {
    /// Takes the value that a dense vector has in `column`, before it is narrowed.
    #[inline]
    pub fn observe(&mut self, column: usize, value: f64) {
        let error = (f64::from(value as f32) - value).abs();
        if !error.is_finite() {
            return;
        }
        self.observe_sparse(value);
        if column >= self.columns.len() {
            self.columns.resize(column + 1, Column::EMPTY);
        }
        self.columns[column].include(Column { low: value, high: value, error });
    }

    /// Takes a whole dense vector, which is quicker than taking each of its values.
    pub fn observe_row(&mut self, values: &[f64]) {
        if values.iter().fold(false, |any, value| any | (value.abs() > EXACT_WHOLE)) {
            values.iter().enumerate().for_each(|(column, &value)| self.observe(column, value));
        } else {
            self.observe_small(0, values);
        }
    }

    /// Takes the values from `column` on, none of which is above `EXACT_WHOLE`.
    pub(crate) fn observe_small(&mut self, column: usize, values: &[f64]) {
        self.columns.resize(self.columns.len().max(column + values.len()), Column::EMPTY);
        for (column, &value) in self.columns[column..].iter_mut().zip(values) {
            let error = (f64::from(value as f32) - value).abs();
            column.include(Column { low: value, high: value, error });
        }
    }

    /// Takes a value of a sparse vector, whose zeros keep the spread as large as the values.
    #[inline]
    pub fn observe_sparse(&mut self, value: f64) {
        if value.abs() > EXACT_WHOLE && f64::from(value as f32) != value {
            self.observe_whole(value);
        }
    }

    fn observe_whole(&mut self, value: f64) {
        if value.abs() > self.whole.abs() {
            self.whole = value;
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.columns.resize(self.columns.len().max(other.columns.len()), Column::EMPTY);
        self.columns.iter_mut().zip(&other.columns).for_each(|(all, &more)| all.include(more));
        self.observe_whole(other.whole);
    }

    /// What to tell the user, if the rounding so far can change an answer.
    #[must_use]
    pub fn warning(&self) -> Option<String> {
        let worst = self.columns.iter().max_by(|a, b| a.loss().total_cmp(&b.loss()));
        let spread = self.columns.iter().map(Column::spread).fold(0.0, f64::max);
        let effect = if self.whole != 0.0 && self.whole.abs() <= LARGEST_WHOLE {
            format!("turn {} into {}", self.whole, f64::from(self.whole as f32))
        } else {
            let Column { low, high, error } = worst.filter(|it| it.loss() > spread * TOLERANCE)?;
            format!("move values from {low:?} to {high:?} by up to {error:.1e}")
        };
        Some(format!(
            "vectors are compared as 32-bit floats, which {effect}, so distances may be wrong; \
             subtract a typical value from such a column"
        ))
    }
}
