//! Union-find with path halving, which many threads can build at once.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// Disjoint sets of rows. A set's root is its first row, whatever the order of the links.
#[derive(Debug)]
pub struct Components {
    // A parent is never after its child, so no order of updates can make a cycle.
    parents: Vec<AtomicU32>,
}

impl Components {
    /// `rows` rows, each alone.
    #[must_use]
    pub fn new(rows: u32) -> Self {
        Self { parents: (0..rows).map(AtomicU32::new).collect() }
    }

    /// The first row of the set that holds `row`.
    #[inline]
    #[must_use]
    pub fn root(&self, mut row: u32) -> u32 {
        loop {
            let parent = self.parents[row as usize].load(Relaxed);
            let grandparent = self.parents[parent as usize].load(Relaxed);
            if parent == grandparent {
                return parent;
            }
            self.parents[row as usize].store(grandparent, Relaxed);
            row = grandparent;
        }
    }

    /// Merges the sets of `a` and `b`, and returns the root.
    pub fn link(&self, mut a: u32, mut b: u32) -> u32 {
        loop {
            (a, b) = (self.root(a), self.root(b));
            let (first, later) = (a.min(b), a.max(b));
            let parent = &self.parents[later as usize];
            if a == b || parent.compare_exchange(later, first, Relaxed, Relaxed).is_ok() {
                return first;
            }
        }
    }
}
