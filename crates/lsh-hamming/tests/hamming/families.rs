use lsh_core::conformance::Conformance;
use lsh_core::{CollisionLaw, Error, Family, Hasher, Metric, Seed};
use lsh_hamming::{BitSampling, Hamming, SymbolHamming, SymbolSampling, pack_bits, pack_bytes};

use crate::{flipped, random_code};

#[test]
fn bit_sampling_conforms() {
    let mut random = Seed::default().random();
    for bits in [5usize, 63, 65, 384] {
        let pair = |flips| {
            let code = random_code(bits, &mut random);
            (flipped(&code, bits, flips, &mut random), code)
        };
        let pairs = [0, 1, bits.div_ceil(10), bits / 2, bits].map(pair);
        Conformance::default().check(&BitSampling::new(bits).unwrap(), &Hamming, &pairs).unwrap();
    }
}

#[test]
fn symbol_sampling_conforms() {
    let others = ["GATTACAGAT", "GATTACAGAé", "日ATTACAGAT", "GATTTTTGAT", "CCCCCCCCCC"];
    let pairs =
        others.map(|other| (Vec::from_iter(others[0].chars()), Vec::from_iter(other.chars())));
    let family = SymbolSampling::<char>::new(10).unwrap();
    Conformance::default().check(&family, &SymbolHamming, &pairs).unwrap();
}

#[test]
fn symbols_are_counted_at_every_length() {
    for length in (0..50).chain([5000]) {
        let other: Vec<_> = (0..length).map(|place| u8::from(place % 3 != 0)).collect();
        assert_eq!(SymbolHamming.distance(&vec![0; length][..], &other), (length * 2 / 3) as f64);
    }
}

#[test]
fn the_textbook_codes_are_two_apart() {
    let code = |text: &str| pack_bits(text.chars().map(|bit| bit == '1'));
    assert_eq!(Hamming.distance(&code("10010"), &code("10100")), 2.0);
    assert_eq!(SymbolHamming.distance(&b"10010"[..], b"10100"), 2.0);
    assert_eq!(BitSampling::new(5).unwrap().collision_probability(2.0), 0.6);
}

#[test]
fn bytes_pack_lowest_first() {
    let code: Vec<_> = pack_bytes(&[1, 0, 0, 0, 0, 0, 0, 0x80, 2, 3]).collect();
    assert_eq!(code, [1 << 63 | 1, 0x0302]);
}

#[test]
fn values_are_stable() {
    let mut values = [0; 12];
    let hasher = BitSampling::new(65).unwrap().draw(12, Seed::new(7)).unwrap();
    hasher.hash(&[0x0123_4567_89ab_cdef, 1], &mut values).unwrap();
    assert_eq!(values, [1, 0, 1, 1, 0, 1, 1, 0, 0, 0, 0, 1]);
    let hasher = SymbolSampling::new(26).unwrap().draw(12, Seed::new(7)).unwrap();
    hasher.hash(&('a'..='z').collect::<Vec<_>>(), &mut values).unwrap();
    assert_eq!(values, b"tmahkijfpypq".map(u64::from));
}

#[test]
fn points_of_another_length_are_refused() {
    assert!(BitSampling::new(0).is_err() && SymbolSampling::<u8>::new(0).is_err());
    let hasher = BitSampling::new(63).unwrap().draw(1, Seed::default()).unwrap();
    assert_eq!(hasher.hash(&[0, 0], &mut [0]), Err(Error::Length { expected: 1, found: 2 }));
    assert!(matches!(hasher.hash(&[1 << 63], &mut [0]), Err(Error::InvalidPoint(_))));
    let hasher = SymbolSampling::new(3).unwrap().draw(1, Seed::default()).unwrap();
    assert_eq!(hasher.hash(b"ab", &mut [0]), Err(Error::Length { expected: 3, found: 2 }));
    assert_eq!(Hamming.distance(&[0], &[0, 0]), f64::INFINITY);
    assert_eq!(SymbolHamming.distance(&b"a"[..], b"ab"), f64::INFINITY);
}
