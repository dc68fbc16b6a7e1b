//! The entries of sparse vectors.

use crate::{Error, Result};

/// One stored coordinate. A sparse vector is a slice of them in strictly increasing order of index.
#[derive(Debug, Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct SparseEntry {
    /// The coordinate's position.
    pub index: u32,
    /// Its value.
    pub value: f32,
}

impl SparseEntry {
    /// Refuses a vector whose indices do not increase or whose values are not finite.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidPoint`] for the indices, and [`Error::NotFinite`] for a value.
    pub fn check(vector: &[Self]) -> Result<()> {
        if !vector.is_sorted_by(|a, b| a.index < b.index) {
            return Err(Error::InvalidPoint("sparse indices must strictly increase".into()));
        }
        if vector.iter().all(|entry| entry.value.is_finite()) {
            Ok(())
        } else {
            Err(Error::NotFinite)
        }
    }

    /// The two vectors' values at each index that either of them stores, in order.
    #[inline]
    pub fn union<'a>(mut a: &'a [Self], mut b: &'a [Self]) -> impl Iterator<Item = (f32, f32)> {
        std::iter::from_fn(move || match (a.first(), b.first()) {
            (Some(x), Some(y)) => {
                // No branch on the order, which is unpredictable.
                let (from_a, from_b) = (x.index <= y.index, y.index <= x.index);
                (a, b) = (&a[usize::from(from_a)..], &b[usize::from(from_b)..]);
                Some((if from_a { x.value } else { 0.0 }, if from_b { y.value } else { 0.0 }))
            }
            (Some(_), None) => a.split_off_first().map(|x| (x.value, 0.0)),
            (None, _) => b.split_off_first().map(|y| (0.0, y.value)),
        })
    }
}
