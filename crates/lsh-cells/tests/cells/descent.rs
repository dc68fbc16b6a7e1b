//! The neighbour graph by NN-descent.

use lsh_cells::{Answer, Distance, NnDescent, Scan, Search, Vectors};
use lsh_core::{Matrix, Metric, Points};

use crate::data::{Shape, assert_recall, rows};

const ROWS: usize = 4200;

fn graph(points: &Matrix<f32>, distance: Distance, descent: NnDescent) -> Option<Vec<Answer>> {
    descent.graph(&Vectors::F32(points.clone()), distance, &()).unwrap()
}

#[test]
fn the_recall_holds_whether_descent_or_more_probes_reach_it() {
    for (shape, width, distance, k, recall, least_probes) in [
        (Shape::Uncentred, 12, Distance::Euclidean, 8, 0.98, 5),
        (Shape::Hubs, 64, Distance::Cosine, 3, 0.9, 10),
        (Shape::Tiny, 40, Distance::Euclidean, 30, 0.8, 5),
    ] {
        let points = shape.points(ROWS, width, 1);
        let found = graph(&points, distance, NnDescent::new(k).recall(recall)).unwrap();
        let stats = found[0].stats;
        assert!(stats.buckets >= least_probes && stats.candidates < 2 * ROWS as u64, "{stats:?}");
        let judged = Matrix::from_rows(width, rows(&points).take(600)).unwrap();
        let search = Search::nearest(k + 1);
        let mut exact = Scan::new(&points, distance).search_batch(&judged, &search).unwrap();
        exact.iter_mut().zip(0..).for_each(|(all, row)| all.neighbours.retain(|it| it.id != row));
        assert_recall(&found, &exact, recall, shape);
        for (answer, (row, point)) in found.iter().zip(rows(&points).enumerate()) {
            assert_eq!(answer.neighbours.len(), k);
            for other in &answer.neighbours {
                let apart = distance.distance(point, points.point(other.id as usize).unwrap());
                assert!(other.id as usize != row && other.distance == apart, "{shape:?}");
            }
        }
    }
}

#[test]
fn it_declines_what_it_cannot_serve() {
    let (plain, descent) = (Shape::Plain.points(ROWS, 8, 1), NnDescent::new(5));
    let mut values = plain.rows(0..ROWS).unwrap().to_vec();
    values[8 * 4000] = f32::NAN;
    for (points, distance, descent) in [
        // Some clusters are far tighter than six bits can resolve.
        (&Shape::Clustered.points(ROWS, 8, 1), Distance::Euclidean, descent),
        (&Matrix::new(8, values).unwrap(), Distance::Cosine, descent),
        (&plain, Distance::Dot, descent),
        (&plain, Distance::Cosine, descent.recall(1.0)),
        (&plain, Distance::Cosine, descent.memory(1 << 20)),
        (&plain, Distance::Cosine, NnDescent::new(usize::MAX)),
    ] {
        assert!(graph(points, distance, descent).is_none(), "{distance:?}, {descent:?}");
    }
}
