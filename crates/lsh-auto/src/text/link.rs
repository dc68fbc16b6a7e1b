//! Linking the records that share a band and pass the sketch filter into groups.

use lsh_index::join::{Components, Entry, shared_runs};
use rayon::slice::ParallelSliceMut;

use super::copies::{Copies, part_of};
use super::job::{Job, Worker, for_each};
use super::signatures::Signatures;
use super::signer::{Sketch, SketchFilter};
use crate::Result;

/// A bucket with more pairs than this for each row is linked whole, without comparing any.
const HOT_PAIRS: u64 = 1024;
/// Rows whose sketches are fetched from memory together.
const BATCH_ROWS: usize = 2048;
/// An entry with its share of the bitmap that drops lone keys.
const ENTRY_BYTES: usize = 16;
const GATHERED_BYTES: usize = size_of::<Sketch>() + 16;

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

    fn collect(components: Components, copies: &Copies, rows: u32) -> Self {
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

/// Without signatures, as in the exact join, all rows form one group.
pub(super) fn groups(
    job: &Job,
    signatures: Option<Signatures>,
    copies: &Copies,
    workers: &mut [Worker],
) -> Result<Groups> {
    let rows = job.corpus.rows() as u32;
    let Some((signatures, signer)) = signatures.zip(job.signer()) else {
        let rows: Vec<_> = (0..rows).filter(|&row| copies.is_original(row)).collect();
        return Ok(Groups { bounds: vec![0, rows.len() as u32], rows });
    };
    let bands = signer.banding.tables();
    // Each thread sweeps whole columns, so under a tight budget a few with more room do better.
    let threads = workers.len().min(bands).min(job.quarter_budget().div_ceil(rows as usize + 1));
    let room = job.quarter_budget() / threads;
    let linker = Linker {
        job,
        copies,
        filter: signer.filter,
        components: Components::new(rows),
        parts: Job::parts(rows as usize * ENTRY_BYTES, room),
        batch_rows: match signatures.sketches.is_spilled() {
            true => (room / GATHERED_BYTES).max(rows as usize / 64),
            false => BATCH_ROWS,
        },
        signatures,
    };
    job.options.watch.stage("banding", bands as u64);
    let mut workers: Vec<_> = workers[..threads]
        .iter_mut()
        .map(|worker| (worker, Vec::new(), Batch::default()))
        .collect();
    for_each(bands, &mut workers, |(worker, entries, batch), band| {
        linker.link_band(band, worker, entries, batch)?;
        Ok(job.options.watch.advance(1)?)
    })?;
    drop((workers, linker.signatures));
    Ok(Groups::collect(linker.components, copies, rows))
}

/// Buckets that wait for their sketches.
#[derive(Default)]
struct Batch {
    rows: Vec<u32>,
    ends: Vec<usize>,
    sketches: Vec<Sketch>,
    roots: Vec<u32>,
}

struct Linker<'a> {
    job: &'a Job<'a>,
    signatures: Signatures,
    copies: &'a Copies,
    filter: SketchFilter,
    components: Components,
    parts: usize,
    batch_rows: usize,
}

impl Linker<'_> {
    fn link_band(
        &self,
        band: usize,
        worker: &mut Worker,
        entries: &mut Vec<Entry>,
        batch: &mut Batch,
    ) -> Result<()> {
        let rows = self.job.corpus.rows();
        for part in 0..self.parts {
            entries.clear();
            self.signatures.keys.scan(band * rows..(band + 1) * rows, |start, keys| {
                self.append_part(part, start as u32, keys, entries);
            })?;
            for bucket in shared_runs(entries) {
                let pairs = self.pairs_in(bucket);
                worker.stats.buckets += 1;
                if pairs > HOT_PAIRS * bucket.len() as u64 {
                    bucket.iter().fold(bucket[0].row(), |root, entry| {
                        self.components.link(root, entry.row())
                    });
                } else if pairs > 0 {
                    worker.stats.candidates += pairs;
                    self.queue(bucket, batch)?;
                }
            }
        }
        self.flush(batch)
    }

    fn append_part(&self, part: usize, first_row: u32, keys: &[u32], entries: &mut Vec<Entry>) {
        // Which part a key is in cannot be predicted, so each entry is written and then counted.
        let mut chosen = [Entry::new(0, 0); 256];
        for (piece, keys) in keys.chunks(chosen.len()).enumerate() {
            let mut count = 0;
            for (&key, row) in keys.iter().zip(first_row + (piece * chosen.len()) as u32..) {
                chosen[count % 256] = Entry::new(key, row);
                count +=
                    usize::from((part_of(key, self.parts) == part) & self.copies.is_original(row));
            }
            entries.extend_from_slice(&chosen[..count]);
        }
    }

    fn pairs_in(&self, bucket: &[Entry]) -> u64 {
        let size = bucket.len() as u64;
        let Some(split) = self.job.corpus.split() else { return size * (size - 1) / 2 };
        let first_input = bucket.partition_point(|entry| entry.row() < split) as u64;
        first_input * (size - first_input)
    }

    fn queue(&self, bucket: &[Entry], batch: &mut Batch) -> Result<()> {
        // Close records meet in many bands, but need linking only once.
        let root = self.components.root(bucket[0].row());
        if bucket[1..].iter().all(|entry| self.components.root(entry.row()) == root) {
            return Ok(());
        }
        batch.rows.extend(bucket.iter().map(|entry| entry.row()));
        batch.ends.push(batch.rows.len());
        if batch.rows.len() >= self.batch_rows { self.flush(batch) } else { Ok(()) }
    }

    fn flush(&self, batch: &mut Batch) -> Result<()> {
        let Batch { rows, ends, sketches, roots } = batch;
        self.signatures.sketches.gather(rows, sketches)?;
        roots.clear();
        roots.extend(rows.iter().map(|&row| self.components.root(row)));
        let mut start = 0;
        lsh_simd::Backend::current().vectorise(
            #[inline(always)]
            || {
                for end in ends.drain(..) {
                    self.link_bucket(
                        &rows[start..end],
                        &sketches[start..end],
                        &mut roots[start..end],
                    );
                    start = end;
                }
            },
        );
        rows.clear();
        Ok(self.job.options.watch.advance(0)?)
    }

    /// `roots` may be out of date, which only costs a comparison.
    #[inline(always)]
    fn link_bucket(&self, rows: &[u32], sketches: &[Sketch], roots: &mut [u32]) {
        let split = self.job.corpus.split().map(|split| rows.partition_point(|&row| row < split));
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
