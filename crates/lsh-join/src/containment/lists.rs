//! Many short lists in one array.

use std::ops::Range;

use crate::parallel::for_each_mut;

/// The lists that one task sorts.
const TASK_LISTS: usize = 1024;

/// List i is `values[bounds[i]..bounds[i + 1]]`.
#[derive(Default)]
pub(super) struct Lists<T> {
    bounds: Vec<u32>,
    values: Vec<T>,
}

impl<T: Copy + Default + Send> Lists<T> {
    /// Appends each of fewer than 2^32 values to its list, by a counting sort.
    pub(super) fn new(lists: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        // Each bound lies one place late while it moves from the start of its list to the end.
        let mut bounds = vec![0u32; lists + 2];
        entries.clone().for_each(|(list, _)| bounds[list as usize + 2] += 1);
        for list in 1..bounds.len() {
            bounds[list] += bounds[list - 1];
        }
        let mut values = vec![T::default(); bounds.pop().unwrap_or(0) as usize];
        entries.for_each(|(list, value)| {
            let next = &mut bounds[list as usize + 1];
            values[*next as usize] = value;
            *next += 1;
        });
        Self { bounds, values }
    }

    #[inline]
    pub(super) fn get(&self, list: u32) -> &[T] {
        &self.values[self.bounds[list as usize] as usize..self.bounds[list as usize + 1] as usize]
    }

    /// The number of values in all lists.
    pub(super) fn values(&self) -> usize {
        self.values.len()
    }

    /// Lets `sort` reorder each list, on all threads.
    pub(super) fn sort_each(&mut self, sort: impl Fn(&mut [T]) + Send + Sync) {
        let (lists, mut rest) = (self.bounds.len() - 1, &mut self.values[..]);
        let task = |first: usize| {
            let bounds = &self.bounds[first..=lists.min(first + TASK_LISTS)];
            let length = (bounds[bounds.len() - 1] - bounds[0]) as usize;
            (bounds, rest.split_off_mut(..length).unwrap_or_default())
        };
        let mut tasks: Vec<_> = (0..lists).step_by(TASK_LISTS).map(task).collect();
        for_each_mut(&mut tasks, |(bounds, values)| {
            for ends in bounds.windows(2) {
                sort(&mut values[(ends[0] - bounds[0]) as usize..(ends[1] - bounds[0]) as usize]);
            }
        });
    }
}

impl Lists<u32> {
    /// Takes the values that are `gone` out of these ascending lists, as [`within`](Self::within)
    /// shows them. Returns how many values it read.
    pub(super) fn remove(&mut self, mut lists: Vec<u32>, gone: impl Fn(u32) -> bool) -> u64 {
        lists.sort_unstable();
        lists.dedup();
        let remove = |list: u32| {
            let (length, mut kept) = (self.within(list, &(0..u32::MAX)).len(), 0);
            let values = &mut self.values[self.bounds[list as usize] as usize..][..length];
            for next in 0..length {
                values[kept] = values[next];
                kept += usize::from(!gone(values[next]));
            }
            values[kept..].fill(u32::MAX);
            length as u64
        };
        lists.into_iter().map(remove).sum()
    }

    /// The part of an ascending list that lies in `range`.
    #[inline]
    pub(super) fn within(&self, list: u32, range: &Range<u32>) -> &[u32] {
        let mut list = self.get(list);
        if list.first().is_some_and(|&first| first < range.start) {
            list = &list[list.partition_point(|&value| value < range.start)..];
        }
        if list.last().is_some_and(|&last| last >= range.end) {
            list = &list[..list.partition_point(|&value| value < range.end)];
        }
        list
    }
}
