//! The engines plan for three standard errors of a thousand trials above the recall asked, so a
//! fair sample of that size or more falls short about once in 700 times.

use lsh_auto::{Search, Seed, Structure, dedup, pairs, pairs_between};

use super::setup::*;

const RECALLS: [f64; 3] = [0.5, 0.9, 0.99];

#[test]
fn the_nearest_are_found_at_each_recall_from_few_distances() {
    let (rows, queries) = grouped(2000, 100, 24, 1);
    for setup in setups() {
        let limits = setup.kth_distances(&rows, &queries, 10);
        for structure in STRUCTURES {
            let index = setup.index(&rows, structure);
            assert_eq!(index.plan().structure, structure);
            for asked in [0.5, 0.9, 0.99, 1.0] {
                let query = Search::nearest(10).recall(asked);
                let results = index.search(&setup.data(&queries), &query).unwrap();
                let recall = setup.recall(&rows, &queries, &limits, &results, 10);
                assert!(recall >= asked, "{recall} at {asked} for {setup:?}, {}", index.plan());
                let work = distances_computed(&results);
                assert!(asked > 0.9 || work < 400, "{work} for {setup:?}, {}", index.plan());
            }
        }
    }
}

/// Unrelated points, a partner for each, and a radius that the partners are only just within.
fn partners(setup: Setup, count: usize) -> (Rows, Rows, f64) {
    let mut random = Seed::new(2).random();
    let (mut rows, mut partners) = (Rows::new(), Rows::new());
    // Sparse rows use columns of their own, so that the pairs are separate trials.
    let dimension = if setup.sparse { 512 } else { 32 };
    for _ in 0..count {
        let (mut row, mut partner) = (vec![0.0; dimension], vec![0.0; dimension]);
        // Turning each pair of coordinates by one angle moves every such row equally far.
        for &[x, y] in random.sample(dimension, 32).as_chunks().0 {
            let [a, b, turn] = [1.0, 1.0, 0.2].map(|size| [-size, size][random.below(2)]);
            (row[x], row[y]) = (a, b);
            (partner[x], partner[y]) = (0.98 * a + turn * b, 0.98 * b - turn * a);
        }
        rows.push(row);
        partners.push(partner);
    }
    let radius = 1.001 * setup.distance(&rows[0], &partners[0]);
    (rows, partners, radius)
}

#[test]
fn points_at_the_radius_are_found_at_each_recall() {
    for setup in setups() {
        let (rows, partners, radius) = partners(setup, 1200);
        let (closeness, queries) = (setup.closeness(radius), setup.data(&partners));
        for structure in STRUCTURES {
            let mut options = setup.options(structure);
            options.closeness = Some(closeness);
            let index = lsh_auto::Index::build(setup.data(&rows), &options).unwrap();
            for asked in RECALLS {
                let query = Search::within(closeness).recall(asked);
                let results = index.search(&queries, &query).unwrap();
                let found = results
                    .iter()
                    .zip(0..)
                    .filter(|(hits, row)| hits.hits.iter().any(|hit| hit.id == *row));
                let recall = found.count() as f64 / 1200.0;
                assert!(recall >= asked, "{recall} at {asked} for {setup:?}, {}", index.plan());
                assert!(distances_computed(&results) < 60, "{setup:?}, {}", index.plan());
            }
        }
    }
}

#[test]
fn joins_find_pairs_at_the_radius_and_no_false_ones() {
    // Each setup meets each recall and each structure, though not in every combination.
    for (turn, setup) in setups().enumerate() {
        let (first, second, radius) = partners(setup, 1000);
        let rows = [&first[..], &second[..]].concat();
        for (step, asked) in RECALLS.into_iter().enumerate() {
            let mut options = setup.options(STRUCTURES[(turn + step) % 3]);
            (options.closeness, options.recall) = (Some(setup.closeness(radius)), Some(asked));
            let mut found = Vec::new();
            let summary = pairs(setup.data(&rows).into(), &options, &mut |pairs| {
                found.extend(pairs.iter().map(|pair| (pair.a as usize, pair.b as usize)));
                Ok(())
            })
            .unwrap();
            assert!(found.is_sorted_by(|a, b| a < b));
            assert!(
                found.iter().all(|&(a, b)| a < b && setup.distance(&rows[a], &rows[b]) <= radius)
            );
            let recall = found.iter().filter(|&&(a, b)| b == a + 1000).count() as f64 / 1000.0;
            assert!(recall >= asked, "{recall} at {asked} for {setup:?}, {}", summary.plan);
            assert!(summary.stats.distances < 100_000, "{setup:?}, {summary:?}");
        }
    }
}

#[test]
fn planned_joins_hash_when_that_pays_and_keep_the_recall() {
    for setup in setups().filter(|setup| setup.sparse) {
        let (first, second, radius) = partners(setup, 1000);
        let mut options = setup.options(None);
        options.closeness = Some(setup.closeness(radius));
        let [a, b] = [&first, &second].map(|rows| setup.data(rows).into());
        let between = pairs_between(a, b, &options, &mut |_| Ok(())).unwrap();
        let clusters = dedup(setup.data(&[first, second].concat()).into(), &options).unwrap();
        for summary in [&between, clusters.summary()] {
            // Under cosine, inverted lists may pay even better.
            if summary.plan.to_string().contains("postings") {
                assert!(summary.matches == 1000 && summary.stats.distances < 20_000, "{summary:?}");
            } else {
                assert_ne!(summary.plan.structure, Structure::Scan);
            }
            assert!((990..=1000).contains(&summary.matches), "{setup:?}, {summary:?}");
        }
    }
}

#[test]
fn queries_that_give_up_in_a_join_still_see_only_later_rows() {
    let (rows, _) = grouped(300, 0, 8, 1);
    for setup in setups() {
        let radius = 0.9 * setup.kth_distances(&rows, &rows[..1], 140)[0].min(1e9);
        let radius =
            if setup.metric == lsh_auto::Metric::Cosine { radius.min(0.95) } else { radius };
        let mut options = setup.options(Structure::Tables);
        options.banding = Some(lsh_auto::Banding::new(30, 1).unwrap());
        options.closeness = Some(setup.closeness(radius));
        let close =
            |a: usize| (0..a).filter(|&b| setup.distance(&rows[a], &rows[b]) <= radius).count();
        let expected = (0..300).map(close).sum::<usize>() as u64;
        for (recall, least) in [(0.99, expected * 99 / 100), (1.0, expected)] {
            options.recall = Some(recall);
            let found = pairs(setup.data(&rows).into(), &options, &mut |_| Ok(())).unwrap().matches;
            assert!((least..=expected).contains(&found), "{found} of {expected} for {setup:?}");
        }
    }
}

/// Such pairs share the luck of a seed. Planned for the recall alone, several seeds in a hundred
/// fall short; each of these fails about once in a thousand.
#[test]
fn pairs_that_all_differ_alike_are_found_under_any_seed() {
    let setup = Setup { metric: lsh_auto::Metric::Manhattan, sparse: true };
    let (rows, _) = grouped(150, 0, 32, 4);
    let partners = setup.data(&super::setup::mapped(&rows, |value| value + 0.125));
    let closeness = setup.closeness(4.001);
    for seed in 0..60 {
        let mut options = setup.options(lsh_auto::Structure::SketchScan);
        (options.closeness, options.seed) = (Some(closeness), Seed::new(seed));
        let index = lsh_auto::Index::build(setup.data(&rows), &options).unwrap();
        for asked in [0.5, 0.9] {
            let results =
                index.search(&partners, &Search::within(closeness).recall(asked)).unwrap();
            let own = results
                .iter()
                .zip(0..)
                .filter(|(all, row)| all.hits.iter().any(|hit| hit.id == *row));
            assert!(own.count() as f64 >= asked * 150.0, "seed {seed} at {asked}");
        }
    }
}
