//! Reading any rows as sets, on all threads.

use std::ops::Range;

use lsh_core::Progress;
use lsh_minhash::Shingle;

use super::options::{count_up_to, is_too_short};
use crate::jaccard::{Corpus, Reader, Record};
use crate::parallel::{self, Pool, in_order};
use crate::{Records, Result, Sides};

/// The text that one thread reads at once, which stays in its own cache.
const TASK_BYTES: u64 = 256 << 10;
const TASK_ROWS: u64 = 1024;
/// The bytes that an element takes while an index is built.
const ELEMENT_BYTES: u64 = 40;
/// The bytes of a usual word, and of a token.
const WORD_BYTES: u64 = 6;

/// The rows of a join. An element is a well-mixed hash.
pub(super) struct Sets<'a> {
    pub(super) corpus: Corpus<'a>,
    pub(super) must_index_first: bool,
    readers: Pool<Reader>,
}

impl<'a> Sets<'a> {
    pub(super) fn new(corpus: Corpus<'a>) -> Self {
        Self { corpus, must_index_first: false, readers: Pool::default() }
    }

    pub(super) fn sides(&self) -> Sides {
        self.corpus.sides()
    }

    /// The rows that can be contained, and those that can contain. In one collection both are all.
    pub(super) fn roles(&self) -> [Range<usize>; 2] {
        let rows = self.corpus.rows();
        match self.sides().split() {
            Some(split) => [0..split as usize, split as usize..rows],
            None => [0..rows, 0..rows],
        }
    }

    /// Whether the first of two collections is the one to index, as the smaller usually is.
    pub(super) fn indexes_first(&self) -> bool {
        let [first, second] = self.roles().map(|rows| self.corpus.bytes(rows));
        self.must_index_first || first < second
    }

    /// The rows that are indexed, and about the bytes that an index of them all takes.
    pub(super) fn indexed(&self) -> (Range<usize>, u64) {
        let [first, second] = self.roles();
        let rows = if self.indexes_first() { first } else { second };
        (rows.clone(), self.index_bytes(self.corpus.bytes(rows)))
    }

    /// About how many bytes these rows hold.
    pub(super) fn bytes_of(&self, rows: &[u32]) -> u64 {
        runs(rows.iter().copied()).map(|run| self.corpus.bytes(run)).sum()
    }

    /// About the most memory that an index of records with this many bytes takes.
    pub(super) fn index_bytes(&self, bytes: u64) -> u64 {
        match self.corpus.shingle() {
            None | Some(Shingle::Words(_)) => bytes / WORD_BYTES * ELEMENT_BYTES,
            Some(_) => bytes * ELEMENT_BYTES,
        }
    }

    /// How many of these rows are best read at once.
    pub(super) fn batch(&self, rows: &[u32]) -> usize {
        (TASK_BYTES * rows.len() as u64 / self.bytes_of(rows).max(1)).clamp(1, TASK_ROWS) as usize
    }

    /// Calls `visit` with the position of each of `rows` and its elements, with their repeats.
    pub(super) fn each(
        &self,
        rows: impl Iterator<Item = u32>,
        mut visit: impl FnMut(usize, &mut Vec<u64>),
    ) -> Result<()> {
        let mut position = 0;
        self.readers.with(|reader| {
            runs(rows).try_for_each(|run| {
                self.corpus.read(run, reader, |elements| {
                    visit(position, elements);
                    position += 1;
                })
            })
        })
    }

    /// Like [`each`](Self::each) with a thread for each of `states`. `sink` gets what `work` appends,
    /// in order. Each row is a step of `progress`.
    pub(super) fn map<S: Send, T: Send>(
        &self,
        (rows, progress): (&[u32], &dyn Progress),
        states: &mut [S],
        work: impl Fn(&mut S, usize, &mut Vec<u64>, &mut Vec<T>) + Sync,
        mut sink: impl FnMut(&[T]),
    ) -> Result<()> {
        let size = self.batch(rows);
        let task = |state: &mut S, task: usize, results: &mut Vec<T>| -> Result<()> {
            let rows = &rows[task * size..rows.len().min((task + 1) * size)];
            self.each(rows.iter().copied(), |position, elements| {
                work(state, task * size + position, elements, results);
            })?;
            Ok(progress.advance(rows.len() as u64)?)
        };
        let (tasks, threads) = (rows.len().div_ceil(size), states.len());
        in_order(tasks, &mut states[..tasks.clamp(1, threads)], task, |results| {
            sink(results);
            Ok(())
        })
    }

    /// How many of the rows that can be contained are [too short](is_too_short) for that.
    pub(super) fn count_too_short(&self, progress: &dyn Progress) -> Result<usize> {
        let ([rows, _], size) = (self.roles().map(|rows| rows.end), TASK_ROWS as usize);
        let mut counts: Vec<(Reader, usize)> = parallel::states();
        parallel::for_each(rows.div_ceil(size), &mut counts, |(reader, count), task| {
            self.corpus.records(
                task * size..rows.min((task + 1) * size),
                reader,
                &mut |record| {
                    if let Record::Text(text) = record {
                        *count += usize::from(is_too_short(text, self.corpus.shingler()));
                    }
                },
            )?;
            Ok::<_, crate::Error>(progress.advance(0)?)
        })?;
        Ok(counts.iter().map(|state| state.1).sum())
    }
}

impl Records for Sets<'_> {
    fn sides(&self) -> Sides {
        self.corpus.sides()
    }

    /// A second collection is cut into parts by this, which matters only if it is indexed.
    fn bytes(&self) -> u64 {
        let ((indexed, bytes), rows) = (self.indexed(), self.corpus.rows());
        match self.indexes_first() {
            true => self.corpus.bytes(0..rows),
            false => (bytes / indexed.len().max(1) as u64).saturating_mul(rows as u64),
        }
    }

    fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(Option<&[u8]>)) -> Result<()> {
        let shingler = self.corpus.shingler();
        let keeps_letters = matches!(shingler.shingle(), Shingle::Words(_) | Shingle::Chars(_));
        let has_elements = |text: &str| {
            keeps_letters && text.bytes().take(8).any(|byte| byte.is_ascii_alphanumeric())
                || count_up_to(1, text, shingler) > 0
        };
        self.readers.with(|reader| {
            self.corpus.records(rows, reader, &mut |record| match record {
                Record::Text(text) => visit(has_elements(text).then_some(text.as_bytes())),
                Record::Set(set) => visit((!set.is_empty()).then(|| bytemuck::cast_slice(set))),
            })
        })
    }
}

/// The runs of consecutive rows, each of which takes one read.
fn runs(rows: impl Iterator<Item = u32>) -> impl Iterator<Item = Range<usize>> {
    let mut rows = rows.map(|row| row as usize).peekable();
    std::iter::from_fn(move || {
        let start = rows.next()?;
        let mut end = start + 1;
        while rows.next_if_eq(&end).is_some() {
            end += 1;
        }
        Some(start..end)
    })
}

/// Lets a job be cancelled during work that is no step of its current stage.
pub(super) struct Uncounted<'a>(pub(super) &'a dyn Progress);

impl Progress for Uncounted<'_> {
    fn advance(&self, _steps: u64) -> lsh_core::Result<()> {
        self.0.advance(0)
    }
}
