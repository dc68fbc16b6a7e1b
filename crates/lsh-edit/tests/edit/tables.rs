use lsh_edit::{EditIndex, Options, Query, Seed, Structure};
use lsh_index::file;

use crate::{edited, fresh, strings};

/// Strings of two letters have nearly equal profiles, so that only hashing can tell them apart.
/// Each share is of 100 queries, whose standard error the calibration's margin covers.
#[test]
fn tables_are_chosen_where_bounds_fail_and_keep_their_recall_when_stored() {
    let mut random = Seed::new(1).random();
    let centres = Vec::from_iter((0..150).map(|_| fresh(56, "01", &mut random)));
    let all =
        Vec::from_iter((0..3100).map(|row| edited(&centres[row % 150], 5, "01", &mut random)));
    let built = EditIndex::build(strings(&all[100..]), &Options::new()).unwrap();
    assert_eq!(built.structure(), Structure::Tables);
    let mut bytes = Vec::new();
    file::write_to(&built, &mut bytes).unwrap();
    let index: EditIndex = file::StoredFile::from_bytes(&bytes).unwrap().read().unwrap();

    for exact in [Query::nearest(10), Query::within(6)] {
        assert_ne!(index.structure_for(&exact), Structure::Tables);
        for recall in [0.5, 0.9] {
            let (mut found, mut wanted, mut work, mut exact_work) = (0, 0, 0, 0);
            for string in &all[..100] {
                let answer = index.search(string, &exact.recall(recall)).unwrap();
                assert_eq!(answer, built.search(string, &exact.recall(recall)).unwrap());
                let truth = index.search(string, &exact).unwrap();
                let limit = truth.neighbours.last().map_or(0.0, |last| last.distance);
                found += answer.neighbours.iter().filter(|n| n.distance <= limit).count();
                wanted += truth.neighbours.len();
                work += answer.stats.distances;
                exact_work += truth.stats.distances;
            }
            assert!(found as f64 >= recall * wanted as f64, "{exact:?}: {found} of {wanted}");
            assert!(recall > 0.5 || 3 * work < 2 * exact_work, "{work} against {exact_work}");
        }
    }
}
