use std::sync::{Arc, Mutex};

use lsh_auto::{Index, Observer, Search, Structure, Watch};

use super::setup::*;

#[test]
fn a_stored_index_answers_and_grows_like_the_original() {
    let (rows, queries) = grouped(400, 20, 20, 1);
    for setup in setups() {
        for structure in STRUCTURES.into_iter().chain([Structure::Scan]) {
            let original = setup.index(&rows[..300], structure);
            let copy = Index::from_bytes(&original.to_bytes().unwrap()).unwrap();
            let [original, copy] = [original, copy].map(|mut index| {
                let ask = |index: &Index| index.search(&setup.data(&queries), &Search::nearest(5));
                let before = ask(&index).unwrap();
                let nearest = before[0].hits[0].id;
                index.remove(&[nearest], &Watch::default()).unwrap();
                index.add(&setup.data(&rows[300..]), &Watch::default()).unwrap();
                let after = ask(&index).unwrap();
                assert!(after[0].hits.iter().all(|hit| hit.id != nearest));
                (index.plan(), before, after)
            });
            assert_eq!(original, copy);
        }
    }
}

#[derive(Default)]
struct Stages(Mutex<Vec<String>>);

impl Observer for Stages {
    fn stage(&self, name: &str, _steps: u64) {
        self.0.lock().unwrap().push(name.into());
    }
}

#[test]
fn growing_tenfold_from_a_drifting_source_rarely_plans_again_and_keeps_the_recall() {
    for (setup, structure) in setups().zip(STRUCTURES.into_iter().cycle()) {
        let (mut rows, _) = grouped(200, 0, 20, 0);
        let (mut index, stages) = (setup.index(&rows, structure), Arc::new(Stages::default()));
        for step in 1..10 {
            let drift = |x| x * (1.0 + step as f32) + step as f32;
            let (more, queries) = grouped(200, 20, 20, step);
            let (more, queries) = (mapped(&more, drift), mapped(&queries, drift));
            index.add(&setup.data(&more), &Watch::new(stages.clone())).unwrap();
            rows.extend(more);
            setup.check_nearest(&index, &rows, &queries);
        }
        let plans = stages.0.lock().unwrap().iter().filter(|stage| *stage == "planning").count();
        assert!((1..=3).contains(&plans), "{plans}");
    }
}
