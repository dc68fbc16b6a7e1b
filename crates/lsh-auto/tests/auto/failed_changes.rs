//! A call that fails leaves an index as it was.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use lsh_auto::{Data, Error, Index, Matrix, Metric, Observer, Result, Structure, Watch};

use crate::common::{CASES, Case, records};

type Change<'a> = &'a dyn Fn(&mut Index, &Watch) -> Result<()>;

/// Cancels from this look at it on.
struct Countdown(AtomicUsize);

impl Observer for Countdown {
    fn cancelled(&self) -> bool {
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

fn build(case: Case, structure: Option<Structure>, count: usize) -> Index {
    let mut options = case.options();
    options.structure = structure;
    Index::build(case.data(&records(count, 1)), &options).unwrap()
}

fn structures(case: Case) -> Vec<Option<Structure>> {
    let own = match case {
        Case::Bits => Structure::MultiIndex,
        Case::Dense(Metric::Cosine) => Structure::Cells,
        Case::Sets | Case::Symbols => Structure::Forest,
        _ => Structure::Tables,
    };
    vec![None, Some(own)]
}

#[test]
fn a_change_that_is_cancelled_at_any_point_changes_nothing() {
    for case in CASES {
        let (few, many) = (case.data(&records(2, 2)), case.data(&records(300, 3)));
        let changes: [Change<'_>; 3] = [
            &|index, watch| index.add(&few, watch).map(drop),
            &|index, watch| index.add(&many, watch).map(drop),
            &|index, watch| index.remove(&Vec::from_iter(0..250), watch),
        ];
        for structure in structures(case) {
            let (mut index, mut untroubled) =
                (build(case, structure, 60), build(case, structure, 60));
            for change in changes {
                let before = index.to_bytes().unwrap();
                let mut looks = 0;
                while change(&mut index, &Watch::new(Arc::new(Countdown(looks.into())))).is_err() {
                    assert!(index.to_bytes().unwrap() == before, "{case:?} {structure:?} {looks}");
                    looks = 3 * looks + 1;
                }
                change(&mut untroubled, &Watch::default()).unwrap();
                assert!(looks > 0 && index.to_bytes().unwrap() == untroubled.to_bytes().unwrap());
            }
        }
    }
}

#[test]
fn an_addition_that_outgrows_the_memory_budget_changes_nothing() {
    for case in CASES {
        let mut options = case.options();
        options.memory = Some(20_000);
        let mut index = Index::build(case.data(&records(20, 1)), &options).unwrap();
        let before = index.to_bytes().unwrap();
        let refused = index.add(&case.data(&records(2000, 2)), &Watch::default());
        assert!(matches!(refused, Err(Error::Usage(_))), "{case:?}: {refused:?}");
        assert!(index.to_bytes().unwrap() == before, "{case:?}");
    }
}

#[test]
fn a_damaged_block_stops_an_addition_before_it_begins() {
    for case in CASES {
        for structure in structures(case) {
            let bytes = build(case, structure, 700).to_bytes().unwrap();
            let mut opened = 0;
            for place in (1..8).map(|eighth| eighth * bytes.len() / 8) {
                let mut damaged = bytes.clone();
                damaged[place] ^= 1;
                let Ok(mut index) = Index::from_bytes(&damaged) else { continue };
                opened += 1;
                let error = index.add(&case.data(&records(40, 2)), &Watch::default()).unwrap_err();
                assert!(error.to_string().contains("damaged"), "{case:?}: {error}");
                assert_eq!(index.len(), 700);
            }
            assert!(opened > 0, "{case:?} {structure:?}");
        }
    }
}

#[test]
fn small_additions_bring_a_new_plan_too() {
    let (case, all) = (Case::Sets, records(900, 1));
    let mut index = Index::build(case.data(&all[..10]), &case.options()).unwrap();
    assert_eq!(index.plan().structure, Structure::Scan);
    for record in all[10..].chunks(1) {
        index.add(&case.data(record), &Watch::default()).unwrap();
    }
    assert_eq!(index.plan().structure, Structure::Forest);
}

#[test]
fn sample_queries_that_do_not_fit_are_refused_by_every_structure() {
    let dense = |values: Vec<f32>| Data::Dense(Matrix::new(values.len(), values).unwrap());
    for case in CASES {
        let mut samples = vec![dense(vec![1.0; 5]), dense(vec![f32::NAN; 16])];
        samples.push(Data::Bits(Matrix::new(5, vec![0; 5]).unwrap()));
        samples.extend((case == Case::Symbols).then(|| Data::Texts(["owl"].iter().collect())));
        for structure in structures(case).into_iter().chain([Some(Structure::Scan)]) {
            let build = |samples: &Data| {
                let mut options = case.options();
                (options.structure, options.sample_queries) = (structure, Some(samples.clone()));
                Index::build(case.data(&records(30, 1)), &options)
            };
            build(&case.data(&records(5, 2))).unwrap();
            for error in samples.iter().map(|samples| build(samples).unwrap_err()) {
                assert!(error.to_string().contains("sample queries"), "{case:?}: {error}");
            }
        }
    }
}
