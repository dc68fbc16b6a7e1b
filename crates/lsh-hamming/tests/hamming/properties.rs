//! Random codes against a count of differing bits. A failure shrinks to a few codes.

use lsh_core::Answer;
use lsh_hamming::{Filter, MultiIndex};
use quickcheck::{Gen, QuickCheck};

#[test]
fn a_multi_index_answers_as_a_sorted_scan_does() {
    fn property(built: Vec<u16>, added: Vec<u16>, query: u16, (parts, size): (u8, u8)) -> bool {
        let [built, added] =
            [built, added].map(|codes| Vec::from_iter(codes.into_iter().map(u64::from)));
        let (query, radius, k) = (u64::from(query), u32::from(size % 9), usize::from(size % 9) + 1);
        let mut index = MultiIndex::build(16, usize::from(parts % 5), &built).unwrap().eager();
        index.insert(&added).unwrap();

        let distances = built.iter().chain(&added).map(|code| (code ^ query).count_ones());
        let mut all: Vec<(u32, u32)> = distances.zip(0..).collect();
        all.sort_unstable();
        let found =
            |answer: Answer| answer.neighbours.into_iter().map(|n| (n.distance as u32, n.id));
        let close = all.iter().copied().filter(|&(distance, _)| distance <= radius);
        found(index.within(&[query], radius, Filter::default()).unwrap()).eq(close)
            && found(index.nearest(&[query], k, Filter::default()).unwrap())
                .eq(all.into_iter().take(k))
    }
    let mut check = QuickCheck::new().rng(Gen::from_size_and_seed(300, 1)).tests(300);
    check.quickcheck(property as fn(_, _, _, _) -> _);
}
