//! Reading a record again.

use lsh_minhash::Jaccard;

use super::job::Job;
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
    pub(super) fn read(job: &Job, row: u32, signed: bool) -> Result<Self> {
        job.workers.with(|worker| {
            let elements = job.corpus.elements(row as usize, &mut worker.reader)?;
            let mut signature = Signature::default();
            if let Some(signer) = job.signer.as_ref().filter(|_| signed) {
                signer.sign(elements, &mut worker.values, &mut signature);
            }
            Jaccard::prepare(elements);
            Ok(Self { set: elements.clone(), signature })
        })
    }

    /// Whether the plan finds the two, supposing that they are close. Documents are left unsigned
    /// only where that is known.
    pub(super) fn matches(&self, other: &Self, job: &Job) -> bool {
        let signer = job.signer.as_ref().filter(|_| !self.signature.keys.is_empty());
        signer.is_none_or(|signer| signer.matches(&self.signature, &other.signature))
    }
}
