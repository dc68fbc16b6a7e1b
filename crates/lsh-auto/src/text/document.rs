//! Reading a record again, and verifying a pair.

use lsh_minhash::Jaccard;

use super::job::{Job, Worker, is_close};
use super::signer::Signature;
use crate::Result;

/// A record that has been read again.
#[derive(Clone)]
pub(super) struct Document {
    /// Sorted and distinct.
    pub(super) set: Vec<u64>,
    pub(super) signature: Signature,
}

impl Document {
    /// Leaves the signature empty unless `signed`.
    pub(super) fn read(job: &Job, row: u32, signed: bool, worker: &mut Worker) -> Result<Self> {
        let elements = job.corpus.elements(row as usize, &mut worker.reader)?;
        let mut signature = Signature::default();
        if let Some(signer) = job.signer().filter(|_| signed) {
            signer.sign(elements, &mut worker.values, &mut signature);
        }
        Jaccard::prepare(elements);
        Ok(Self { set: elements.clone(), signature })
    }

    /// The similarity, if the two are close and the plan finds them. Documents are left unsigned
    /// only where that is known.
    pub(super) fn verify(&self, other: &Self, job: &Job, worker: &mut Worker) -> Option<f64> {
        let signer = job.signer().filter(|_| !self.signature.keys.is_empty());
        if signer.is_some_and(|signer| !signer.matches(&self.signature, &other.signature)) {
            return None;
        }
        worker.stats.distances += 1;
        let score = Jaccard::similarity(&self.set, &other.set);
        is_close(score, job.radius).then_some(score)
    }
}
