//! Users store these values, so changing one is a breaking change.

use std::fs;
use std::path::Path;

use lsh_minhash::{Normalisation, PackedSignature, Scheme, Shingler, Signature, hash_token};

use crate::{SCHEMES, overlapping, signer};

#[test]
fn tokens_and_shingles_keep_their_hashes() {
    let hashes = |shingle: &str, text| {
        Shingler::new(shingle.parse().unwrap(), Normalisation::default()).unwrap().set(text)
    };
    let found = [
        vec![hash_token("owl")],
        hashes("words:2", "Snowy owl"),
        hashes("words:9", "one two three four five six seven eight incomprehensibilities"),
        hashes("chars:3", "owl"),
        hashes("chars:5", "Él 山😀"),
    ];
    assert_eq!(
        found.concat(),
        [
            16437958791315716673,
            11255943793878244857,
            10412682619593965377,
            3211156355114804587,
            3782877077223712822
        ]
    );
}

#[test]
fn schemes_keep_their_values() {
    let set: Vec<u64> = (0..10).collect();
    let values = |scheme| signer(scheme, 4, 1).sign(&set).values().flatten().collect::<Vec<_>>();
    assert_eq!(
        values(Scheme::Rounds),
        [21594502863659512, 19767048618056878, 65235171304658951, 20070381461313253]
    );

    // Most of these slots are empty after one pass, so the fillings show.
    let digest = |scheme| {
        let values: Vec<_> = signer(scheme, 600, 1).sign(&set).values().flatten().collect();
        lsh_core::bucket_key(&values)
    };
    assert_eq!(
        SCHEMES.map(digest),
        [
            17391501711017228526,
            15945104428089287747,
            8815868157344940718,
            8122297135365063119,
            6792285710730004568,
            15836579062075771159,
            9311089544324760993,
            8860587176154161054
        ]
    );
}

/// Each file is the postcard encoding of the signature of 0..70 in 80 slots with seed 1, and then
/// of its packing in 2 bits if the scheme has one.
#[test]
fn stored_signatures_still_combine_with_new_ones() {
    let (stored_set, other_set) = overlapping(40, 100);
    for scheme in SCHEMES {
        let name = format!("tests/fixtures/{scheme:?}.postcard").to_lowercase();
        let signer = signer(scheme, 80, 1);
        let (same, other) = (signer.sign(&stored_set), signer.sign(&other_set));
        let bytes = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).unwrap();
        let (mut stored, packed): (Signature, Option<PackedSignature>) =
            postcard::from_bytes(&bytes).unwrap();
        assert_eq!((&stored, &packed), (&same, &same.pack(2).ok()));

        let estimate = stored.similarity(&other).unwrap();
        assert!((estimate.value() - 0.4).abs() < 4.0 * estimate.standard_error(), "{scheme:?}");
        signer.update(&mut stored, &other_set).unwrap();
        assert_eq!(stored, signer.sign(&(0..100).collect::<Vec<_>>()));
    }
}
