use lsh_core::{Error, Filter, Metric, Nearest, Neighbour, Seed};
use lsh_hamming::{Hamming, MultiIndex};

use crate::{flipped, random_code};

/// Random codes, every fourth of them a near copy of one of the first few.
fn codes(bits: usize, rows: usize) -> Vec<Vec<u64>> {
    let mut random = Seed::new(bits as u64).random();
    let mut codes: Vec<Vec<u64>> = Vec::new();
    for row in 0..rows {
        let words = (0..bits.div_ceil(64)).map(|word| (bits - 64 * word).min(64));
        codes.push(match row % 4 {
            3 => flipped(&codes[random.below(row.min(500))], bits, random.below(12), &mut random),
            _ => words.map(|width| random.word() >> (64 - width)).collect(),
        });
    }
    codes
}

fn ranked(codes: &[Vec<u64>], query: &[u64], filter: Filter<'_>) -> Vec<Neighbour> {
    let all = codes.iter().zip(0..).filter(|&(_, id)| filter.passes(id));
    let mut all: Vec<_> =
        all.map(|(code, id)| Neighbour { id, distance: Hamming.distance(query, code) }).collect();
    all.sort_unstable();
    all
}

#[test]
fn answers_equal_a_naive_search_whether_probed_or_scanned() {
    let (mut probed_with_flips, mut probed_nearest, mut scanned) = (0, 0, 0);
    for (bits, parts) in [(1, 1), (20, 2), (63, 4), (64, 0), (64, 3), (65, 5), (200, 7), (700, 2)] {
        let codes = codes(bits, 30_000);
        // The inserts regrow the tables, merge into them, and leave a tail.
        let mut index = MultiIndex::build(bits, parts, &codes[..10].concat()).unwrap();
        for rows in [10..20_000, 20_000..29_899, 29_899..30_000] {
            index.insert(&codes[rows].concat()).unwrap();
        }
        let mut random = Seed::default().random();
        for trial in 0..12 {
            let source = &codes[[trial, 29_999 - trial][trial % 2]];
            let query = flipped(source, bits, trial % 3, &mut random);
            let passes = |id| trial < 8 || id % 3 != 0;
            let filter = Filter::new(&passes);
            let expected = ranked(&codes, &query, filter);
            for radius in [0, 1, 3, 4, 6, 9, 13, 30] {
                let answer = index.within(&query, radius, filter).unwrap();
                let close = expected.partition_point(|n| n.distance <= radius.into());
                assert_eq!(answer.neighbours, expected[..close], "{bits} bits, radius {radius}");
                let probed = answer.stats.distances < 10_000;
                probed_with_flips += usize::from(probed && radius as usize >= parts);
                scanned += usize::from(!probed);
            }
            for k in [1, 3, 50] {
                let answer = index.nearest(&query, k, filter).unwrap();
                assert_eq!(answer.neighbours, expected[..k], "{bits} bits, k {k}");
                probed_nearest += usize::from(answer.stats.distances < 10_000);
            }
        }
    }
    assert!(probed_with_flips > 50 && probed_nearest > 10 && scanned > 50);
}

#[test]
fn a_batch_respects_each_least_id() {
    let codes = codes(64, 20_000);
    let index = MultiIndex::build(64, 4, &codes.concat()).unwrap();
    let rows = [0, 1, 7, 499, 19_998, 19_999];
    for radius in [3.0, 20.0] {
        let queries = rows.map(|row| (&codes[row as usize][..], row + 1));
        let answers = index.search(queries, &Nearest::within(radius), Filter::default()).unwrap();
        for (row, answer) in rows.into_iter().zip(answers) {
            let mut expected = ranked(&codes, &codes[row as usize], Filter::new(&|id| id > row));
            expected.retain(|neighbour| neighbour.distance <= radius);
            assert_eq!(answer.neighbours, expected);
        }
    }
}

#[test]
fn tiny_collections_return_all_they_have() {
    let mut random = Seed::default().random();
    for rows in 0..3 {
        let codes: Vec<_> = (0..rows).map(|_| random_code(65, &mut random)).collect();
        let index = MultiIndex::build(65, 4, &codes.concat()).unwrap();
        let answer = index.nearest(&[0, 0], 5, Filter::default()).unwrap();
        assert_eq!(answer.neighbours, ranked(&codes, &[0, 0], Filter::default()));
    }
}

#[test]
fn a_refused_insert_names_the_row_and_adds_nothing() {
    let mut index = MultiIndex::build(65, 2, &[1, 1]).unwrap();
    assert!(matches!(index.insert(&[0, 0, 0, 2]), Err(Error::Row { row: 1, .. })));
    assert!(matches!(index.insert(&[0, 0, 0]), Err(Error::Row { row: 1, .. })));
    assert_eq!(index.len(), 1);
    assert!(MultiIndex::build(3, 4, &[]).is_err());
}

#[test]
fn a_scan_keeps_to_its_run_of_ids() {
    let codes = codes(65, 100);
    let (index, mut hits) = (MultiIndex::build(65, 0, &codes.concat()).unwrap(), vec![(0, 0)]);
    for ids in [0..100, 3..5, 7..41, 9..9, 95..200, 300..400] {
        index.scan(&codes[0], ids.clone(), 33, &mut hits).unwrap();
        let all = codes.iter().map(|code| Hamming.distance(&codes[0], code) as u32);
        let close = (0..).zip(all).filter(|&(id, bits)| ids.contains(&(id as usize)) && bits <= 33);
        assert_eq!(hits, close.collect::<Vec<_>>());
    }
}
