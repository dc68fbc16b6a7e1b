//! The families for each kind of record. A file stores only a family's name, so the parameters here
//! are part of the format.

use lsh_angular::{CrossPolytope, Hyperplane, SimHashBits, SparseHyperplane};
use lsh_angular::{neighbour_at, sparse_neighbour_at};
use lsh_core::{CollisionLaw, Error, SparseEntry};
use lsh_euclid::{PStable, RandomBinning, SparsePStable, width_for_radius};
use lsh_hamming::{BitSampling, CharSampling, Hamming};
use lsh_index::AnyFamily;
use lsh_minhash::{BBit, Densified, MinHash, OnePermutation};

use crate::Family;
use crate::engine::bits::Codes;
use crate::engine::hashed::Space;
use crate::metric::vectors::Distance;

const MAX_AXES: usize = 64;
const MINHASH_BITS: usize = 2;

pub(super) type Made<T> = lsh_core::Result<AnyFamily<[T]>>;
pub(super) type Make<S, T> = fn(&S, Wanted<'_, T, <S as Space>::Distance>) -> Made<T>;

pub(super) struct Wanted<'a, T, D> {
    pub(super) family: Family,
    pub(super) distance: &'a D,
    pub(super) radius: f64,
    /// A record that is not empty.
    pub(super) example: &'a [T],
}

fn lawful<T: 'static, F>(name: Family, family: F) -> Made<T>
where
    F: lsh_core::Family<Point = [T]> + CollisionLaw + Clone + 'static,
{
    Ok(AnyFamily::with_law(name, family))
}

/// Only a damaged file names a family that does not serve its records.
fn unserved() -> Error {
    Error::damaged("the family does not serve the records")
}

pub(super) fn dense<S>(_: &S, it: Wanted<'_, f32, Distance>) -> Made<f32> {
    let (name, length, width) = (it.family, it.example.len(), width_for_radius(it.radius)?);
    let axes = length.next_power_of_two().clamp(2, MAX_AXES);
    let probed = match (name, it.distance.p()) {
        (Family::CrossPolytope, _) => {
            AnyFamily::with_probes(name, CrossPolytope::new(length, axes)?)
        }
        (Family::Hyperplanes, _) => AnyFamily::with_probes(name, Hyperplane::new(length)?),
        (Family::SimHash, _) => return lawful(name, SimHashBits::DENSE),
        (Family::PStable, Some(p)) => return lawful(name, PStable::new(length, p, width)?),
        (Family::RandomBinning, _) => return lawful(name, RandomBinning::new(length, width)?),
        _ => return Err(unserved()),
    };
    Ok(probed.simulated(neighbour_at))
}

pub(super) fn sparse<S>(_: &S, it: Wanted<'_, SparseEntry, Distance>) -> Made<SparseEntry> {
    let (name, width) = (it.family, width_for_radius(it.radius)?);
    let probed = AnyFamily::with_probes(name, SparseHyperplane);
    match (name, it.distance.p()) {
        (Family::Hyperplanes, _) => Ok(probed.simulated(sparse_neighbour_at)),
        (Family::SimHash, _) => lawful(name, SimHashBits::SPARSE),
        (Family::PStable, Some(p)) => lawful(name, SparsePStable::new(p, width)?),
        _ => Err(unserved()),
    }
}

pub(super) fn sets<S, D>(_: &S, Wanted { family: name, .. }: Wanted<'_, u64, D>) -> Made<u64> {
    let densified = AnyFamily::new(name, Densified::Optimal);
    match name {
        Family::OnePermutation => lawful(name, OnePermutation),
        Family::MinHash => lawful(name, MinHash),
        Family::BBitMinHash => lawful(name, BBit::new(OnePermutation, MINHASH_BITS)?),
        Family::SimHash => lawful(name, SimHashBits::SETS),
        Family::DensifiedMinHash => Ok(densified.simulated(lsh_minhash::neighbour_at)),
        _ => Err(unserved()),
    }
}

pub(super) fn symbols<S, D>(_: &S, it: Wanted<'_, u8, D>) -> Made<u8> {
    lawful(it.family, CharSampling::new(String::from_utf8_lossy(it.example).chars().count())?)
}

pub(super) fn codes(codes: &Codes, it: Wanted<'_, u64, Hamming>) -> Made<u64> {
    lawful(it.family, BitSampling::new(codes.0.saturating_mul(8))?)
}
