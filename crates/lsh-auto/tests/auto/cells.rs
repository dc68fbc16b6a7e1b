//! Dense vectors under cosine and Euclidean distance, at sizes where cells are chosen.

use lsh_auto::{
    Closeness, Data, Error, Index, Input, Labels, Matrix, Metric, Options, Promise, Search, Seed,
    Structure, Vectors, Watch,
};
use lsh_core::Points;

use crate::common::{all_pairs, least_expected};

const METRICS: [Metric; 2] = [Metric::Cosine, Metric::Euclidean];
const POINTS: usize = 2000;

fn matrix(rows: usize, width: usize, seed: u64, shape: impl Fn(f64) -> f64) -> Matrix<f32> {
    let mut random = Seed::new(seed).random();
    let values: Vec<f32> = (0..rows * width).map(|_| shape(random.gaussian()) as f32).collect();
    Matrix::new(width, values).unwrap()
}

fn plain(rows: usize, width: usize, seed: u64) -> Data {
    Data::Dense(matrix(rows, width, seed, |x| x))
}

fn options(metric: Metric, change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.metric = Some(metric);
    change(&mut options);
    options
}

fn build(data: Data, metric: Metric) -> Index {
    Index::build(data, &options(metric, |_| ())).unwrap()
}

/// With so few points, a default index would send many searches to the scan.
fn build_cells(data: Data, metric: Metric) -> Index {
    Index::build(data, &options(metric, |options| options.structure = Some(Structure::Cells)))
        .unwrap()
}

/// Counts each query as one draw, which overstates the spread of its several neighbours.
#[track_caller]
fn assert_delivers(index: &Index, queries: &Data, query: &Search<'_>) {
    let measured = index.check(queries, query, queries.len()).unwrap().unwrap();
    let least = least_expected(queries.len(), query.wanted_recall()) as f64 / queries.len() as f64;
    assert!(measured >= least, "{measured} for {query:?} from {}", index.plan());
}

#[test]
fn cells_are_the_default_and_deliver_at_any_offset_and_scale() {
    let shapes: [fn(f64) -> f64; 3] = [|x| 100.0 + x, |x| 1e-20 * x, |x| 1e20 * x];
    for (metric, shape) in
        METRICS.into_iter().flat_map(|metric| shapes.map(|shape| (metric, shape)))
    {
        let index = build(Data::Dense(matrix(POINTS, 12, 1, shape)), metric);
        assert_eq!(
            (index.plan().structure, index.plan().promise),
            (Structure::Cells, Promise::Calibrated)
        );
        let index = build_cells(Data::Dense(matrix(POINTS, 12, 1, shape)), metric);
        let queries = Data::Dense(matrix(500, 12, 2, shape));
        for recall in [0.5, 0.9, 0.99] {
            assert_delivers(&index, &queries, &Search::nearest(10).recall(recall));
        }
        let results = index.search(&queries, &Search::nearest(10)).unwrap();
        assert!(results.iter().map(|result| result.stats.distances).sum::<u64>() < 500 * 100);
    }
}

#[test]
fn any_dimension_gives_k_hits() {
    for (width, rows) in [(1, POINTS), (3, POINTS), (100, 400), (4097, 130)] {
        let options =
            options(Metric::Euclidean, |options| options.structure = Some(Structure::Cells));
        let (index, queries) =
            (Index::build(plain(rows, width, 1), &options).unwrap(), plain(50, width, 2));
        assert_delivers(&index, &queries, &Search::nearest(5));
        assert!(
            index.search(&queries, &Search::nearest(5)).unwrap().iter().all(|r| r.hits.len() == 5)
        );
    }
}

#[test]
fn bad_rows_are_named_and_zero_vectors_match_nothing() {
    let with = |value| {
        let mut values = matrix(POINTS, 4, 1, |x| x).rows(0..POINTS).unwrap().to_vec();
        values[4 * 1500..][..4].fill(value);
        Data::Dense(Matrix::new(4, values).unwrap())
    };
    let named =
        |error: Error| assert_eq!(error.to_string(), "row 1500: a value is NaN or infinite");
    named(Index::build(with(f32::NAN), &Options::default()).unwrap_err());
    let mut index = build(with(0.0), Metric::Cosine);
    named(index.add(&with(f32::INFINITY), &Watch::default()).unwrap_err());
    named(index.search(&with(f32::NAN), &Search::nearest(1)).unwrap_err());
    let wide = index.search(&plain(1, 5, 1), &Search::nearest(1)).unwrap_err();
    assert_eq!(wide.to_string(), "row 0: expected 4 values, found 5");
    assert!(index.search(&with(0.0), &Search::nearest(1)).unwrap()[1500].hits.is_empty());
    let all = index.search(&plain(1, 4, 2), &Search::nearest(2 * POINTS)).unwrap();
    assert_eq!(all[0].hits.len(), POINTS - 1);
}

#[test]
fn clusters_of_identical_points_give_distinct_ids_in_order() {
    let centres = matrix(10, 8, 1, |x| x);
    let points =
        Matrix::from_rows(8, (0..1000).map(|row| centres.point(row / 100).unwrap())).unwrap();
    for metric in METRICS {
        let options = options(metric, |options| options.structure = Some(Structure::Cells));
        let index = Index::build(Data::Dense(points.clone()), &options).unwrap();
        let results = index.search(&Data::Dense(centres.clone()), &Search::nearest(200)).unwrap();
        for (result, own) in results.iter().zip(0..) {
            let other = result.hits[100].id;
            let expected = (100 * own..100 * own + 100).chain(other..other + 100);
            assert!(other != 100 * own && result.hits.iter().map(|hit| hit.id).eq(expected));
        }
    }
}

#[test]
fn filters_and_removals_keep_k_and_the_recall() {
    let (mut index, queries) = (build(plain(10_000, 8, 1), Metric::Euclidean), plain(300, 8, 2));
    let query = Search::nearest(5).filter(&|id| id % 100 == 7);
    assert_eq!(index.plan_for(&query).unwrap().structure, Structure::Cells);
    assert_delivers(&index, &queries, &query);
    for result in index.search(&queries, &query).unwrap() {
        assert_eq!(result.hits.iter().filter(|hit| hit.id % 100 == 7).count(), 5);
    }
    index.remove(&(0..4000).collect::<Vec<_>>(), &Watch::default()).unwrap();
    assert_delivers(&index, &queries, &Search::nearest(5));
}

#[test]
fn a_guaranteed_query_is_exact_however_unlike_the_data_it_is() {
    let (index, queries) =
        (build(plain(POINTS, 8, 1), Metric::Euclidean), matrix(50, 8, 2, |x| 9.0 * x));
    let query = Search::nearest(5).recall(0.5).guaranteed(true);
    assert_eq!(index.plan_for(&query).unwrap().promise, Promise::Exact);
    assert_eq!(index.check(&Data::Dense(queries), &query, 50).unwrap(), Some(1.0));
}

#[test]
fn the_plan_is_the_scan_where_no_structure_helps_and_stays_so_when_stored() {
    let index = build(plain(4000, 128, 1), Metric::Euclidean);
    let stored = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
    let queries = plain(20, 128, 2);
    for (recall, structure) in [(0.5, Structure::Cells), (0.99, Structure::Scan)] {
        let search = Search::nearest(10).recall(recall);
        assert_eq!(stored.plan_for(&search).unwrap().structure, structure);
        assert_eq!(
            stored.search(&queries, &search).unwrap(),
            index.search(&queries, &search).unwrap()
        );
    }
}

#[test]
fn sample_queries_set_the_effort() {
    let work = |sample_queries: Option<Data>| {
        let options = options(Metric::Cosine, |options| {
            (options.sample_queries, options.structure) = (sample_queries, Some(Structure::Cells));
        });
        let index = Index::build(plain(POINTS, 32, 1), &options)?;
        let results = index.search(&plain(100, 32, 1), &Search::nearest(5))?;
        Ok::<u64, Error>(results.iter().map(|result| result.stats.candidates).sum())
    };
    // Five sample queries vouch for little, so their index takes far more care.
    let [many, few] = [500, 5].map(|count| work(Some(plain(count, 32, 1))).unwrap());
    assert!(3 * many < 2 * few && 3 * work(None).unwrap() < 2 * few, "{many} and {few}");
    assert!(work(Some(plain(5, 31, 3))).unwrap_err().to_string().contains("sample queries"));
    assert!(matches!(work(Some(Data::Texts(["a"].into_iter().collect()))), Err(Error::Usage(_))));
}

#[test]
fn the_index_shrinks_to_its_budget_and_does_not_grow_to_it() {
    let own = (POINTS * 16 * 4) as u64;
    let build = |memory, structure| {
        let change =
            |options: &mut Options| (options.memory, options.structure) = (memory, structure);
        Index::build(plain(POINTS, 16, 1), &options(Metric::Cosine, change))
    };
    let size = |index: &Index| index.to_bytes().unwrap().len() as u64;
    assert_eq!(
        size(&build(Some(1 << 40), None).unwrap()) / 64,
        size(&build(Some(1 << 41), None).unwrap()) / 64
    );
    let mut chosen = Vec::new();
    let needed = |cells| lsh_cells::Cells::overhead(POINTS, 16, cells);
    for spare in [1 << 40, needed(8), needed(1), 1000] {
        let index = build(Some(own + spare), None).unwrap();
        assert!(size(&index) <= own + spare.min(own));
        chosen.push(index.plan().structure);
    }
    assert_eq!(
        chosen,
        [Structure::Cells, Structure::Cells, Structure::SketchScan, Structure::Scan]
    );
    assert!(matches!(build(Some(own + 1000), Some(Structure::Cells)), Err(Error::Usage(_))));
    assert!(matches!(build(Some(own - 1), None), Err(Error::Usage(_))));
}

#[test]
fn a_stored_index_grows_tenfold_under_drift_and_keeps_its_recall() {
    let drifted = |rows, step: u64, seed: u64| {
        Data::Dense(matrix(rows, 12, 100 * seed + step, |x| step as f64 + x / (1.0 + step as f64)))
    };
    let mut index = build(drifted(600, 0, 1), Metric::Euclidean);
    assert_eq!(index.plan().structure, Structure::Scan);
    for (rows, step) in [600, 200, 1600, 2700, 300].into_iter().zip(1..) {
        index.add(&drifted(rows, step, 1), &Watch::default()).unwrap();
        index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        assert_eq!(index.plan().structure, Structure::Cells);
        for generation in 0..=step {
            assert_delivers(&index, &drifted(300, generation, 2), &Search::nearest(10));
        }
    }
}

#[test]
fn the_thread_count_changes_no_byte_and_no_answer() {
    let run = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let index = build_cells(plain(3200, 36, 1), Metric::Cosine);
            (
                index.to_bytes().unwrap(),
                index.search(&plain(200, 36, 2), &Search::nearest(10)).unwrap(),
            )
        })
    };
    assert!(run(1) == run(3));
}

#[test]
fn joins_use_cells_and_report_only_true_pairs() {
    for (metric, closeness) in
        METRICS.into_iter().zip([Closeness::Threshold(0.95), Closeness::Radius(1.0)])
    {
        let at = |recall| {
            options(metric, |options| {
                (options.closeness, options.recall) = (Some(closeness), Some(recall))
            })
        };
        let data = plain(3000, 8, 1);
        let (exact, found) =
            (all_pairs(data.clone(), &at(1.0)), all_pairs(data.clone(), &at(0.99)));
        assert!(exact.len() > 200 && found.iter().all(|pair| exact.contains(pair)));
        assert!(found.len() >= least_expected(exact.len(), 0.99));
        let clusters = lsh_auto::dedup(Input::Data(data), &at(0.99)).unwrap();
        let summary = clusters.summary();
        assert_eq!(summary.plan.structure, Structure::Cells);
        assert!(summary.matches > 100 && summary.stats.distances < 3000 * 10);
    }
}

type Shape = fn(f64) -> f64;

/// Shapes that give `u8`, `i8` and `f16` values, each with the bytes that a value takes.
const NARROW: [(Shape, usize); 3] = [
    (|x| f64::from((128.0 + 40.0 * x) as u8), 1),
    (|x| f64::from((40.0 * x) as i8), 1),
    (|x| (256.0 * x).round() / 8.0, 2),
];

#[test]
fn narrow_rows_are_stored_narrow_and_widen_when_others_are_added() {
    let (width, queries, search) = (64, plain(8, 64, 2), Search::nearest(3));
    for ((shape, bytes), rows) in NARROW.into_iter().flat_map(|kind| [(kind, 300), (kind, 1100)]) {
        let points = matrix(rows, width, 1, shape);
        let index = build(Data::Dense(points.clone()), Metric::Euclidean);
        let wide = build(Data::Dense(matrix(rows, width, 1, |x| 40.0 * x)), Metric::Euclidean);
        let stored = index.to_bytes().unwrap();
        let saved = wide.to_bytes().unwrap().len() - stored.len();
        assert!(saved > rows * width * (4 - bytes) * 3 / 4, "{saved} of {rows} rows");

        let mut opened = Index::from_bytes(&stored).unwrap();
        let answers = |index: &Index| format!("{:?}", index.search(&queries, &search).unwrap());
        assert_eq!(answers(&opened), answers(&index));
        opened.add(&queries, &Watch::default()).unwrap();
        let Data::Dense(held) = opened.records(&[7, rows as u64]).unwrap() else { panic!() };
        assert_eq!(held.point(0), points.point(7));
        assert_eq!(held.point(1), matrix(1, width, 2, |x| x).point(0));
    }
}

#[test]
fn narrow_rows_give_the_index_that_wide_ones_do() {
    let choices = [
        options(Metric::Cosine, |_| ()),
        options(Metric::Euclidean, |options| options.structure = Some(Structure::Cells)),
        options(Metric::Euclidean, |options| options.guaranteed = true),
        options(Metric::Manhattan, |options| options.sample_queries = Some(plain(5, 9, 2))),
    ];
    for (shape, _) in NARROW {
        let points = matrix(200, 9, 1, shape);
        let narrow = Vectors::F32(points.clone()).narrowed().unwrap();
        let build = |options| Index::build_dense(narrow.clone(), &Labels::Consecutive, options);
        for options in &choices {
            let wide = Index::build(Data::Dense(points.clone()), options).unwrap();
            assert!(build(options).unwrap().to_bytes().unwrap() == wide.to_bytes().unwrap());
        }
        let hamming = options(Metric::Hamming, |_| ());
        assert!(matches!(build(&hamming), Err(Error::Usage(_))));
    }
}
