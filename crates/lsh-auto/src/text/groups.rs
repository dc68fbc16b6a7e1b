//! The groups of linked records.

use lsh_index::join::Components;
use rayon::slice::ParallelSliceMut;

use super::copies::Copies;

/// Sets of original rows, each ascending. A row that is linked to none has a group only if it has
/// copies.
pub(super) struct Groups {
    rows: Vec<u32>,
    bounds: Vec<u32>,
}

impl Groups {
    pub(super) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn get(&self, group: usize) -> &[u32] {
        &self.rows[self.bounds[group] as usize..self.bounds[group + 1] as usize]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|group| self.get(group))
    }

    /// All originals in one group, as the exact join needs them.
    pub(super) fn whole(copies: &Copies, rows: u32) -> Self {
        let rows: Vec<_> = (0..rows).filter(|&row| copies.is_original(row)).collect();
        Self { bounds: vec![0, rows.len() as u32], rows }
    }

    pub(super) fn collect(components: Components, copies: &Copies, rows: u32) -> Self {
        let entry = |root: u32, row: u32| u64::from(root) << 32 | u64::from(row);
        let mut is_needed = vec![false; rows as usize];
        copies.all().iter().for_each(|&(original, _)| is_needed[original as usize] = true);
        let mut entries = Vec::new();
        for row in (0..rows).rev() {
            let root = components.root(row);
            if root != row || is_needed[row as usize] {
                is_needed[root as usize] = true;
                entries.push(entry(root, row));
            }
        }
        drop((components, is_needed));
        entries.par_sort_unstable();
        let mut groups = Self { rows: Vec::with_capacity(entries.len()), bounds: vec![0] };
        for run in entries.chunk_by(|a, b| a >> 32 == b >> 32) {
            groups.rows.extend(run.iter().map(|&entry| entry as u32));
            groups.bounds.push(groups.rows.len() as u32);
        }
        groups
    }
}
