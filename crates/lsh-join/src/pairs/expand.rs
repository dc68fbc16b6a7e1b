//! From the links between originals to the pairs of all rows.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use lsh_core::Progress;

use super::tape::{Tape, room};
use crate::copies::Copies;
use crate::{Result, ScoredPair, Settings, Sides, parallel};

/// Pairs are delivered once there are this many.
const BATCH: usize = 4096;

pub(super) struct Expander<'a> {
    sides: Sides,
    copies: &'a Copies,
    identical_score: f64,
    progress: &'a dyn Progress,
    sink: &'a mut dyn FnMut(&[ScoredPair]) -> io::Result<()>,
    /// Each row that is still to come and has copies or is one, with its original. The next is last.
    repeated: Vec<(u32, u32)>,
    /// The links of the originals whose copies are still to come.
    kept: HashMap<u32, Range<usize>>,
    tape: Tape,
    pairs: Vec<ScoredPair>,
    delivered: u64,
}

impl<'a> Expander<'a> {
    pub(super) fn new(
        sides: Sides,
        copies: &'a Copies,
        identical_score: f64,
        settings: &Settings<'a>,
        sink: &'a mut dyn FnMut(&[ScoredPair]) -> io::Result<()>,
    ) -> Self {
        let originals = copies.all().chunk_by(|x, y| x.0 == y.0).map(|run| run[0].0);
        let asking = originals.filter(|&original| sides.asks(original));
        let mut repeated: Vec<_> = asking
            .flat_map(|original| copies.rows(original, 0).map(move |row| (row, original)))
            .collect();
        parallel::sort_by_key(&mut repeated, |&(row, _)| !row);
        let (progress, tape) = (settings.progress, Tape::new(room(settings)));
        let (kept, pairs, delivered) = Default::default();
        Self {
            sides,
            copies,
            identical_score,
            progress,
            sink,
            repeated,
            kept,
            tape,
            pairs,
            delivered,
        }
    }

    /// Takes all the links of one original, which comes after those before.
    pub(super) fn add(&mut self, links: &[ScoredPair]) -> Result<()> {
        let row = links[0].a;
        self.repeat_before(row)?;
        if self.repeated.last().is_some_and(|&(next, _)| next == row) {
            self.kept.insert(row, self.tape.append(links)?);
            return Ok(());
        }
        self.list(row, links)
    }

    /// Returns the number of pairs.
    pub(super) fn finish(mut self) -> Result<u64> {
        self.repeat_before(u32::MAX)?;
        self.deliver()?;
        Ok(self.delivered)
    }

    fn repeat_before(&mut self, end: u32) -> Result<()> {
        let mut links = Vec::new();
        while let Some((row, original)) = self.repeated.pop_if(|&mut (row, _)| row < end) {
            links.clear();
            if let Some(range) = self.kept.get(&original) {
                self.tape.read(range.clone(), &mut links)?;
                if self.copies.last(original) == row {
                    self.kept.remove(&original);
                }
            }
            if self.sides.split().is_none() {
                links.push(ScoredPair { a: original, b: original, score: self.identical_score });
            }
            self.list(row, &links)?;
        }
        Ok(())
    }

    fn list(&mut self, a: u32, links: &[ScoredPair]) -> Result<()> {
        let (start, offset) = (self.pairs.len(), self.sides.split().unwrap_or(0));
        for &ScoredPair { b, score, .. } in links {
            let rows = self.copies.rows(b, self.sides.first_partner(a));
            self.pairs.extend(rows.map(|b| ScoredPair { a, b: b - offset, score }));
        }
        self.pairs[start..].sort_unstable_by_key(|pair| pair.b);
        if self.pairs.len() >= BATCH { self.deliver() } else { Ok(()) }
    }

    fn deliver(&mut self) -> Result<()> {
        if !self.pairs.is_empty() {
            (self.sink)(&self.pairs)?;
            self.delivered += self.pairs.len() as u64;
            self.pairs.clear();
        }
        Ok(self.progress.advance(0)?)
    }
}
