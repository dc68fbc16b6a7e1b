//! A space cut into cells, and where points fall in it.

use lsh_core::Result;
use lsh_simd::round_to_bytes;

use crate::centres::{self, Centres};
use crate::line::Buffer;
use crate::screen::Rough;
use crate::space::{Embedding, Role, Space};
use crate::tables::Tables;

#[derive(Debug, Clone)]
pub(crate) struct Partition {
    pub(crate) space: Space,
    pub(crate) centres: Centres,
}

/// Memory that [`Partition::locate`] reuses.
#[derive(Debug, Default)]
pub(crate) struct Locator {
    embedded: Buffer,
    placer: Placer,
}

/// Memory for the place of an embedded point.
#[derive(Debug, Default)]
pub(crate) struct Placer {
    bytes: Buffer,
    tables: Tables,
    scores: [Buffer; 2],
}

/// Where one point lies.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place<'a> {
    pub(crate) embedding: Embedding,
    pub(crate) embedded: &'a [f32],
    pub(crate) bytes: &'a [i8],
    pub(crate) size: Size,
    pub(crate) tables: &'a Tables,
    pub(crate) rough: Rough<'a>,
}

impl Placer {
    pub(crate) fn place<'a>(&'a mut self, centres: &Centres, embedded: &'a [f32]) -> Place<'a> {
        let bytes = self.bytes.take(embedded.len());
        let step = round_to_bytes(embedded, i8::MAX, bytes);
        let size = Size { square: centres::square(bytes, step), step };
        self.tables.set(embedded);
        let rough = centres.screen.score(&self.tables, &mut self.scores);
        Place { embedding: Embedding::Placed, embedded, bytes, size, tables: &self.tables, rough }
    }
}

/// How large a rounded point is, and how coarse.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Size {
    /// Its squared length.
    pub(crate) square: f32,
    /// What the coordinates were rounded to multiples of.
    pub(crate) step: f32,
}

impl Size {
    /// How much rounding can add to the distance from this point to a near one.
    #[inline]
    pub(crate) fn rounding(self, length: usize) -> f32 {
        self.step * (length as f32 / 3.0).sqrt()
    }
}

impl Partition {
    /// Calls `visit` with the position and the place of each point in turn.
    pub(crate) fn locate<'a>(
        &self,
        points: impl Iterator<Item = &'a [f32]>,
        role: Role,
        Locator { embedded, placer }: &mut Locator,
        mut visit: impl FnMut(usize, &Place<'_>) -> Result<()>,
    ) -> Result<()> {
        let embedded = embedded.take(self.space.length());
        points.enumerate().try_for_each(|(at, point)| {
            let embedding = self.space.embed((point, role), embedded);
            visit(at, &Place { embedding, ..placer.place(&self.centres, embedded) })
        })
    }
}
