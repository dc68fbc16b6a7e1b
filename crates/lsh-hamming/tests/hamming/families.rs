use lsh_core::{CollisionLaw, Error, Family, Hasher, Metric, Seed};
use lsh_hamming::{BitSampling, Hamming, SymbolHamming, SymbolSampling, pack_bits, pack_bytes};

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
