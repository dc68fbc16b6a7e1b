//! A plan that says exact gives the scan's answer, down to the ids among equal scores.

use lsh_auto::{Index, Metric, Promise, Search, Seed, Structure};

use crate::common::{CASES, Case, Record};

#[test]
fn exact_plans_break_ties_by_id() {
    let mut random = Seed::new(1).random();
    // Few symbols in few places make most scores equal.
    let mut record = |_| -> Record {
        std::array::from_fn(|place| if place < 7 { random.below(3) as u8 } else { place as u8 })
    };
    let all: Vec<_> = (0..5010).map(&mut record).collect();
    let (queries, all) = all.split_at(10);
    let filters: [fn(u64) -> bool; 3] = [|_| true, |id| id % 3 == 1, |id| id % 200 == 7];
    for case in CASES {
        let distance = |a: &Record, b: &Record| match case.metric() {
            Metric::Jaccard | Metric::Cosine => -case.score(a, b),
            _ => case.score(a, b),
        };
        let ranking = |query: &Record| {
            let mut ranked: Vec<_> = all.iter().map(|r| distance(query, r)).zip(0u64..).collect();
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            ranked
        };
        let (truth, mut exact) = (Vec::from_iter(queries.iter().map(ranking)), 0);
        let offered: &[_] = match case {
            Case::Edit => &[
                Structure::Scan,
                Structure::SketchScan,
                Structure::MultiIndex,
                Structure::Signatures,
            ],
            Case::Bits => &[Structure::Scan, Structure::MultiIndex],
            _ => &[Structure::Scan],
        };
        for structure in offered.iter().copied().map(Some).chain([None]) {
            let mut options = case.options();
            options.structure = structure;
            let index = Index::build(case.data(all), &options).unwrap();
            for (k, recall) in [(1, 0.5), (7, 0.9), (60, 0.5), (7, 1.0)] {
                for (filter, passes) in filters.iter().enumerate() {
                    let search = Search::nearest(k).recall(recall);
                    let search = if filter == 0 { search } else { search.filter(passes) };
                    if index.plan_for(&search).unwrap().promise != Promise::Exact {
                        continue;
                    }
                    exact += 1;
                    let answers = index.search(&case.data(queries), &search).unwrap();
                    for (answer, truth) in answers.iter().zip(&truth) {
                        let wanted = truth.iter().map(|near| near.1).filter(|&id| passes(id));
                        assert_eq!(
                            Vec::from_iter(answer.hits.iter().map(|hit| hit.id)),
                            Vec::from_iter(wanted.take(k)),
                            "{case:?} {structure:?} {search:?} filter {filter}"
                        );
                    }
                }
            }
        }
        assert!(exact >= 15, "{case:?}");
    }
}
