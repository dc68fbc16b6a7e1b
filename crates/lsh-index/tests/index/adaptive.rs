use lsh_angular::{Cosine, Hyperplane, SimHashBits, neighbour_at, sparse_neighbour_at};
use lsh_core::{Metric, SparseEntry};
use lsh_index::{AdaptiveTables, AnyFamily, Matrix, Points, Scan, Search, Seed, Tuning, Want};

const WIDTH: usize = 24;
const RADIUS: f64 = 0.08;

fn points(rows: usize) -> Matrix<f32> {
    let mut random = Seed::new(1).random();
    let values: Vec<f32> = (0..rows * WIDTH).map(|_| random.gaussian() as f32).collect();
    Matrix::new(WIDTH, values).unwrap()
}

#[test]
fn made_up_neighbours_lie_at_the_distance_asked() {
    let (points, mut random) = (points(1), Seed::new(2).random());
    let dense = points.point(0).unwrap();
    let sparse =
        Vec::from_iter((0..).zip(dense).map(|(index, &value)| SparseEntry { index, value }));
    for distance in [0.0, 0.01, 0.5, 1.5] {
        let turned = neighbour_at(dense, distance, &mut random).unwrap();
        assert!((Cosine.distance(dense, &*turned) - distance).abs() < 1e-5);
        let turned = sparse_neighbour_at(&sparse, distance, &mut random).unwrap();
        assert!((Cosine.distance(&*sparse, &*turned) - distance).abs() < 1e-5);
    }
    assert!(neighbour_at(dense, 2.5, &mut random).is_none());
    assert!(neighbour_at(&[0.0; 2], 0.5, &mut random).is_none());
}

/// Every neighbour lies right at the radius. Of 1,000, four standard errors are 38 at recall 0.9.
#[test]
fn each_kind_of_evidence_holds_at_the_radius_and_a_far_query_is_exact() {
    let (points, mut random) = (points(3000), Seed::new(3).random());
    let at_radius = |row| neighbour_at(points.point(row).unwrap(), RADIUS * 0.999, &mut random);
    let queries = Matrix::from_rows(WIDTH, (0..1400).filter_map(at_radius)).unwrap();
    let samples = Matrix::new(WIDTH, queries.rows(1000..1400).unwrap().to_vec()).unwrap();
    let (planes, plain) = (Hyperplane::new(WIDTH).unwrap(), Tuning::new(0.9).radius(RADIUS));
    type Make = fn(Hyperplane) -> AnyFamily<[f32]>;
    let kinds: [(Make, _, _); 4] = [
        (|_| AnyFamily::with_law("law", SimHashBits::DENSE), plain, false),
        (|it| AnyFamily::with_law("ladder", it), plain.ladder(), false),
        (|it| AnyFamily::with_probes("probes", it).simulated(neighbour_at), plain, true),
        (|it| AnyFamily::new("measured", it), plain.sample_queries(&samples), true),
    ];
    for (make, tuning, is_calibrated) in kinds {
        let scan = Scan::new(&points, Cosine).unwrap();
        let tables = AdaptiveTables::build(scan, |_, _, _| Ok(make(planes)), &tuning).unwrap();
        let name = make(planes).to_string();
        assert_eq!(tables.is_calibrated(), is_calibrated, "{name}");
        assert_eq!(tables.rungs().count() > 1, name == "ladder");
        let (search, mut found, mut work) = (Search::new().recall(0.9), 0, 0);
        for row in 0..1000 {
            let answer = tables.search(queries.point(row).unwrap(), Want::Within(RADIUS), &search);
            let answer = answer.unwrap();
            found += answer.neighbours.iter().filter(|it| it.id as usize == row).count();
            work += answer.stats.distances;
        }
        assert!(found >= 862 && work < 1000 * 3000 / 5, "{name}: {found} for {work} distances");

        let query = queries.point(0).unwrap();
        assert!(tables.rung_for(Want::Within(1.5), 0.9).is_none(), "{name}");
        let exact = tables.scan().within(query, 1.5, &search).unwrap();
        assert_eq!(tables.search(query, Want::Within(1.5), &search).unwrap(), exact);
    }
}

/// Six clusters of near copies make 97% of the pairs, and 1,000 pairs lie right at the radius. Of
/// those, four standard errors are 63 at recall 0.5 and 38 at 0.9.
#[test]
fn near_copies_do_not_vouch_for_the_pairs_at_a_joins_radius() {
    let (originals, mut random) = (points(1006), Seed::new(4).random());
    let mut near =
        |row, distance| neighbour_at(originals.point(row).unwrap(), distance, &mut random).unwrap();
    let mut rows = Vec::from_iter((0..2000).map(|at| match at % 2 {
        0 => near(at / 2, 0.0),
        _ => near(at / 2, RADIUS * 0.999),
    }));
    rows.extend((0..600).map(|at| near(1000 + at % 6, RADIUS / 1000.0)));
    let points = Matrix::from_rows(WIDTH, rows).unwrap();
    for (recall, fewest) in [(0.5, 437), (0.9, 862)] {
        let tables = AdaptiveTables::build(
            Scan::new(&points, Cosine).unwrap(),
            |_, _, _| Ok(AnyFamily::new("measured", Hyperplane::new(WIDTH)?)),
            &Tuning::new(recall).join(RADIUS),
        );
        let (tables, search) = (tables.unwrap(), Search::new().recall(recall));
        assert!(tables.rung_for(Want::Within(RADIUS), recall).is_some(), "a scan proves nothing");
        let finds_partner = |&row: &usize| {
            let answer = tables.search(points.point(row).unwrap(), Want::Within(RADIUS), &search);
            answer.unwrap().neighbours.iter().any(|it| it.id as usize == row + 1)
        };
        let found = (0..2000).step_by(2).filter(finds_partner).count();
        assert!(found >= fewest, "{found} of 1000 at recall {recall}");
    }
}
