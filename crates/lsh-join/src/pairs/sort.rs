//! An external merge sort of links by their first row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::tape::{Tape, room};
use crate::{Result, ScoredPair, Settings, parallel};

pub(super) struct Sorter {
    unsorted: Vec<ScoredPair>,
    room: usize,
    tape: Tape,
    runs: Vec<Range<usize>>,
}

impl Sorter {
    pub(super) fn new(settings: &Settings<'_>) -> Self {
        Self { unsorted: Vec::new(), room: room(settings), tape: Tape::new(0), runs: Vec::new() }
    }

    fn sort(&mut self) {
        parallel::sort_by_key(&mut self.unsorted, |link| link.a);
    }

    pub(super) fn extend(&mut self, links: &[ScoredPair]) -> Result<()> {
        if self.unsorted.len() + links.len() > self.room && !self.unsorted.is_empty() {
            self.sort();
            self.runs.push(self.tape.append(&self.unsorted)?);
            self.unsorted.clear();
        }
        self.unsorted.extend_from_slice(links);
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Merge> {
        self.sort();
        let piece = (self.room / self.runs.len().max(1)).max(16);
        let spilled =
            self.runs.into_iter().map(|unread| Run { links: Vec::new(), next: 0, unread });
        let last = Run { links: self.unsorted, next: 0, unread: 0..0 };
        let mut runs: Vec<Run> = spilled.chain([last]).collect();
        let mut heads = BinaryHeap::new();
        for (number, run) in runs.iter_mut().enumerate() {
            heads.extend(run.head(&self.tape, piece)?.map(|link| Reverse((link.a, number))));
        }
        Ok(Merge { tape: self.tape, piece, runs, heads, links: Vec::new() })
    }
}

/// A sorted run: the links at hand, and those still on the tape.
struct Run {
    links: Vec<ScoredPair>,
    next: usize,
    unread: Range<usize>,
}

impl Run {
    fn head(&mut self, tape: &Tape, piece: usize) -> Result<Option<ScoredPair>> {
        if self.next == self.links.len() && !self.unread.is_empty() {
            let end = self.unread.end.min(self.unread.start + piece);
            tape.read(self.unread.start..end, &mut self.links)?;
            (self.next, self.unread.start) = (0, end);
        }
        Ok(self.links.get(self.next).copied())
    }
}

pub(super) struct Merge {
    tape: Tape,
    /// The links of a run that are read at once.
    piece: usize,
    runs: Vec<Run>,
    /// The next row of each run that has one.
    heads: BinaryHeap<Reverse<(u32, usize)>>,
    links: Vec<ScoredPair>,
}

impl Merge {
    /// Hands `sink` all the links of each row before `end`, a row at a time.
    pub(super) fn take_before(
        &mut self,
        end: u32,
        mut sink: impl FnMut(&[ScoredPair]) -> Result<()>,
    ) -> Result<()> {
        while let Some(&Reverse((row, number))) = self.heads.peek().filter(|head| head.0.0 < end) {
            self.heads.pop();
            let run = &mut self.runs[number];
            while let Some(link) = run.head(&self.tape, self.piece)? {
                if link.a != row {
                    self.heads.push(Reverse((link.a, number)));
                    break;
                }
                self.links.push(link);
                run.next += 1;
            }
            if self.heads.peek().is_none_or(|head| head.0.0 != row) {
                sink(&self.links)?;
                self.links.clear();
            }
        }
        Ok(())
    }
}
