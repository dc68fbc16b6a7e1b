//! What the lists need to know of their records.

use lsh_core::{Hasher, Result};

/// Turns records into the sets that they stand for.
pub trait Decoder: Sync {
    /// Replaces `elements` with those of `record`, in any order and with any repeats.
    ///
    /// # Errors
    ///
    /// The record is damaged.
    fn elements(&self, record: &[u8], elements: &mut Vec<u64>) -> Result<()>;

    /// The distinct elements of `record`, in order.
    ///
    /// # Errors
    ///
    /// The record is damaged.
    fn set(&self, record: &[u8]) -> Result<Vec<u64>> {
        let mut set = Vec::new();
        self.elements(record, &mut set)?;
        set.sort_unstable();
        set.dedup();
        Ok(set)
    }

    /// [`FUNCTIONS`](super::CompactLists::FUNCTIONS) functions under which sets collide as often as
    /// their Jaccard similarity says. They find close sets where even the shortest lists are long.
    fn hasher(&self) -> Option<&dyn Hasher<Point = [u64]>> {
        None
    }
}
