//! The warning about 32-bit floats.

use lsh_core::Seed;
use lsh_io::Want;

use crate::common::*;

/// The warnings about these rows of two values, which every format must agree on.
fn warnings(values: &[f64]) -> Vec<String> {
    let bytes = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    let array = npy("<f8", false, &format!("({}, 2)", values.len() / 2), &bytes);
    let lines =
        String::from_iter(values.chunks(2).map(|row| format!("{:?} {:?}\n", row[0], row[1])));
    let warnings = read("a.npy", array, &defaults()).warnings().to_vec();
    assert_eq!(read("a.txt", lines, &want(Want::Vectors)).warnings(), warnings);
    warnings
}

#[test]
fn only_a_loss_that_can_change_an_answer_is_told() {
    let mut random = Seed::new(1).random();
    let noise = Vec::from_iter((0..600).map(|_| random.below(1 << 30) as f64 / 1e9 - 0.5));
    let around =
        |centre: f64, scale: f64| Vec::from_iter(noise.iter().map(|it| centre + it * scale));
    for (centre, scale) in [(0.0, 1.0), (100.0, 1.0), (0.0, 1e-20), (0.0, 1e21), (0.1, 0.0)] {
        assert_eq!(warnings(&around(centre, scale)), [""; 0], "{centre} {scale}");
    }
    for (centre, scale) in [(1.0, 1e-9), (5_800_000.0, 1000.0), (52.52, 0.01)] {
        assert!(matches!(&warnings(&around(centre, scale))[..], [only] if only.contains("32-bit")));
    }
    // A constant is rounded alike everywhere, and powers of two are not rounded.
    assert_eq!(warnings(&[1_000_000.1, 0.1, 1_000_000.1, 0.2]), [""; 0]);
    assert_eq!(warnings(&[4_294_967_296.0, 1.0, 16_777_216.0, 2.0]), [""; 0]);
    assert!(warnings(&[0.0, 1.0, 16_777_217.0, 1.0])[0].contains("16777217 into 16777216"));
}

#[test]
fn integer_arrays_and_sparse_vectors_are_told_of_too() {
    let integers = npy("<i4", false, "(1, 1)", &1_700_000_030_i32.to_le_bytes());
    for (name, bytes) in [("a.npy", &integers[..]), ("a.svm", b"1 4:1700000030\n")] {
        assert!(
            read(name, bytes, &defaults()).warnings()[0].contains("1700000030 into 1700000000")
        );
    }
}
