//! A sum for each row, which a query raises as it reads lists. Nothing is cleared between queries:
//! each counts from a base that is above all that the ones before it could reach.

use std::cell::Cell;

use lsh_core::{Error, Result};

/// Sums stop growing at this.
pub(super) const FULL: u32 = 1 << 20;

thread_local! {
    static SPARE: Cell<Option<Box<Accumulator>>> = const { Cell::new(None) };
}

#[derive(Default)]
pub(super) struct Accumulator {
    sums: Vec<u32>,
    /// The base of the last query that claimed each row.
    claims: Vec<u32>,
    base: u32,
    /// The rows whose sums have reached a mark. One that has reached several is here as often.
    pub(super) reached: Vec<u32>,
}

impl Accumulator {
    /// Lends `work` this thread's sums, which are 0 for `rows` rows.
    pub(super) fn with<T>(rows: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut own = SPARE.take().unwrap_or_default();
        if own.base > u32::MAX - 8 * FULL {
            own.sums.clear();
            own.claims.clear();
            own.base = 0;
        }
        let rows = rows.max(own.sums.len());
        own.sums.resize(rows, 0);
        own.claims.resize(rows, 0);
        own.base += FULL;
        own.reached.clear();
        let outcome = work(&mut own);
        SPARE.set(Some(own));
        outcome
    }

    /// Adds amounts of at most [`FULL`] to rows, notes those that thereby reach `mark`, which is from
    /// 1 to [`FULL`], and returns the number of amounts.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        amounts: impl Iterator<Item = (u32, u32)>,
        mark: u32,
    ) -> Result<u64> {
        let (sums, base, mut count) = (&mut self.sums[..], self.base, 0);
        let (mark, full) = (base + mark, base + FULL);
        for (row, amount) in amounts {
            let Some(sum) = sums.get_mut(row as usize) else {
                return Err(Error::damaged("a list holds an unknown row"));
            };
            // The greater of the two. `max` becomes a branch here, which is wrong half of the time.
            let excess = u64::from(*sum).wrapping_sub(base.into());
            let before = base + (excess & !(excess >> 32)) as u32;
            *sum = before + amount;
            if before + amount >= mark {
                *sum = full.min(before + amount);
                if before < mark {
                    self.reached.push(row);
                }
            }
            count += 1;
        }
        Ok(count)
    }

    #[inline]
    pub(super) fn sum(&self, row: u32) -> u32 {
        self.sums[row as usize].saturating_sub(self.base)
    }

    #[inline]
    pub(super) fn is_claimed(&self, row: u32) -> bool {
        self.claims[row as usize] == self.base
    }

    /// Whether this is the first claim on `row`.
    #[inline]
    pub(super) fn claim(&mut self, row: u32) -> bool {
        std::mem::replace(&mut self.claims[row as usize], self.base) != self.base
    }
}
