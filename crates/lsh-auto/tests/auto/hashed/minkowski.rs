//! Lp distances, for p on each side of 1 and at the ends.

use lsh_auto::{Closeness, Index, Metric, Options, Search, Seed, Structure, Watch, dedup, pairs};

use super::setup::{STRUCTURES, Setup, grouped, mapped};

fn lp(p: f64, a: &[f32], b: &[f32]) -> f64 {
    let powers = a.iter().zip(b).map(|(&a, &b)| (f64::from(a) - f64::from(b)).abs().powf(p));
    powers.sum::<f64>().powf(p.recip())
}

fn setups() -> [Setup; 2] {
    [false, true].map(|sparse| Setup { metric: Metric::Minkowski, sparse })
}

fn options(p: f64, structure: impl Into<Option<Structure>>) -> Options {
    let mut options = Options::default();
    (options.metric, options.p, options.structure) =
        (Some(Metric::Minkowski), Some(p), structure.into());
    options
}

#[test]
fn the_nearest_are_found_with_true_scores_from_a_reopened_index() {
    let (rows, queries) = grouped(600, 40, 12, 1);
    for (turn, p) in [0.1, 0.5, 1.0, 1.5, 2.0].into_iter().enumerate() {
        let fifth = |query: &Vec<f32>| {
            let mut distances: Vec<_> = rows.iter().map(|row| lp(p, query, row)).collect();
            *distances.select_nth_unstable_by(4, f64::total_cmp).1
        };
        let limits: Vec<_> = queries.iter().map(fifth).collect();
        for (step, setup) in setups().into_iter().enumerate() {
            let structure = STRUCTURES[(turn + step) % 3];
            let built = Index::build(setup.data(&rows), &options(p, structure)).unwrap();
            let index = Index::from_bytes(&built.to_bytes().unwrap()).unwrap();
            assert_eq!((index.options().p, index.plan()), (Some(p), built.plan()));
            for asked in [0.9, 1.0] {
                let results =
                    index.search(&setup.data(&queries), &Search::nearest(5).recall(asked));
                let mut found = 0;
                for ((query, limit), result) in queries.iter().zip(&limits).zip(results.unwrap()) {
                    for hit in result.hits {
                        let distance = lp(p, query, &rows[hit.id as usize]);
                        assert!((hit.score / distance - 1.0).abs() < 1e-5, "{}", index.plan());
                        found += usize::from(distance <= limit * 1.000_01);
                    }
                }
                assert!(found as f64 >= asked * 200.0, "{found} at {asked}, {}", index.plan());
            }
        }
    }
}

/// Such pairs share the luck of a seed, the more so the heavier the tails are.
#[test]
fn pairs_that_all_differ_alike_are_found_under_any_seed() {
    let (rows, _) = grouped(100, 0, 8, 4);
    let partners = mapped(&rows, |value| value + 0.125);
    for (p, seed) in [0.1, 0.5, 1.5].into_iter().flat_map(|p| (0..24).map(move |seed| (p, seed))) {
        let setup = setups()[seed % 2];
        let closeness = Closeness::Radius(1.001 * lp(p, &[0.0; 8], &[0.125; 8]));
        let mut options = options(p, STRUCTURES[seed % 3]);
        (options.closeness, options.seed) = (Some(closeness), Seed::new(seed as u64));
        let index = Index::build(setup.data(&rows), &options).unwrap();
        for asked in [0.5, 0.9] {
            let results =
                index.search(&setup.data(&partners), &Search::within(closeness).recall(asked));
            let results = results.unwrap().into_iter().zip(0..);
            let own = results.filter(|(all, row)| all.hits.iter().any(|hit| hit.id == *row));
            assert!(
                own.count() as f64 >= asked * 100.0,
                "seed {seed} at {asked}, {}",
                index.plan()
            );
        }
    }
}

#[test]
fn joins_agree_with_a_naive_one() {
    let (rows, _) = grouped(300, 0, 12, 2);
    let close = |a: usize| (0..a).filter(|&b| lp(0.7, &rows[a], &rows[b]) <= 5.0).count() as u64;
    let expected: u64 = (0..300).map(close).sum();
    assert!(expected > 200);
    for setup in setups() {
        for (structure, least) in
            [(Structure::Scan, expected), (Structure::Forest, expected * 99 / 100)]
        {
            let mut options = options(0.7, structure);
            options.closeness = Some(Closeness::Radius(5.0));
            let found = pairs(setup.data(&rows).into(), &options, &mut |_| Ok(())).unwrap().matches;
            assert!((least..=expected).contains(&found), "{found} of {expected}");
            assert!(dedup(setup.data(&rows).into(), &options).unwrap().summary().matches > 50);
        }
    }
}

#[test]
fn p_survives_a_new_plan_and_cannot_be_changed() {
    let ([dense, _], (rows, _)) = (setups(), grouped(100, 0, 4, 3));
    let mut built = options(0.5, None);
    built.sample_queries = Some(dense.data(&rows[..5]));
    let mut index = Index::build(dense.data(&rows[..10]), &built).unwrap();
    index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
    index.add(&dense.data(&rows[10..]), &Watch::default()).unwrap();
    let hit = index.search(&dense.data(&rows[..1]), &Search::nearest(2)).unwrap()[0].hits[1];
    assert!((hit.score - lp(0.5, &rows[0], &rows[hit.id as usize])).abs() < 1e-9);

    let mut given = Options::default();
    given.closeness = Some(Closeness::Radius(0.0));
    assert_eq!(index.dedup(dense.data(&rows).into(), &given).unwrap().known.len(), 100);
    given.p = Some(1.5);
    let refusal = index.dedup(dense.data(&rows).into(), &given).unwrap_err();
    assert_eq!(refusal.to_string(), "the index was built with another p");
    for p in [0.0, -1.0, 2.1, f64::NAN] {
        let refusal = Index::build(dense.data(&rows), &options(p, None)).unwrap_err();
        assert!(refusal.to_string().contains("above 0 and at most 2"), "{refusal}");
    }
}
