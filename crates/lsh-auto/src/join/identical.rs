//! Collapsing identical records, so that a million copies cost no more than one.

use ahash::AHashMap;

use crate::{Data, Result};

/// The groups of identical records, numbered in order of first appearance.
pub(super) struct Groups {
    group_of: Vec<u32>,
    /// Group g is `members[starts[g]..starts[g + 1]]`, in increasing order.
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    /// The groups of `data`, and one record of each.
    pub(super) fn collapse(data: Data) -> Result<(Self, Data)> {
        let mut seen = AHashMap::with_capacity(data.len());
        let mut group_of = Vec::with_capacity(data.len());
        for row in 0..data.len() {
            let next = seen.len() as u32;
            group_of.push(*seen.entry(data.bytes(row)?).or_insert(next));
        }
        let mut starts = vec![0; seen.len() + 1];
        drop(seen);
        for &group in &group_of {
            starts[group as usize + 1] += 1;
        }
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut members: Vec<u32> = (0..data.len() as u32).collect();
        members.sort_by_key(|&row| group_of[row as usize]);
        let groups = Self { group_of, starts, members };
        if groups.len() == data.len() {
            return Ok((groups, data));
        }
        let firsts = data.select((0..groups.len() as u32).map(|g| groups.first(g) as usize))?;
        Ok((groups, firsts))
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The group of each record.
    pub(super) fn of_records(&self) -> &[u32] {
        &self.group_of
    }

    pub(super) fn members(&self, group: u32) -> &[u32] {
        &self.members
            [self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize]
    }

    pub(super) fn first(&self, group: u32) -> u32 {
        self.members(group)[0]
    }

    pub(super) fn members_after(&self, group: u32, row: u32) -> &[u32] {
        let members = self.members(group);
        &members[members.partition_point(|&member| member <= row)..]
    }
}
