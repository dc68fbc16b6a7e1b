//! Cosine search among sparse vectors, against the naive scan.

use lsh_angular::L2Sampling;
use lsh_core::{Random, SparseEntry};
use lsh_index::file::{self, StoredFile};
use lsh_index::sparse::{CosineIndex, CosineTables, Job};
use lsh_index::{Filter, Points, Ragged, Search, Seed};

/// Up to `most` whole values on coordinates that are `stride` apart, of which the low are common.
fn vector(random: &mut Random, most: usize, stride: u32, is_signed: bool) -> Vec<SparseEntry> {
    let mut indices = Vec::from_iter((0..random.below(most + 1)).map(|_| {
        let bound = 1 + random.below(60);
        random.below(bound) as u32
    }));
    indices.sort_unstable();
    indices.dedup();
    let entry = |index: u32| {
        let sign = if is_signed && random.below(3) == 0 { -1.0 } else { 1.0 };
        SparseEntry { index: index * stride, value: sign * random.below(4) as f32 }
    };
    indices.into_iter().map(entry).collect()
}

fn naive_distance(a: &[SparseEntry], b: &[SparseEntry]) -> f64 {
    let product = |a: &[SparseEntry], b: &[SparseEntry]| -> f64 {
        let pairs =
            a.iter().flat_map(|x| b.iter().filter(|y| y.index == x.index).map(move |y| (x, y)));
        pairs.map(|(x, y)| f64::from(x.value * y.value)).sum()
    };
    1.0 - product(a, b) / (product(a, a) * product(b, b)).sqrt()
}

#[test]
fn lists_answer_as_the_naive_scan_does_ties_included() {
    let random = &mut Seed::new(1).random();
    // Wide strides make coordinates share slots, and the widest allow no dense query.
    for (most, stride, is_signed) in
        [(4, 1, false), (25, 1, false), (12, 512, true), (8, 1 << 25, false)]
    {
        let all = Vec::from_iter((0..400).map(|_| vector(random, most, stride, is_signed)));
        let build =
            if stride == 1 && most > 4 { CosineIndex::build } else { CosineIndex::build_reordered };
        let mut index = build(all[..300].iter().collect()).unwrap();
        for added in [&all[300..360], &all[360..361], &all[361..397], &all[397..]] {
            index.extend(&added.iter().collect()).unwrap();
        }
        let mut bytes = Vec::new();
        file::write_to(&index, &mut bytes).unwrap();
        let stored: CosineIndex = StoredFile::from_bytes(&bytes).unwrap().read().unwrap();
        let scan = CosineIndex::scan(all.iter().collect()).unwrap();
        for round in 0..60 {
            let query = vector(random, most, stride, is_signed);
            let (after, passes) = (round % 4 * 50, |row: u32| round % 3 > 0 || row % 7 == 1);
            let search = Search::new().after(after).filter(Filter::new(&passes));
            let rows = (after + 1..400).filter(|&row| passes(row));
            let mut truth =
                Vec::from_iter(rows.map(|row| (naive_distance(&query, &all[row as usize]), row)));
            truth.retain(|it| !it.0.is_nan());
            truth.sort_by(|a, b| a.partial_cmp(b).unwrap());
            // A radius that a row lies on exactly.
            let edge = truth.get(7).map_or(0.0, |it| it.0);
            for (k, radius) in
                [(1, f64::MAX), (200, f64::MAX), (3, 0.5), (usize::MAX, edge), (usize::MAX, 0.0)]
            {
                let expected =
                    Vec::from_iter(truth.iter().copied().filter(|it| it.0 <= radius).take(k));
                for index in [&index, &stored, &scan] {
                    let found = index.search(&query, k, radius, &search).unwrap().neighbours;
                    assert_eq!(
                        Vec::from_iter(found.iter().map(|it| (it.distance, it.id))),
                        expected
                    );
                }
            }
        }
    }
}

#[test]
fn sums_survive_the_wrapping_of_their_base() {
    let unit = |index| [SparseEntry { index, value: 1.0 }];
    let index = CosineIndex::build([unit(0), unit(1)].iter().collect()).unwrap();
    for round in 0..10_000 {
        let found = index.search(&unit(round % 2), 9, 0.5, &Search::new()).unwrap().neighbours;
        assert!(found.iter().map(|it| it.id).eq([round % 2]), "{round}");
    }
}

#[test]
fn malformed_vectors_are_refused_and_change_nothing() {
    let entry = |index, value| SparseEntry { index, value };
    let mut index = CosineIndex::build([[entry(0, 1.0)]].iter().collect()).unwrap();
    for bad in [vec![entry(2, 1.0), entry(2, 1.0)], vec![entry(0, f32::NAN)]] {
        let error = index.extend(&[&[entry(1, 1.0)][..], &bad].into_iter().collect()).unwrap_err();
        assert!(error.to_string().contains("row 1"), "{error}");
        assert!(index.search(&bad, 1, 1.0, &Search::new()).is_err());
    }
    assert!(index.search(&[entry(0, 1.0)], 1, f64::NAN, &Search::new()).is_err());
    assert_eq!(index.vectors().len(), 1);
}

/// Rows of 20 equal values, and queries that keep from `least` to 19 of their own row's coordinates.
fn planted(rows: usize, least: usize) -> [Ragged<SparseEntry>; 2] {
    let random = &mut Seed::new(2).random();
    let vector = |indices: &[usize]| {
        let mut vector =
            Vec::from_iter(indices.iter().map(|&at| SparseEntry { index: at as u32, value: 1.0 }));
        vector.sort_unstable_by_key(|entry| entry.index);
        vector
    };
    let pair = |_| {
        let (indices, moved) = (random.sample(3000, 40), 1 + random.below(20 - least));
        (vector(&indices[..20]), vector(&indices[moved..moved + 20]))
    };
    let (held, queries): (Vec<_>, Vec<_>) = (0..rows).map(pair).unzip();
    [held.iter().collect(), queries.iter().collect()]
}

#[test]
fn tables_reach_their_recall_on_other_queries_and_shrink_where_matches_are_close() {
    const ROWS: usize = 2500;
    let functions = [13, 18].map(|least| {
        let [held, queries] = planted(ROWS, least);
        let (index, mut job) = (CosineIndex::build(held).unwrap(), Job::new(ROWS, 0.4, 0.95));
        let sample = |at: usize| queries.point(at).map(<[_]>::to_vec);
        let calibrate =
            |job: &Job| CosineTables::calibrate(&index, &L2Sampling, (500, &sample), job).unwrap();
        assert!(calibrate(&job).is_none(), "lists are cheaper for so few");
        job.insists = true;
        let tables = calibrate(&job).unwrap();
        let (mut found, mut verified) = (0, 0);
        for row in 500..ROWS {
            let query = queries.point(row).unwrap();
            let answer = tables.search(&index, query, usize::MAX, 0.4, &Search::new()).unwrap();
            found += answer.neighbours.iter().filter(|it| it.id as usize == row).count();
            verified += answer.stats.distances;
        }
        // The margin leaves a true recall of about 0.98, nine standard errors above this.
        assert!(found >= 1900 && verified < 2000 * 100, "{found} found, {verified} verified");
        job.bytes_per_row = 5;
        assert!(calibrate(&job).is_none());
        tables.banding().k() * tables.banding().tables()
    });
    assert!(functions[1] < functions[0], "{functions:?}");
}
