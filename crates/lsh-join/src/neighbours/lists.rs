//! The nearest rows that each query has found so far, in memory or in a temporary file.

use std::io;

use bytemuck::{Pod, Zeroable};
use lsh_core::{Answer, Neighbour};

use crate::column::Column;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Slot {
    distance: f64,
    row: u64,
}

const VACANT: Slot = Slot { distance: f64::INFINITY, row: 0 };

/// A list of at most `width` neighbours for each query, nearest first and then by row.
pub(super) struct Lists {
    slots: Column<Slot>,
    width: usize,
    /// The queries from here on have no list yet.
    written: usize,
}

impl Lists {
    /// The lists go to a file if they take more than `room` bytes.
    pub(super) fn new(queries: usize, width: usize, room: usize) -> io::Result<Self> {
        let slots = queries.saturating_mul(width);
        Ok(Self { slots: Column::new(slots, slots > room / size_of::<Slot>())?, width, written: 0 })
    }

    /// Merges `answers` into the lists from that of query `first` on. The first answers of all
    /// queries must come in order, before any other.
    pub(super) fn merge(&mut self, first: usize, answers: Vec<Answer>) -> io::Result<()> {
        let (mut list, mut slots) = (Vec::new(), Vec::new());
        for (answer, query) in answers.into_iter().zip(first..) {
            self.read(query, &mut list)?;
            list.extend(answer.neighbours);
            list.sort();
            slots.clear();
            slots.extend(list.iter().map(|it| Slot { distance: it.distance, row: it.id.into() }));
            slots.resize(self.width, VACANT);
            self.slots.write(query * self.width, &slots)?;
            self.written = self.written.max(query + 1);
        }
        Ok(())
    }

    /// Replaces `list` with that of `query`.
    pub(super) fn read(&self, query: usize, list: &mut Vec<Neighbour>) -> io::Result<()> {
        list.clear();
        if query >= self.written {
            return Ok(());
        }
        self.slots.scan(query * self.width..(query + 1) * self.width, |_, slots| {
            let taken = slots.iter().filter(|slot| slot.distance.is_finite());
            list.extend(taken.map(|it| Neighbour { id: it.row as u32, distance: it.distance }));
        })
    }
}
