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
}
