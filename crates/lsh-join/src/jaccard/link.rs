//! Linking the records that share a band and pass the sketch filter into groups.

use std::ops::Range;

use lsh_core::QueryStats;

use super::bands::{Bands, Slices};
use super::signatures::Signatures;
use super::signer::{Signer, Sketch, SketchFilter};
use crate::buckets::Entry;
use crate::column::Column;
use crate::copies::Copies;
use crate::parallel::{self, extend, for_each};
use crate::partition::Groups;
use crate::{Components, Partition, Result, Settings, Sides};

/// A bucket with more pairs than this for each row is linked whole, without comparing any.
const HOT_PAIRS: u64 = 1024;
/// Ends each bucket in a list of rows.
const END: u32 = u32::MAX;
/// The most rows of buckets that wait for their sketches.
const WAITING_ROWS: usize = 1 << 24;
/// The most sketches that are fetched together from memory. From a file, more is always better.
const FETCHED_ROWS: usize = 1 << 18;
const TASK_ROWS: usize = 1024;

pub(super) fn partition(
    sides: Sides,
    signer: &Signer,
    Signatures { keys, sketches }: Signatures,
    copies: Copies,
    settings: &Settings<'_>,
) -> Result<Partition> {
    let (rows, room, mut stats) = (sides.rows(), settings.quarter_budget(), QueryStats::default());
    stats.hashes = (rows * signer.functions()) as u64;
    let bands = Bands::new(keys, (rows, signer.banding.tables()), &copies, room);
    let components = Components::new(rows as u32);
    let linker = Linker { sides, settings: *settings, sketches, filter: signer.filter, components };
    settings.progress.stage("banding", bands.parts() as u64);
    let most_waiting = (room / 2 / size_of::<u32>()).clamp(1, WAITING_ROWS);
    // Finding buckets and comparing their sketches take turns, so that each has the whole budget.
    let mut next = 0;
    while next < bands.parts() {
        let mut finders: Vec<(QueryStats, Slices)> = parallel::states();
        finders.truncate(bands.threads);
        let mut waiting = Vec::new();
        while next < bands.parts() && waiting.len() < most_waiting {
            let count = bands.threads.min(bands.parts() - next);
            extend(&mut waiting, count, &mut finders, |(stats, slices), item, waiting| {
                let queue = |bucket: &[Entry]| linker.queue(bucket, stats, waiting);
                bands.shared_buckets(next + item, slices, queue)?;
                Ok(settings.progress.advance(1)?)
            })?;
            next += count;
        }
        stats += finders.into_iter().map(|finder| finder.0).sum();
        linker.link_all(&waiting)?;
    }
    let Linker { sketches, components, .. } = linker;
    parallel::drop_both(bands, sketches);
    Ok(Partition { copies, groups: Groups::of(components, sides), stats })
}

struct Linker<'a> {
    sides: Sides,
    settings: Settings<'a>,
    sketches: Column<Sketch>,
    filter: SketchFilter,
    components: Components,
}

impl Linker<'_> {
    /// Appends the bucket's rows and an [`END`] to `waiting`, if its sketches must be compared.
    fn queue(&self, bucket: &[Entry], stats: &mut QueryStats, waiting: &mut Vec<u32>) {
        let rows = bucket.iter().map(|entry| entry.row());
        let (pairs, root) = (self.pairs_in(bucket), self.components.root(bucket[0].row()));
        stats.buckets += 1;
        if pairs > HOT_PAIRS * bucket.len() as u64 {
            rows.fold(root, |root, row| self.components.link(root, row));
            return;
        }
        stats.candidates += pairs;
        // Close records meet in many bands, but need linking only once.
        if pairs > 0 && rows.clone().skip(1).any(|row| self.components.root(row) != root) {
            waiting.extend(rows.chain([END]));
        }
    }

    fn pairs_in(&self, bucket: &[Entry]) -> u64 {
        let size = bucket.len() as u64;
        let Some(split) = self.sides.split() else { return size * (size - 1) / 2 };
        let first_input = bucket.partition_point(|entry| entry.row() < split) as u64;
        first_input * (size - first_input)
    }

    fn link_all(&self, mut waiting: &[u32]) -> Result<()> {
        let rows = self.sides.rows();
        let fitting = 3 * (self.settings.quarter_budget() / size_of::<Sketch>()) / 2;
        let most = if self.sketches.is_spilled() { fitting } else { fitting.min(FETCHED_ROWS) };
        let mut fetched = Fetched::default();
        let mut scratch = parallel::states::<(Vec<_>, Vec<_>)>();
        while !waiting.is_empty() {
            let tasks = fetched.choose(rows, waiting, most.max(rows / 64));
            self.sketches.gather(&fetched.rows, &mut fetched.sketches)?;
            for_each(tasks.len(), &mut scratch, |(sketches, roots), task| -> Result<()> {
                let rows = &waiting[tasks[task].clone()];
                self.link_buckets(rows, &fetched, sketches, roots);
                Ok(self.settings.progress.advance(0)?)
            })?;
            waiting = &waiting[tasks[tasks.len() - 1].end..];
        }
        Ok(())
    }

    fn link_buckets(
        &self,
        rows: &[u32],
        fetched: &Fetched,
        sketches: &mut Vec<Sketch>,
        roots: &mut Vec<u32>,
    ) {
        sketches.clear();
        roots.clear();
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                // Loads that are made together wait for memory together.
                for &row in rows.iter().filter(|&&row| row != END) {
                    sketches.push(*fetched.sketch(row));
                    roots.push(self.components.root(row));
                }
                let mut start = 0;
                for rows in rows.split(|&row| row == END) {
                    let end = start + rows.len();
                    self.link_bucket(rows, &sketches[start..end], &mut roots[start..end]);
                    start = end;
                }
            },
        );
    }

    /// `roots` may be out of date, which only costs a comparison.
    #[inline(always)]
    fn link_bucket(&self, rows: &[u32], sketches: &[Sketch], roots: &mut [u32]) {
        let split = self.sides.split().map(|split| rows.partition_point(|&row| row < split));
        for a in 0..split.unwrap_or(rows.len()) {
            let (sketch, mut root) = (sketches[a], roots[a]);
            let first = split.unwrap_or(a + 1);
            for (other, other_root) in sketches[first..].iter().zip(&mut roots[first..]) {
                if *other_root != root && self.filter.passes(&sketch, other) {
                    root = self.components.link(root, *other_root);
                    *other_root = root;
                }
            }
        }
    }
}

/// The sketches of some rows, each once.
#[derive(Default)]
struct Fetched {
    /// For each 32 rows, a bit for those that are here, and how many are here before them.
    marks: Vec<(u32, u32)>,
    rows: Vec<u32>,
    sketches: Vec<Sketch>,
}

impl Fetched {
    /// Chooses the rows of the first buckets, until there are `most`. Returns those buckets in runs.
    fn choose(&mut self, rows: usize, waiting: &[u32], most: usize) -> Vec<Range<usize>> {
        self.marks.clear();
        self.marks.resize(rows.div_ceil(32), (0, 0));
        let (mut runs, mut start, mut count) = (Vec::new(), 0, 0);
        while start < waiting.len() && count <= most {
            let least = (start + TASK_ROWS).min(waiting.len() - 1);
            let end = least + 1 + waiting[least..].iter().take_while(|&&row| row != END).count();
            for &row in waiting[start..end].iter().filter(|&&row| row != END) {
                let bits = &mut self.marks[row as usize / 32].0;
                count += (!*bits >> (row % 32) & 1) as usize;
                *bits |= 1 << (row % 32);
            }
            runs.push(start..end);
            start = end;
        }
        self.rows.clear();
        for ((bits, before), word) in self.marks.iter_mut().zip(0..) {
            *before = self.rows.len() as u32;
            let mut left = *bits;
            while left != 0 {
                self.rows.push(32 * word + left.trailing_zeros());
                left &= left - 1;
            }
        }
        runs
    }

    #[inline(always)]
    fn sketch(&self, row: u32) -> &Sketch {
        let (bits, before) = self.marks[row as usize / 32];
        &self.sketches[(before + (bits & ((1 << (row % 32)) - 1)).count_ones()) as usize]
    }
}
