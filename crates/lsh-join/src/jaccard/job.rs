//! What every stage of one join shares.

use std::sync::atomic::AtomicIsize;

use super::corpus::{Corpus, Reader};
use super::signer::Signer;
use crate::parallel::Pool;

pub(super) struct Job<'a> {
    pub(super) corpus: Corpus<'a>,
    pub(super) radius: f64,
    /// The exact join has none.
    pub(super) signer: Option<Signer>,
    /// The bytes that groups may still add to their caches.
    pub(super) cache_room: AtomicIsize,
    pub(super) workers: Pool<Worker>,
}

/// One thread's scratch space.
#[derive(Default)]
pub(super) struct Worker {
    pub(super) reader: Reader,
    pub(super) values: Vec<u64>,
}

pub(super) fn is_close(score: f64, radius: f64) -> bool {
    score > 0.0 && 1.0 - score <= radius
}
