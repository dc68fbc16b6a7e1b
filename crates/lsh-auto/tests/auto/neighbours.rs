//! Each record's nearest, under every metric.

use lsh_auto::{Data, Family, Matrix, Metric, Options, Promise, Result, ScoredPair, Summary};

use crate::common::{CASES, Case, Record, least_expected, records};

const K: usize = 3;

fn join(
    first: Data,
    second: Option<Data>,
    k: usize,
    options: &Options,
) -> Result<(Vec<ScoredPair>, Summary)> {
    let mut found = Vec::new();
    let sink = &mut |pairs: &[ScoredPair]| {
        found.extend_from_slice(pairs);
        Ok(())
    };
    let summary = match second {
        None => lsh_auto::neighbours(first.into(), k, options, sink),
        Some(second) => lsh_auto::neighbours_between(first.into(), second.into(), k, options, sink),
    }?;
    Ok((found, summary))
}

/// The true nearest of record `a`, with their scores.
fn naive(case: Case, first: &[Record], second: Option<&[Record]>, a: u32) -> Vec<ScoredPair> {
    let others = second.unwrap_or(first).iter().zip(0..).filter(|it| second.is_some() || it.1 != a);
    let pair = |(other, b)| ScoredPair { a, b, score: case.score(&first[a as usize], other) };
    let mut all: Vec<_> = others.map(pair).collect();
    let sign = if case.metric().is_similarity() { -1.0 } else { 1.0 };
    all.sort_by(|x, y| (sign * x.score + 0.0).total_cmp(&(sign * y.score + 0.0)));
    all.truncate(K);
    all
}

#[test]
fn an_exact_join_is_the_naive_one_with_any_bound_and_budget() {
    let all = records(150, 1);
    let (first, other) = all.split_at(80);
    let more =
        [Case::Dense(Metric::Minkowski), Case::Dense(Metric::Dot), Case::Sparse(Metric::Dot)];
    for case in CASES.into_iter().chain(more) {
        for second in [None, Some(other)] {
            let nearest: Vec<_> = (0..80).flat_map(|a| naive(case, first, second, a)).collect();
            let is_close = |it: &&ScoredPair| {
                case.is_close(&first[it.a as usize], &second.unwrap_or(first)[it.b as usize])
            };
            for (is_bounded, memory) in [(false, None), (true, None), (false, Some(3000))] {
                let mut options = case.options();
                options.closeness.take_if(|_| !is_bounded);
                (options.recall, options.memory) = (Some(1.0), memory);
                let (found, summary) =
                    join(case.data(first), second.map(|it| case.data(it)), K, &options).unwrap();
                let expected =
                    Vec::from_iter(nearest.iter().filter(|it| !is_bounded || is_close(it)));
                assert_eq!((found.len(), summary.plan.promise), (expected.len(), Promise::Exact));
                for (found, expected) in found.iter().zip(expected) {
                    assert_eq!((found.a, found.b), (expected.a, expected.b), "{case:?}");
                    assert!((found.score - expected.score).abs() < 1e-3, "{case:?}");
                }
            }
        }
    }
}

#[test]
fn the_default_recall_holds_under_the_promise_that_the_plan_names() {
    let all = records(5000, 2);
    let (first, other) = all.split_at(2600);
    for (case, family, second, promise) in [
        (Case::Dense(Metric::Euclidean), None, None, Promise::Calibrated),
        (Case::Dense(Metric::Cosine), None, Some(other), Promise::Calibrated),
        (Case::Sets, Some(Family::MinHash), None, Promise::Guaranteed),
    ] {
        let mut options = case.options();
        (options.closeness, options.family) = (None, family);
        let (found, summary) =
            join(case.data(first), second.map(|it| case.data(it)), K, &options).unwrap();
        assert_eq!((summary.plan.promise, summary.recall), (promise, 0.9), "{case:?}");
        assert_eq!(found.len(), K * first.len());
        assert!(second.is_some() || found.iter().all(|pair| pair.a != pair.b));
        let sign = if case.metric().is_similarity() { -1.0 } else { 1.0 };
        let hits = found.chunks(K).step_by(13).map(|own| {
            let last = naive(case, first, second, own[0].a)[K - 1].score;
            own.iter().filter(|pair| sign * (pair.score - last) < 1e-5).count()
        });
        assert!(hits.sum::<usize>() >= least_expected(200 * K, 0.9), "{case:?}");
    }
}

#[test]
fn a_large_graph_of_vectors_comes_from_descent_and_ignores_the_threads() {
    let mut random = lsh_auto::Seed::new(1).random();
    let mut values = Vec::from_iter((0..4500 * 20).map(|_| random.gaussian() as f32));
    values.copy_within(..20, 20);
    let points = Data::Dense(Matrix::new(20, values).unwrap());
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| join(points.clone(), None, K, &Options::default()).unwrap())
    });
    assert!(one.1.plan.to_string().contains("NN-descent"), "{}", one.1.plan);
    assert_eq!((one.0.len(), one.0[0].b, one.0[0].score), (4500 * K, 1, 1.0));
    assert!(one.0 == three.0);
}

#[test]
fn copies_are_neighbours_unless_they_match_nothing() {
    let mut options = Options::default();
    options.normalisation.strip_punctuation = true;
    let texts = Data::Texts(["owl", " ", "?!", "owl", "?!", " ", "owl"].into_iter().collect());
    let found = join(texts, None, 1, &options).unwrap().0;
    assert!(found.iter().map(|it| (it.a, it.b)).eq([(0, 3), (3, 0), (6, 0)]), "{found:?}");
}

#[test]
fn few_records_give_all_there_are_and_bad_ones_are_named() {
    for case in CASES {
        let mut options = case.options();
        options.closeness = None;
        for (ours, theirs, pairs) in
            [(0, None, 0), (1, None, 0), (3, None, 6), (2, Some(0), 0), (0, Some(2), 0)]
        {
            let second = theirs.map(|rows| case.data(&records(rows, 3)));
            let found = join(case.data(&records(ours, 4)), second, usize::MAX, &options);
            assert_eq!(found.unwrap().0.len(), pairs, "{case:?}");
        }
    }
    let line = |values: &[f32]| Data::Dense(Matrix::new(1, values.to_vec()).unwrap());
    let (good, bad) = (line(&[1.0, 2.0]), line(&[1.0, 1.0, f32::NAN]));
    for (first, second, k, cause) in [
        (&good, None, 0, "k must be at least 1"),
        (&bad, None, 1, "row 2"),
        (&bad, Some(&good), 1, "row 2"),
        (&good, Some(&bad), 1, "row 2"),
        (&good, Some(&Case::Sets.data(&records(1, 5))), 1, "cannot be compared"),
    ] {
        let error = join(first.clone(), second.cloned(), k, &Options::default()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_bound_spares_the_search_beyond_it_and_the_recall_holds_within_it() {
    let (all, case) = (records(1500, 6), Case::Sets);
    let (bounded, mut free) = (case.options(), case.options());
    (free.closeness, free.recall) = (None, Some(1.0));
    let (found, summary) = join(case.data(&all), None, K, &bounded).unwrap();
    let (mut exact, unbounded) = join(case.data(&all), None, K, &free).unwrap();
    exact.retain(|pair| case.is_close(&all[pair.a as usize], &all[pair.b as usize]));
    let hits = found.iter().filter(|pair| exact.contains(pair)).count();
    assert!(summary.recall >= 0.99 && hits >= least_expected(exact.len(), 0.99));
    assert!(4 * summary.stats.candidates < unbounded.stats.candidates);
}
