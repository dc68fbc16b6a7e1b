//! Weighted Jaccard on each kind of data, against sums of the lesser and greater counts.

use lsh_auto::{
    Closeness, Data, Family, Index, Matrix, Metric, Options, Search, Shingle, SparseEntry,
    Structure, Watch,
};

use crate::common::{Record, all_pairs, least_expected, records};

const THRESHOLD: f64 = 0.875;

/// A record's symbols as counts, in the forms that the metric takes.
const FORMS: [fn(&[Record]) -> Data; 4] = [
    |all| {
        let text = |record| String::from_iter(tokens(record).iter().map(|it| format!("w{it} ")));
        Data::Texts(all.iter().map(text).collect())
    },
    |all| Data::Sets(all.iter().map(tokens).collect()),
    // Powers of two near 1e-20 and 1e20 change no score.
    |all| {
        let rows = all.iter().map(|record| record.map(|count| f32::from(count) / 2_f32.powi(66)));
        Data::Dense(Matrix::from_rows(size_of::<Record>(), rows).unwrap())
    },
    |all| {
        let entry = |(&count, at): (&u8, u32)| SparseEntry {
            index: at * 60_000,
            value: f32::from(count) * 2_f32.powi(66),
        };
        Data::Sparse(all.iter().map(|it| Vec::from_iter(it.iter().zip(0..).map(entry))).collect())
    },
];

fn tokens(record: &Record) -> Vec<u64> {
    record.iter().zip(0..).flat_map(|(&count, token)| vec![token; count.into()]).collect()
}

fn score(a: &Record, b: &Record) -> f64 {
    let sum = |pick: fn(u8, u8) -> u8| -> f64 {
        a.iter().zip(b).map(|(&a, &b)| f64::from(pick(a, b))).sum()
    };
    sum(u8::min) / sum(u8::max)
}

fn options(data: &Data) -> Options {
    let mut options = Options::default();
    options.metric = Some(Metric::WeightedJaccard);
    options.closeness = Some(Closeness::Threshold(THRESHOLD));
    options.shingle = matches!(data, Data::Texts(_)).then_some(Shingle::Words(1));
    options
}

#[test]
fn joins_have_true_scores_and_the_recall_asked() {
    let mut all = records(300, 1);
    all.extend([Record::default(); 2]);
    let pairs = (0..all.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let close = pairs.filter(|&(a, b)| score(&all[a], &all[b]) >= THRESHOLD).count();
    for data in FORMS.map(|form| form(&all)) {
        for (structure, recall) in [(None, 1.0), (None, 0.99), (Some(Structure::Tables), 0.9)] {
            let mut options = options(&data);
            (options.structure, options.recall) = (structure, Some(recall));
            let found = all_pairs(data.clone(), &options);
            assert!(found.len() >= least_expected(close, recall) && found.len() <= close);
            for pair in found {
                let expected = score(&all[pair.a as usize], &all[pair.b as usize]);
                assert!((pair.score - expected).abs() < 1e-12, "{pair:?}");
            }
            let forecast = lsh_auto::forecast(data.clone().into(), &options).unwrap();
            assert_eq!(forecast.plan.metric, Metric::WeightedJaccard);
        }
    }
}

/// Each pair has elements of its own, so their chances are independent.
#[test]
fn vectors_at_the_threshold_itself_are_found_within_and_between_collections() {
    const PAIRS: u32 = 1000;
    let vector = |pair: u32, last: f32| {
        let entry = |(value, at): (f32, u32)| SparseEntry { index: 3 * pair + at, value };
        Vec::from_iter([1.0, 4.0, last].into_iter().zip(0..).map(entry))
    };
    let side = |last| (0..PAIRS).map(move |pair| vector(pair, last));
    let data = Data::Sparse(side(2.0).chain(side(3.0)).collect());
    let mut options = options(&data);
    options.recall = Some(0.98);
    let [first, second] = [2.0, 3.0].map(|last| Data::Sparse(side(last).collect()).into());
    let between = lsh_auto::pairs_between(first, second, &options, &mut |_| Ok(())).unwrap();
    let within = lsh_auto::pairs(data.into(), &options, &mut |_| Ok(())).unwrap();
    for summary in [between, within] {
        assert_eq!(summary.plan.structure, Structure::Tables);
        assert!(summary.stats.buckets > 0 && summary.stats.distances < 2 * u64::from(PAIRS));
        assert!(summary.matches as usize >= least_expected(PAIRS as usize, 0.98), "{summary:?}");
    }
}

#[test]
fn repeats_still_count_in_an_index_that_was_stored_and_has_grown() {
    let all = records(130, 2);
    let (held, queries) = all.split_at(110);
    for (at, form) in FORMS.into_iter().enumerate() {
        let mut choices = vec![(None, None), (Some(Structure::Forest), None)];
        choices.extend((at < 2).then_some((None, Some(Family::MinHash))));
        for (structure, family) in choices {
            let mut options = options(&form(held));
            (options.structure, options.family) = (structure, family);
            let stored = |index: Index| Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
            let mut index = stored(Index::build(form(&held[..20]), &options).unwrap());
            index.add(&form(&held[20..]), &Watch::default()).unwrap();
            let index = stored(index);
            assert_eq!(index.plan().metric, Metric::WeightedJaccard);

            let (search, mut best) = (Search::nearest(1).recall(0.99), 0);
            for (query, found) in queries.iter().zip(index.search(&form(queries), &search).unwrap())
            {
                let expected = score(query, &held[found.hits[0].id as usize]);
                assert!((found.hits[0].score - expected).abs() < 1e-12);
                best += usize::from(held.iter().all(|other| score(query, other) <= expected));
            }
            assert!(best >= least_expected(queries.len(), 0.99), "{at}, {structure:?}: {best}");
        }
    }
}

#[test]
fn negative_weights_and_options_for_texts_are_refused() {
    let dense = |values: &[f32]| Data::Dense(Matrix::new(1, values.to_vec()).unwrap());
    let sparse = |values: &[f32]| {
        Data::Sparse(values.iter().map(|&value| vec![SparseEntry { index: 3, value }]).collect())
    };
    for form in [dense, sparse] {
        let (good, bad) = (form(&[1.0, 2.0]), form(&[1.0, 1.0, -2.0]));
        let mut options = options(&good);
        let mut index = Index::build(good.clone(), &options).unwrap();
        for error in [
            lsh_auto::dedup(bad.clone().into(), &options).err(),
            index.search(&bad, &Search::nearest(1)).err(),
            index.add(&bad, &Watch::default()).err(),
        ] {
            let message = error.unwrap().to_string();
            assert!(message.contains("row 2") && message.contains("not -2"), "{message}");
        }
        options.family = Some(Family::OnePermutation);
        assert!(lsh_auto::dedup(good.clone().into(), &options).is_err());
        (options.family, options.shingle) = (None, Some(Shingle::Words(1)));
        assert!(lsh_auto::dedup(good.into(), &options).is_err());
    }
}

/// Each has twelve tables of two functions.
fn fixture(name: &str) -> Index {
    Index::open(format!("{}/tests/format-1/{name}.lsh", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn stored_tables_of_counts_and_of_kmers_still_find_their_records() {
    let search = Search::within(Closeness::Threshold(0.99)).recall(0.9);
    let finds_each = |index: Index, queries: &Data| {
        assert_eq!(index.plan().structure, Structure::Tables);
        for (found, id) in index.search(queries, &search).unwrap().iter().zip(0..) {
            assert!(found.stats.buckets > 0, "a scan would prove nothing about the tables");
            assert!(found.hits.iter().any(|hit| (hit.id, hit.score) == (id, 1.0)));
        }
    };
    let all = Vec::from_iter(records(60, 3).iter().map(|record| record.map(|count| count % 4)));
    for (name, form) in ["texts", "sets", "dense", "sparse"].into_iter().zip(FORMS) {
        let data = form(&all);
        finds_each(fixture(&format!("weighted-{name}")), &data);
    }
    let strand = |record: &Record, bases: &[u8]| record.map(|at| bases[usize::from(at)] as char);
    let reverse = all.iter().map(|it| String::from_iter(strand(it, b"TGCA").iter().rev()));
    // It holds the forward strands, as `dna:7`.
    finds_each(fixture("texts-dna"), &Data::Texts(reverse.collect()));
}

#[test]
fn copies_without_a_shingle_are_not_each_others_nearest() {
    for (shingle, blank) in [(Shingle::Dna(3), "NNNN"), (Shingle::Words(1), "…")] {
        let texts = Data::Texts([blank, blank, "GATT", "GATT"].into_iter().collect());
        let (mut options, mut found) = (options(&texts), Vec::new());
        (options.shingle, options.normalisation.strip_punctuation) = (Some(shingle), true);
        lsh_auto::neighbours(texts.into(), 1, &options, &mut |pairs| {
            found.extend(pairs.iter().map(|pair| (pair.a, pair.b)));
            Ok(())
        })
        .unwrap();
        assert_eq!(found, [(2, 3), (3, 2)], "{shingle}");
    }
}
