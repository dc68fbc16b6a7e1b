//! Streaming, merging, refusing and deserialising.

use lsh_core::{Error, Family, Hasher, Seed, SparseEntry};
use lsh_minhash::{
    BBit, Densified, MaxHash, MinHash, OnePermutation, PackedSignature, Scheme, Shingler,
    Signature, Signer, WeightedMinHash,
};

use crate::{SCHEMES, signer};

#[test]
fn merging_and_streaming_give_the_signature_of_the_union() {
    let mut random = Seed::default().random();
    for scheme in SCHEMES {
        for (slots, size) in [(1, 5), (7, 2), (128, 9), (128, 150), (100, 2000), (1100, 300)] {
            let signer = signer(scheme, slots, random.word());
            let union: Vec<_> = (0..size).map(|_| random.word()).collect();
            let (whole, cut) = (signer.sign(&union), random.below(size + 1));

            let mut merged = signer.sign(&union[cut / 2..]);
            merged.merge(&signer.sign(&union[..cut])).unwrap();
            assert_eq!(merged, whole, "{scheme:?}");

            let mut streamed = signer.sign(&[]);
            for part in union.rchunks(1 + size / 9).chain([&union[..cut]]) {
                signer.update(&mut streamed, part).unwrap();
            }
            assert_eq!(streamed, whole, "{scheme:?}");
        }
    }
}

#[test]
fn weights_combine_by_their_maximum() {
    let signer = signer(Scheme::Weighted, 64, 0);
    let (a, b) = ([(1, 0.5), (2, 30.0)], [(1, 7.0), (2, 3.0), (3, 0.0)]);
    let union = signer.sign_weighted(&[(1, 7.0), (2, 30.0)]).unwrap();
    let mut merged = signer.sign_weighted(&a).unwrap();
    let mut streamed = merged.clone();
    merged.merge(&signer.sign_weighted(&b).unwrap()).unwrap();
    signer.update_weighted(&mut streamed, &b).unwrap();
    assert_eq!((&merged, &streamed), (&union, &union));

    assert!(signer.update_weighted(&mut streamed, &[(9, 99.0), (1, -1.0)]).is_err());
    assert_eq!(streamed, union);
    assert!(crate::signer(Scheme::Rounds, 64, 0).sign_weighted(&a).is_err());
}

fn hash<F: Family>(family: F, set: &F::Point) -> Vec<u64> {
    let mut values = vec![0; 64];
    family.draw(64, Seed::new(3)).unwrap().hash(set, &mut values).unwrap();
    values
}

#[test]
fn signatures_hold_the_values_of_their_families() {
    let set = [5, 8, 13];
    let weighted = set.map(|index| SparseEntry { index: index as u32, value: 1.0 });
    for (scheme, values) in [
        (Scheme::Rounds, hash(OnePermutation, &set)),
        (Scheme::MinHash, hash(MinHash, &set)),
        (Scheme::MaxHash, hash(MaxHash, &set)),
        (Scheme::Rotation, hash(Densified::Rotation, &set)),
        (Scheme::Improved, hash(Densified::Improved, &set)),
        (Scheme::Optimal, hash(Densified::Optimal, &set)),
        (Scheme::Weighted, hash(WeightedMinHash, &weighted)),
    ] {
        assert!(signer(scheme, 64, 3).sign(&set).values().eq(values.into_iter().map(Some)));
    }
    assert_eq!(signer(Scheme::Plain, 64, 3).sign(&set).values().flatten().count(), 3);

    let parities = signer(Scheme::MinHash, 64, 3).sign(&set).pack(1).unwrap().words()[0];
    let unpacked: Vec<_> = (0..64).map(|slot| parities >> slot & 1).collect();
    assert_eq!(unpacked, hash(BBit::new(MinHash, 1).unwrap(), &set));
}

#[test]
fn unlike_signatures_cannot_be_combined() {
    let ours = signer(Scheme::Rounds, 64, 0).sign(&[1]);
    let packed = ours.pack(1).unwrap();
    for (other, difference) in [
        (signer(Scheme::MinHash, 64, 0), "scheme"),
        (signer(Scheme::Rounds, 63, 0), "size"),
        (signer(Scheme::Rounds, 64, 1), "seed"),
    ] {
        let (theirs, error) = (other.sign(&[1]), Some(Error::Incompatible(difference)));
        assert_eq!(ours.similarity(&theirs).err(), error);
        assert_eq!(ours.clone().merge(&theirs).err(), error);
        assert_eq!(other.update(&mut ours.clone(), &[2]).err(), error);
        assert_eq!(packed.similarity(&theirs.pack(1).unwrap()).err(), error);
    }
    assert!(matches!(packed.similarity(&ours.pack(2).unwrap()), Err(Error::Incompatible(_))));
}

#[test]
fn the_empty_set_matches_nothing() {
    for scheme in SCHEMES {
        let [empty, other] = [&[][..], &[1]].map(|set| signer(scheme, 16, 0).sign(set));
        assert!(empty.is_empty() && !other.is_empty());
        assert_eq!(empty.values().flatten().count(), 0);
        for other in [&empty, &other] {
            assert_eq!(empty.similarity(other).unwrap().value(), 0.0);
            if scheme != Scheme::Plain {
                let estimate = empty.pack(1).unwrap().similarity(&other.pack(1).unwrap());
                assert_eq!(estimate.unwrap().value(), 0.0);
            }
        }
    }
}

#[test]
fn impossible_sizes_are_refused() {
    assert!(Signer::new(Scheme::Plain, 0, Seed::default()).is_err());
    assert!(Signer::new(Scheme::MinHash, usize::MAX, Seed::default()).is_err());
    assert!(signer(Scheme::Rounds, 8, 0).sign(&[1]).pack(33).is_err());
    assert!(signer(Scheme::Plain, 8, 0).sign(&[1]).pack(1).is_err());
    assert!(postcard::from_bytes::<BBit<MinHash>>(&[64]).is_err());
    assert!(postcard::from_bytes::<Shingler>(&[0, 0, 0, 0, 0]).is_err());
    assert!(postcard::from_bytes::<Shingler>(&[0, 1, 0, 0, 0]).is_ok());
}

#[test]
fn signatures_that_contradict_themselves_are_not_read() {
    let signature = |scheme: Scheme, slots: usize, ranks: &[u64]| {
        let bytes = postcard::to_allocvec(&(scheme, slots, 0u64, ranks)).unwrap();
        postcard::from_bytes::<Signature>(&bytes).is_ok()
    };
    assert!(signature(Scheme::Plain, 2, &[7, u64::MAX]));
    assert!(!signature(Scheme::Rounds, 2, &[7, u64::MAX]), "an unfilled slot");
    assert!(!signature(Scheme::Rotation, 1, &[1 << 56]), "a borrower without a lender");
    assert!(!signature(Scheme::Plain, 3, &[7, 8]) && !signature(Scheme::Plain, 0, &[]));

    let packed = |bits: usize, independent: usize, words: &[u64]| {
        let fields = (Scheme::Rounds, 3usize, 0u64, bits, independent, words);
        postcard::from_bytes::<PackedSignature>(&postcard::to_allocvec(&fields).unwrap()).is_ok()
    };
    assert!(packed(1, 3, &[0b111]));
    assert!(!packed(1, 3, &[0b1111]) && !packed(1, 4, &[0]));
    assert!(!packed(0, 3, &[]) && !packed(2, 3, &[0]));
}
