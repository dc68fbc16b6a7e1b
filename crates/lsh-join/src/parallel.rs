//! Sharing work among threads, when the `rayon` feature is on.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

#[cfg(feature = "rayon")]
use rayon::prelude::*;

/// Results that may wait for the sink before workers stop taking new items.
const WAVE: usize = 1 << 18;

pub(crate) fn for_each_mut<T: Send>(items: &mut [T], work: impl Fn(&mut T) + Send + Sync) {
    #[cfg(feature = "rayon")]
    if items.len() > 1 {
        // No lock is ever contended: each item has one task.
        let items: Vec<_> = items.iter_mut().map(Mutex::new).collect();
        return run_tasks(items.len(), &|task| {
            work(&mut items[task].lock().unwrap_or_else(PoisonError::into_inner));
        });
    }
    items.iter_mut().for_each(work);
}

/// It is not generic, since each copy of rayon's loop is slow to compile.
#[cfg(feature = "rayon")]
fn run_tasks(tasks: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..tasks).into_par_iter().with_max_len(1).for_each(work);
}

pub(crate) fn threads() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    1
}

/// A default value for each thread.
pub(crate) fn states<S: Default>() -> Vec<S> {
    (0..threads()).map(|_| S::default()).collect()
}

pub(crate) fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Sync) {
    #[cfg(feature = "rayon")]
    items.par_sort_unstable_by_key(key);
    #[cfg(not(feature = "rayon"))]
    items.sort_unstable_by_key(key);
}

/// Frees two large values side by side.
#[cfg(feature = "jaccard")]
pub(crate) fn drop_both(a: impl Send, b: impl Send) {
    #[cfg(feature = "rayon")]
    rayon::join(|| drop(a), || drop(b));
    #[cfg(not(feature = "rayon"))]
    drop((a, b));
}

/// Scratch space that threads borrow, and that is freed with its owner.
#[derive(Debug, Default)]
pub(crate) struct Pool<T>(Mutex<Vec<T>>);

impl<T: Default> Pool<T> {
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let free = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = free().pop().unwrap_or_default();
        let result = work(&mut scratch);
        free().push(scratch);
        result
    }
}

/// Runs `work` on each of `0..items`, with one thread for each of `states`.
pub(crate) fn for_each<S: Send, E: Send>(
    items: usize,
    states: &mut [S],
    work: impl Fn(&mut S, usize) -> Result<(), E> + Sync,
) -> Result<(), E> {
    in_order(items, states, |state, item, _: &mut Vec<()>| work(state, item), |_| Ok(()))
}

/// Runs `work` like [`for_each`], and adds what it appends to `all` in the items' order.
pub(crate) fn extend<S: Send, T: Clone + Send>(
    all: &mut Vec<T>,
    items: usize,
    states: &mut [S],
    work: impl Fn(&mut S, usize, &mut Vec<T>) -> crate::Result<()> + Sync,
) -> crate::Result<()> {
    in_order(items, states, work, |results| {
        all.extend_from_slice(results);
        Ok(())
    })
}

/// Where the results of one item lie.
struct Span {
    item: usize,
    worker: usize,
    results: Range<usize>,
}

/// It is not generic, so that the sort is compiled once.
fn sort_spans(spans: &mut [Span]) {
    spans.sort_by_key(|span| span.item);
}

struct Worker<'a, S, T, E> {
    number: usize,
    state: &'a mut S,
    results: Vec<T>,
    spans: Vec<Span>,
    failure: Option<(usize, E)>,
}

/// Runs `work` on the items `0..items` in parallel, one thread for each of `states`, and hands what
/// it appends to `sink` in the items' order. Memory stays bounded however many results there are.
///
/// # Errors
///
/// That of the earliest item that fails, or of `sink`.
pub fn in_order<S: Send, T: Send, E: Send>(
    items: usize,
    states: &mut [S],
    work: impl Fn(&mut S, usize, &mut Vec<T>) -> Result<(), E> + Sync,
    mut sink: impl FnMut(&[T]) -> Result<(), E>,
) -> Result<(), E> {
    assert!(!states.is_empty(), "work needs at least one worker");
    let worker = |(number, state)| Worker {
        number,
        state,
        results: Vec::new(),
        spans: Vec::new(),
        failure: None,
    };
    let mut workers: Vec<_> = states.iter_mut().enumerate().map(worker).collect();
    let next = AtomicUsize::new(0);
    while next.load(Relaxed) < items {
        let waiting = AtomicUsize::new(0);
        for_each_mut(&mut workers, |worker| {
            worker.results.clear();
            while waiting.load(Relaxed) < WAVE {
                let (item, start) = (next.fetch_add(1, Relaxed), worker.results.len());
                if item >= items {
                    break;
                }
                if let Err(error) = work(worker.state, item, &mut worker.results) {
                    worker.failure = Some((item, error));
                    waiting.fetch_add(WAVE, Relaxed);
                } else if worker.results.len() > start {
                    let results = start..worker.results.len();
                    worker.spans.push(Span { item, worker: worker.number, results });
                    waiting.fetch_add(worker.results.len() - start, Relaxed);
                }
            }
        });
        let failures = workers.iter_mut().filter_map(|worker| worker.failure.take());
        if let Some((_, error)) = failures.min_by_key(|failure| failure.0) {
            return Err(error);
        }
        let mut spans = Vec::new();
        workers.iter_mut().for_each(|worker| spans.append(&mut worker.spans));
        sort_spans(&mut spans);
        spans.into_iter().try_for_each(|span| sink(&workers[span.worker].results[span.results]))?;
    }
    Ok(())
}
