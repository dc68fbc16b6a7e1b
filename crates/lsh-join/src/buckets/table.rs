//! The rows that each row meets.

use lsh_core::{Error, Result};

use super::entry::{Entry, runs, shared_runs};
use crate::parallel::for_each_mut;

/// The buckets of several tables, reached from their rows. Buckets of one row are not stored.
#[derive(Debug, Clone)]
pub struct Buckets {
    /// Bucket i keeps its ordinary rows in list 2i, and its weak rows in list 2i + 1.
    lists: Vec<List>,
    members: Vec<u32>,
    /// Row r belongs to the lists `homes[home_bounds[r]..home_bounds[r + 1]]`.
    home_bounds: Vec<u32>,
    homes: Vec<u32>,
}

#[derive(Debug, Clone, Copy)]
struct List {
    start: u32,
    end: u32,
}

impl Buckets {
    /// Groups the entries of each table. Their rows must be below `rows`.
    ///
    /// # Errors
    ///
    /// A row is out of range, or there are 2^32 entries or more.
    pub fn new(rows: usize, mut tables: Vec<Vec<Entry>>) -> Result<Self> {
        for_each_mut(&mut tables, |entries| {
            let _ = shared_runs(entries);
            entries.shrink_to_fit();
        });
        let total: usize = tables.iter().flat_map(|table| runs(table)).map(<[_]>::len).sum();
        if total >= u32::MAX as usize {
            return Err(Error::parameter("the number of bucket entries", "below 2^32", total));
        }
        let (mut lists, mut members) = (Vec::new(), Vec::with_capacity(total));
        for table in tables {
            for run in runs(&table) {
                let start = members.len() as u32;
                let weak = start + run.partition_point(|entry| !entry.is_weak()) as u32;
                members.extend(run.iter().map(|entry| entry.row()));
                lists.push(List { start, end: weak });
                lists.push(List { start: weak, end: members.len() as u32 });
            }
        }
        // Each bound starts as its row's end, and is counted down to its start.
        let mut home_bounds = vec![0u32; rows + 1];
        for &row in &members {
            *home_bounds[..rows].get_mut(row as usize).ok_or(Error::UnknownId(row))? += 1;
        }
        for row in 0..rows {
            home_bounds[row + 1] += home_bounds[row];
        }
        let mut homes = vec![0; total];
        for (list, home) in lists.iter().zip(0..) {
            for &row in &members[list.start as usize..list.end as usize] {
                home_bounds[row as usize] -= 1;
                homes[home_bounds[row as usize] as usize] = home;
            }
        }
        Ok(Self { lists, members, home_bounds, homes })
    }

    /// The number of entries stored.
    #[must_use]
    pub fn entries(&self) -> usize {
        self.members.len()
    }

    /// How many times two rows meet, over all pairs and buckets.
    #[must_use]
    pub fn meetings(&self) -> u64 {
        let size = |list: &List| u64::from(list.end - list.start);
        let buckets = self.lists.chunks_exact(2).map(|both| (size(&both[0]), size(&both[1])));
        buckets
            .map(|(ordinary, weak)| ordinary * ordinary.saturating_sub(1) / 2 + ordinary * weak)
            .sum()
    }

    /// The lists of rows that `row` meets, which may hold `row` itself. Each is ascending, and
    /// comes with the position of its first row among all the [`entries`](Self::entries).
    #[inline]
    pub fn met_by(&self, row: u32) -> impl Iterator<Item = (usize, &[u32])> {
        let met =
            self.homes[self.home_range(row)].iter().flat_map(|&home| (home & !1)..=(home ^ 1));
        met.map(|list| {
            let List { start, end } = self.lists[list as usize];
            (start as usize, &self.members[start as usize..end as usize])
        })
    }

    /// Hides every row from the others until it is [shown](Self::show).
    pub fn hide_all(&mut self) {
        self.lists.iter_mut().for_each(|list| list.end = list.start);
    }

    /// Lets others meet a hidden row. Rows must be shown in ascending order, each at most once.
    pub fn show(&mut self, row: u32) {
        for position in self.home_range(row) {
            let list = &mut self.lists[self.homes[position] as usize];
            self.members[list.end as usize] = row;
            list.end += 1;
        }
    }

    /// Takes `rows` out of their buckets. They still meet the rows that stay.
    pub(crate) fn remove(&mut self, rows: &[u32]) {
        let mut leaving: Vec<(u32, u32)> = Vec::new();
        for &row in rows {
            leaving.extend(self.homes[self.home_range(row)].iter().map(|&home| (home, row)));
        }
        leaving.sort_unstable();
        for run in leaving.chunk_by(|a, b| a.0 == b.0) {
            let list = &mut self.lists[run[0].0 as usize];
            let (members, mut kept) =
                (&mut self.members[list.start as usize..list.end as usize], 0);
            let mut gone = run.iter().map(|entry| entry.1).peekable();
            for next in 0..members.len() {
                members[kept] = members[next];
                kept += usize::from(gone.next_if_eq(&members[next]).is_none());
            }
            list.end = list.start + kept as u32;
        }
    }

    #[inline]
    fn home_range(&self, row: u32) -> std::ops::Range<usize> {
        self.home_bounds[row as usize] as usize..self.home_bounds[row as usize + 1] as usize
    }

    /// Replaces `found` with the distinct rows from `first` on that `row` meets, in no set order.
    pub fn candidates(&self, row: u32, first: u32, found: &mut Candidates) {
        found.seen.resize(found.seen.len().max(self.home_bounds.len().div_ceil(64)), 0);
        found.rows.clear();
        for (_, list) in self.met_by(row) {
            for &other in &list[list.partition_point(|&other| other < first)..] {
                let (word, bit) = (&mut found.seen[other as usize / 64], 1 << (other % 64));
                if *word & bit == 0 {
                    *word |= bit;
                    found.rows.push(other);
                }
            }
        }
        found.rows.iter().for_each(|&other| found.seen[other as usize / 64] = 0);
    }
}

/// The result of [`Buckets::candidates`], and its scratch space. Keep one for each thread.
#[derive(Debug, Clone, Default)]
pub struct Candidates {
    rows: Vec<u32>,
    seen: Vec<u64>,
}

impl Candidates {
    /// The rows found, for the caller to filter and sort in place.
    pub fn rows(&mut self) -> &mut Vec<u32> {
        &mut self.rows
    }
}
