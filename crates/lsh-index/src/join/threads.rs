//! Sharing work among threads, when the `rayon` feature is on.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

#[cfg(feature = "rayon")]
use rayon::prelude::*;

/// Results that may wait for the sink before workers stop taking new items.
const WAVE: usize = 1 << 18;

pub(super) fn for_each_mut<T: Send>(items: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    #[cfg(feature = "rayon")]
    let items = items.par_iter_mut().with_max_len(1);
    #[cfg(not(feature = "rayon"))]
    let items = items.iter_mut();
    items.enumerate().for_each(|(position, item)| work(position, item));
}

pub(super) fn threads() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    1
}

struct Worker<'a, S, T, E> {
    state: &'a mut S,
    results: Vec<T>,
    /// Each item that gave results, and where they lie.
    spans: Vec<(usize, std::ops::Range<usize>)>,
    failure: Option<(usize, E)>,
}

/// Runs `work` on the items `0..items` in parallel, one thread for each of `states`, and hands what
/// it appends to `sink` in the items' order. Memory stays bounded however many results there are.
/// The error returned is that of the earliest item.
pub fn in_order<S: Send, T: Send, E: Send>(
    items: usize,
    states: &mut [S],
    work: impl Fn(&mut S, usize, &mut Vec<T>) -> Result<(), E> + Sync,
    mut sink: impl FnMut(&[T]) -> Result<(), E>,
) -> Result<(), E> {
    assert!(!states.is_empty(), "work needs at least one worker");
    let worker = |state| Worker { state, results: Vec::new(), spans: Vec::new(), failure: None };
    let mut workers: Vec<_> = states.iter_mut().map(worker).collect();
    let next = AtomicUsize::new(0);
    while next.load(Relaxed) < items {
        let waiting = AtomicUsize::new(0);
        for_each_mut(&mut workers, |_, worker| {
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
                    worker.spans.push((item, start..worker.results.len()));
                    waiting.fetch_add(worker.results.len() - start, Relaxed);
                }
            }
        });
        let failures = workers.iter_mut().filter_map(|worker| worker.failure.take());
        if let Some((_, error)) = failures.min_by_key(|failure| failure.0) {
            return Err(error);
        }
        let mut spans = Vec::new();
        for Worker { results, spans: own, .. } in &mut workers {
            let results = &*results;
            spans.extend(own.drain(..).map(|(item, span)| (item, &results[span])));
        }
        spans.sort_by_key(|span| span.0);
        spans.into_iter().try_for_each(|(_, results)| sink(results))?;
    }
    Ok(())
}
