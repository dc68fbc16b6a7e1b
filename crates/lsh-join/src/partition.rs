//! Blocking: the groups of rows within which all pairs lie.

use lsh_core::QueryStats;

use crate::copies::Copies;
use crate::{Settings, Sides};

/// Groups up to this size are one thread's task. All threads share a larger one.
pub(crate) const SMALL_GROUP: usize = 256;

/// The copies among a join's rows, and the groups of the other rows.
#[derive(Debug)]
pub struct Partition {
    pub(crate) copies: Copies,
    pub(crate) groups: Groups,
    pub(crate) stats: QueryStats,
}

impl Partition {
    /// One group of all the rows that `can_match`, with none taken for a copy.
    #[must_use]
    pub fn whole(sides: Sides, can_match: impl Fn(u32) -> bool) -> Self {
        Self::ungrouped(Copies::none(sides, can_match), sides)
    }

    /// The rows of each group in turn. They leave out copies, and what can be in no pair.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.groups.rows.iter().copied()
    }

    pub(crate) fn ungrouped(copies: Copies, sides: Sides) -> Self {
        let rows: Vec<_> =
            (0..sides.rows() as u32).filter(|&row| copies.is_original(row)).collect();
        let groups = Groups { bounds: vec![0, rows.len() as u32], rows };
        Self { copies, groups, stats: QueryStats::default() }
    }
}

/// Sets of original rows, each ascending.
#[derive(Debug)]
pub(crate) struct Groups {
    rows: Vec<u32>,
    bounds: Vec<u32>,
}

impl Groups {
    /// The components that have more than one row.
    #[cfg(feature = "jaccard")]
    pub(crate) fn of(components: crate::Components, sides: Sides) -> Self {
        let entry = |root: u32, row: u32| u64::from(root) << 32 | u64::from(row);
        let (mut is_needed, mut entries) = (vec![false; sides.rows()], Vec::new());
        for row in (0..sides.rows() as u32).rev() {
            let root = components.root(row);
            if root != row || is_needed[row as usize] {
                is_needed[root as usize] = true;
                entries.push(entry(root, row));
            }
        }
        drop((components, is_needed));
        crate::parallel::sort_by_key(&mut entries, |&entry| entry);
        let mut groups = Self { rows: Vec::with_capacity(entries.len()), bounds: vec![0] };
        for run in entries.chunk_by(|a, b| a >> 32 == b >> 32) {
            groups.rows.extend(run.iter().map(|&entry| entry as u32));
            groups.bounds.push(groups.rows.len() as u32);
        }
        groups
    }

    /// The rows of each group that share a block and can make a pair. Sets of fewer than `fewest`
    /// rows are packed into groups of at most `room`.
    pub(crate) fn by_block(
        self,
        sides: Sides,
        (fewest, room): (usize, usize),
        settings: &Settings<'_>,
    ) -> Self {
        let (mut groups, mut pack) = (Self { rows: Vec::new(), bounds: vec![0] }, Vec::new());
        let mut add = |rows: &[u32]| {
            let start = groups.rows.len();
            groups.rows.extend(rows);
            groups.rows[start..].sort_unstable();
            groups.bounds.push(groups.rows.len() as u32);
        };
        for rows in self.iter().map(|rows| settings.by_block(rows)) {
            let blocks = rows.chunk_by(|&a, &b| settings.block(a) == settings.block(b));
            for block in blocks {
                let (first, last) = (block[0], block[block.len() - 1]);
                if !sides.asks(first) || last < sides.first_partner(first) {
                    continue;
                }
                if block.len() >= fewest {
                    add(block);
                    continue;
                }
                if pack.len() + block.len() > room {
                    add(&std::mem::take(&mut pack));
                }
                pack.extend(block);
            }
        }
        add(&pack);
        groups
    }

    fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.bounds.windows(2).map(|ends| &self.rows[ends[0] as usize..ends[1] as usize])
    }

    /// The groups of at most `small` rows, and the others.
    pub(crate) fn by_size(&self, small: usize) -> (Vec<&[u32]>, Vec<&[u32]>) {
        self.iter().filter(|rows| !rows.is_empty()).partition(|rows| rows.len() <= small)
    }
}
