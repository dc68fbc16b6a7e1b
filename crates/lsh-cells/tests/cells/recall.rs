use lsh_cells::{BuildOptions, Cells, Distance, Scan, Search};
use lsh_core::{Answer, Filter, Matrix, Points};

use crate::data::{Shape, assert_recall, gaussian, rows};

const POINTS: usize = 4000;
const QUERIES: usize = 400;
const WIDTH: usize = 24;

fn build(points: Matrix<f32>, distance: Distance) -> Cells {
    Cells::build(points, distance, &BuildOptions::new()).unwrap()
}

fn check(cells: &Cells, queries: &Matrix<f32>, search: Search<'_>, case: &str) -> Vec<Answer> {
    let exact = Scan::of(cells.vectors(), cells.distance()).search_batch(queries, &search).unwrap();
    for recall in [0.5, 0.9, 0.99] {
        let found = cells.search_batch(queries, &search.recall(recall)).unwrap();
        assert_recall(&found, &exact, recall, case);
    }
    exact
}

fn mean(answers: &[Answer], work: fn(&Answer) -> u64) -> usize {
    answers.iter().map(work).sum::<u64>() as usize / answers.len()
}

fn delivers_on_every_shape(distance: Distance) {
    for shape in Shape::HARD {
        let cells = build(shape.points(POINTS, WIDTH, 1), distance);
        let queries = shape.points(QUERIES, WIDTH, 2);
        check(&cells, &queries, Search::nearest(1), &format!("{shape:?}, k = 1"));
        let exact = check(&cells, &queries, Search::nearest(13), &format!("{shape:?}, k = 13"));
        let mut radii: Vec<_> = exact.iter().filter_map(|all| all.neighbours.get(2)).collect();
        radii.sort_unstable();
        let search = Search::within(radii[radii.len() / 4].distance);
        check(&cells, &queries, search, &format!("{shape:?}, range"));
    }
}

#[test]
fn euclidean_recall_holds_on_every_shape_of_data() {
    delivers_on_every_shape(Distance::Euclidean);
}

#[test]
fn cosine_recall_holds_on_every_shape_of_data() {
    delivers_on_every_shape(Distance::Cosine);
}

#[test]
fn work_follows_the_recall_and_is_far_below_a_scan() {
    for shape in [Shape::LowDimensional, Shape::Uncentred, Shape::Tiny, Shape::Huge] {
        let cells = build(shape.points(POINTS, 6, 1), Distance::Euclidean);
        let queries = shape.points(100, 6, 2);
        let [low, high] = [0.5, 0.99].map(|recall| {
            cells.search_batch(&queries, &Search::nearest(10).recall(recall)).unwrap()
        });
        let candidates = [&low, &high].map(|found| mean(found, |answer| answer.stats.candidates));
        assert!(candidates[0] < candidates[1] && candidates[1] < POINTS / 4, "{candidates:?}");
        assert!(mean(&high, |answer| answer.stats.distances) < 40, "{shape:?}");
    }
}

#[test]
fn recall_holds_beyond_what_was_calibrated() {
    let cells = build(Shape::Plain.points(POINTS, WIDTH, 1), Distance::Euclidean);
    let queries = Shape::Plain.points(100, WIDTH, 2);
    check(&cells, &queries, Search::nearest(300), "k = 300");
    let exact = check(&cells, &queries, Search::within(6.0), "a large radius");
    assert!(mean(&exact, |answer| answer.neighbours.len() as u64) > 500);
    let [found, exact] = [0.9999, 1.0]
        .map(|recall| cells.search_batch(&queries, &Search::nearest(10).recall(recall)).unwrap());
    assert_recall(&found, &exact, 0.9999, "a very high recall");
}

#[test]
fn filters_keep_the_recall_even_when_they_follow_the_geometry() {
    let points = Shape::Plain.points(POINTS, 8, 1);
    let (cells, queries) =
        (build(points.clone(), Distance::Euclidean), Shape::Plain.points(QUERIES, 8, 2));
    let one_side = |id: u32| points.point(id as usize).unwrap()[0] > 0.0;
    let filters: [(&(dyn Fn(u32) -> bool + Sync), _); 3] = [
        (&|id| id % 100 == 0, POINTS / 100),
        (&|id| id % 5 == 0, POINTS / 5),
        (&one_side, POINTS / 2),
    ];
    for (passes, passing) in filters {
        let search = Search::nearest(4).filter(Filter::new(passes), passing);
        assert!(!cells.scans(&search));
        check(&cells, &queries, search, &format!("{passing} pass"));
        for answer in cells.search_batch(&queries, &search).unwrap() {
            assert_eq!(answer.neighbours.iter().filter(|found| passes(found.id)).count(), 4);
        }
    }
}

#[test]
fn sample_queries_calibrate_for_queries_unlike_the_points() {
    // Each query is a noisy copy of a point, which needs far less effort than a fresh draw.
    let points = gaussian(POINTS, 64, 1, |x| x);
    let copies = |seed, skip| {
        let noise = gaussian(QUERIES, 64, seed, |x| 0.3 * x);
        let pairs = rows(&points).skip(skip).zip(rows(&noise));
        let sums = pairs.map(|(a, b)| a.iter().zip(b).map(|(a, b)| a + b).collect::<Vec<_>>());
        Matrix::from_rows(64, sums).unwrap()
    };
    let (sample, queries) = (copies(2, 0), copies(3, QUERIES));
    let options = BuildOptions::new().sample_queries(&sample);
    let told = Cells::build(points.clone(), Distance::Cosine, &options).unwrap();
    check(&told, &queries, Search::nearest(1), "noisy copies");
    let work = |cells: &Cells| {
        let found = cells.search_batch(&queries, &Search::nearest(1).recall(0.95)).unwrap();
        mean(&found, |answer| answer.stats.candidates)
    };
    let (told, untold) = (work(&told), work(&build(points.clone(), Distance::Cosine)));
    assert!(2 * told < untold, "{told} against {untold}");
}

#[test]
fn a_sketch_scan_delivers_with_few_distances() {
    let points = Shape::Plain.points(POINTS, WIDTH, 1);
    let cells = Cells::build(points, Distance::Cosine, &BuildOptions::new().cells(1)).unwrap();
    let queries = Shape::Plain.points(QUERIES, WIDTH, 2);
    check(&cells, &queries, Search::nearest(10), "one cell");
    let found = cells.search_batch(&queries, &Search::nearest(10)).unwrap();
    assert_eq!(mean(&found, |answer| answer.stats.candidates), POINTS);
    assert!(mean(&found, |answer| answer.stats.distances) < 100);
}

#[test]
fn queries_that_sketches_cannot_help_go_to_the_exact_scan() {
    let cells = build(gaussian(2500, 128, 1, |x| x), Distance::Cosine);
    let (queries, search) = (gaussian(20, 128, 2, |x| x), Search::nearest(50).recall(0.999));
    let exact = cells.search_batch(&queries, &search.recall(1.0)).unwrap();
    for (found, exact) in cells.search_batch(&queries, &search).unwrap().iter().zip(exact) {
        assert_eq!(found.neighbours, exact.neighbours);
        assert!(found.stats.buckets > 0 && found.stats.distances >= 2500);
    }
}

#[test]
fn a_join_finds_close_pairs_that_are_too_rare_to_sample() {
    for shape in [Shape::Plain, Shape::LowDimensional, Shape::HeavyTailed] {
        let points = shape.points(POINTS, WIDTH, 1);
        let ids: Vec<u32> = (0..POINTS as u32).collect();
        let scan = Scan::new(&points, Distance::Euclidean);
        let closest = scan.search_after(&ids, &Search::nearest(1)).unwrap();
        let mut closest: Vec<_> = closest.iter().flat_map(|answer| &answer.neighbours).collect();
        closest.sort_unstable();
        let radius = closest[250].distance;
        let exact = scan.search_after(&ids, &Search::within(radius)).unwrap();
        let options = BuildOptions::new().join_radius(radius);
        let cells = Cells::build(points.clone(), Distance::Euclidean, &options).unwrap();
        for recall in [0.9, 0.99] {
            let found = cells.search_after(&ids, &Search::within(radius).recall(recall)).unwrap();
            assert_recall(&found, &exact, recall, shape);
            assert!(found.iter().zip(0..).all(|(a, row)| a.neighbours.iter().all(|b| b.id > row)));
        }
    }
}
