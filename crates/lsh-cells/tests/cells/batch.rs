//! Batches share their probes of a cell, and must not differ from single queries for that.

use lsh_cells::{BuildOptions, Cells, Distance, Scan, Search};
use lsh_core::{Error, Filter, Matrix, Points};

use crate::data::{Shape, assert_recall, gaussian, rows};

#[test]
fn a_large_batch_gives_the_answers_and_the_work_of_single_queries() {
    let every_third = |id: u32| id.is_multiple_of(3);
    let bytes =
        |rows, seed| gaussian(rows, 12, seed, |x| (128.0 + 30.0 * x).round().clamp(0.0, 255.0));
    let of = |shape: Shape, width| (shape.points(6000, width, 1), shape.points(120, width, 2));
    for (points, queries) in
        [of(Shape::Plain, 40), of(Shape::Clustered, 40), (bytes(6000, 1), bytes(120, 2))]
    {
        let mut cells = Cells::build(points, Distance::Euclidean, &BuildOptions::new()).unwrap();
        cells.add(&Matrix::from_rows(queries.width(), rows(&queries).take(20)).unwrap()).unwrap();
        let radius =
            cells.search(queries.point(50).unwrap(), &Search::nearest(20)).unwrap().neighbours[19]
                .distance;
        let filtered = Search::nearest(5).filter(Filter::new(&every_third), 2000);
        // So many fail the last filter that a walk outgrows its place in the batch.
        let rare = |id: u32| id.is_multiple_of(150);
        let selective = Search::nearest(4).filter(Filter::new(&rare), 40);
        for search in [
            Search::nearest(10),
            Search::nearest(3).recall(0.99),
            Search::within(radius),
            filtered,
            selective,
        ] {
            let found = cells.search_batch(&queries, &search).unwrap();
            for (query, found) in rows(&queries).zip(found) {
                let alone = cells.search(query, &search).unwrap();
                assert_eq!(alone.neighbours, found.neighbours);
                assert_eq!(alone.stats.candidates, found.stats.candidates);
                for neighbour in alone.neighbours {
                    let distance =
                        cells.vectors().distance(Distance::Euclidean, query, neighbour.id as usize);
                    assert_eq!(distance, Ok(neighbour.distance));
                }
            }
        }
    }
}

#[test]
fn the_graph_keeps_its_recall_with_less_work_than_queries() {
    let points = Shape::Plain.points(4000, 12, 1);
    let cells = Cells::build(points.clone(), Distance::Cosine, &BuildOptions::new()).unwrap();
    let mut exact =
        Scan::new(&points, Distance::Cosine).search_batch(&points, &Search::nearest(9)).unwrap();
    exact.iter_mut().zip(0..).for_each(|(all, row)| all.neighbours.retain(|other| other.id != row));
    for recall in [0.5, 0.9, 0.99, 1.0] {
        let graph = cells.graph(0..4000, &Search::nearest(8).recall(recall), &()).unwrap();
        assert_recall(&graph, &exact, recall, "graph");
        assert!(
            graph
                .iter()
                .zip(0..)
                .all(|(found, row)| found.neighbours.iter().all(|it| it.id != row))
        );
        assert_eq!(
            cells.graph(70..90, &Search::nearest(8).recall(recall), &()).unwrap(),
            graph[70..90]
        );
    }
    let search = Search::nearest(8);
    let [graph, queries] =
        [cells.graph(0..4000, &search, &()), cells.search_batch(&points, &Search::nearest(9))]
            .map(|found| found.unwrap().iter().map(|answer| answer.stats.candidates).sum::<u64>());
    assert!(graph < queries, "{graph} against {queries}");
    assert_eq!(cells.graph(0..4001, &search, &()), Err(Error::UnknownId(4000)));
}

#[test]
fn searches_go_to_the_scan_only_where_no_structure_helps() {
    let scans = |points, options: BuildOptions<'_>| {
        let cells = Cells::build(points, Distance::Euclidean, &options).unwrap();
        [0.5, 0.99].map(|recall| cells.scans(&Search::nearest(10).recall(recall)))
    };
    let options = BuildOptions::new().or_scan();
    assert_eq!(scans(Shape::Plain.points(4000, 128, 1), options), [false, true]);
    assert_eq!(scans(Shape::Plain.points(4000, 128, 1), BuildOptions::new()), [false, false]);
    assert_eq!(scans(Shape::LowDimensional.points(4000, 128, 1), options), [false, false]);
}
