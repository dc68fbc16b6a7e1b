use std::sync::Arc;

use lsh_auto::{Banding, Error, Index, Metric, Options, Promise, Search, Seed, Structure, Watch};

use super::setup::*;
use crate::observers::Cancel;

const SPARSE: Setup = Setup { metric: Metric::Euclidean, sparse: true };
const DENSE: Setup = Setup { metric: Metric::Manhattan, sparse: false };

fn build(setup: Setup, rows: &Rows, change: impl FnOnce(&mut Options)) -> Result<Index, Error> {
    let mut options = setup.options(None);
    change(&mut options);
    Index::build(setup.data(rows), &options)
}

#[test]
fn a_tiny_data_set_with_a_huge_budget_gets_a_small_exact_index() {
    let (rows, _) = grouped(30, 0, 8, 1);
    for setup in setups() {
        let index = build(setup, &rows, |options| options.memory = Some(1 << 40)).unwrap();
        assert_eq!(
            (index.plan().structure, index.plan().promise),
            (Structure::Scan, Promise::Exact)
        );
        assert!(index.to_bytes().unwrap().len() < 4000);
    }
}

#[test]
fn an_index_shrinks_to_its_budget_and_keeps_the_recall() {
    let (rows, queries) = grouped(3000, 30, 16, 1);
    let (points, mut sizes) = (3000 * (16 * 8 + 8), Vec::new());
    for budget in [u64::MAX, points + 3000 * 40, points + 1000] {
        let index = build(SPARSE, &rows, |options| options.memory = Some(budget)).unwrap();
        SPARSE.check_nearest(&index, &rows, &queries);
        sizes.push(index.to_bytes().unwrap().len() as u64);
        // A file adds a header, padding and checksums.
        assert!(sizes[sizes.len() - 1] - 2000 <= budget);
    }
    assert!(sizes.is_sorted_by(|a, b| a > b), "{sizes:?}");
    for (budget, structure) in [(points / 2, None), (points + 1000, Some(Structure::Forest))] {
        let refused = build(SPARSE, &rows, |options| {
            (options.memory, options.structure) = (Some(budget), structure);
        });
        assert!(matches!(refused, Err(Error::Usage(cause)) if cause.contains("memory")));
    }
}

#[test]
fn the_planner_scans_where_hashing_cannot_tell_points_apart() {
    let cosine = Setup { metric: Metric::Cosine, sparse: false };
    let (rows, _) = grouped(4000, 0, 1, 1);
    assert_eq!(cosine.index(&rows, None).plan().structure, Structure::Scan);
}

#[test]
fn a_given_k_and_l_are_built_and_the_recall_holds_even_if_they_are_poor() {
    let (rows, queries) = grouped(600, 30, 20, 1);
    for (structure, k, tables) in [(None, 40, 2), (None, 2, 30), (Some(Structure::Forest), 9, 100)]
    {
        let banding = Banding::new(k, tables).ok();
        let index = build(DENSE, &rows, |options| {
            (options.structure, options.banding) = (structure, banding);
        });
        let (index, structure) = (index.unwrap(), structure.unwrap_or(Structure::Tables));
        assert_eq!((index.plan().structure, index.plan().banding), (structure, banding));
        assert_eq!(index.plan_for(&Search::nearest(1)).unwrap().promise, Promise::Guaranteed);
        assert_eq!(
            index.plan_for(&Search::nearest(1).recall(1.0)).unwrap().promise,
            Promise::Exact
        );
        DENSE.check_nearest(&index, &rows, &queries);
    }
}

#[test]
fn options_that_cannot_be_met_are_refused() {
    let (rows, _) = grouped(50, 0, 20, 1);
    for (structure, banding) in [
        (Structure::MultiIndex, None),
        (Structure::Cells, None),
        (Structure::Scan, Banding::new(4, 4).ok()),
        (Structure::Forest, Banding::new(33, 4).ok()),
    ] {
        let refused = build(SPARSE, &rows, |options| {
            (options.structure, options.banding) = (Some(structure), banding);
        });
        assert!(matches!(refused, Err(Error::Usage(_))), "{structure}: {refused:?}");
    }
    assert!(
        build(DENSE, &rows, |options| options.banding = Banding::new(99, 1 << 40).ok()).is_err()
    );
    for sample in [SPARSE.data(&rows), DENSE.data(&[vec![1.0]]), DENSE.data(&[vec![f32::NAN; 20]])]
    {
        assert!(build(DENSE, &rows, |options| options.sample_queries = Some(sample)).is_err());
    }
}

#[test]
fn the_seed_and_the_sample_queries_shape_the_index() {
    let (rows, queries) = grouped(300, 20, 20, 1);
    let built = |seed, sample| {
        let index = build(DENSE, &rows, |options| {
            options.structure = Some(Structure::SketchScan);
            (options.seed, options.sample_queries) = (Seed::new(seed), sample);
        });
        index.unwrap()
    };
    let ask = |index: Index| index.search(&DENSE.data(&queries), &Search::nearest(5)).unwrap();
    assert_ne!(ask(built(1, None)), ask(built(2, None)));
    let distant = DENSE.data(&mapped(&queries, |x| x + 50.0));
    assert_ne!(built(1, None).plan(), built(1, Some(distant)).plan());
}

#[test]
fn a_cancelled_build_stops_and_a_cancelled_add_changes_nothing() {
    let (rows, watch) = (grouped(300, 0, 20, 1).0, Watch::new(Arc::new(Cancel)));
    let cancelled = build(DENSE, &rows, |options| {
        (options.structure, options.watch) = (Some(Structure::Forest), watch.clone());
    });
    assert!(matches!(cancelled, Err(Error::Core(lsh_core::Error::Cancelled))));
    let mut index = DENSE.index(&rows, Structure::Forest);
    let before = index.to_bytes().unwrap();
    assert!(index.add(&DENSE.data(&rows), &watch).is_err());
    assert!(index.to_bytes().unwrap() == before);
}
