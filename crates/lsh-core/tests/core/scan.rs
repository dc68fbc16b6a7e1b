//! The exact scan against a plain loop.

use lsh_core::scan::{Collector, ExactScan, complete, in_batches};
use lsh_core::{Answer, Attempt, Filter, QueryStats, Seed, Want};

#[test]
fn every_way_of_scanning_agrees_with_a_plain_loop() {
    let mut random = Seed::new(1).random();
    for _ in 0..200 {
        let points: Vec<u32> = (0..random.below(300)).map(|_| random.below(90) as u32).collect();
        let mut query = |_| (random.below(90) as u32, random.below(2 * points.len() + 1) as u32);
        let queries: Vec<_> = (0..9).map(&mut query).collect();
        let want = [Want::Nearest(1 + random.below(5)), Want::Within(3.0)][random.below(2)];
        let (block, every) = (1 + random.below(40), 1 + random.below(3) as u32);
        let passes = |id: u32| id.is_multiple_of(every);
        let filter = if every == 1 { Filter::default() } else { Filter::new(&passes) };
        let gap = |query: u32, id: u32| query.abs_diff(points[id as usize]);

        for way in 0..3 {
            let scan = ExactScan::new(points.len(), filter);
            let scan = if way == 1 { scan.filtered_once() } else { scan };
            let start = |query: &(u32, u32)| Collector::new(want.collector(), query.1);
            let mut found: Vec<_> = queries.iter().map(start).collect();
            in_batches(&queries, &mut found, 4, |queries, found| match way {
                2 => scan.by_runs(found, (block, 50), |at, rows, limit, hits| {
                    *hits = rows.map(|id| (id as u32, gap(queries[at].0, id as u32))).collect();
                    hits.retain(|hit| f64::from(hit.1) <= limit);
                    Ok(())
                }),
                _ => scan.by_ids(found, block, |ids, found| {
                    for (query, found) in queries.iter().zip(found) {
                        for &id in found.own(ids) {
                            found.nearest.offer(id, gap(query.0, id).into());
                        }
                    }
                    Ok(())
                }),
            })
            .unwrap();
            for (&(query, first), found) in queries.iter().zip(found) {
                let (rows, mut nearest) = (first..points.len() as u32, want.collector());
                let ids = rows.clone().filter(|&id| passes(id));
                ids.clone().for_each(|id| nearest.offer(id, gap(query, id).into()));
                let mut stats = QueryStats::default();
                stats.distances = if way == 2 { rows.len() } else { ids.count() } as u64;
                stats.candidates = stats.distances;
                assert_eq!(found.into_answer(), nearest.into_answer(stats));
            }
        }
    }
}

#[test]
fn queries_that_gave_up_are_scanned_together_and_keep_their_work() {
    let work = |hashes| {
        let mut stats = QueryStats::default();
        stats.hashes = hashes;
        stats
    };
    let answer = |hashes| Answer::new(Vec::new(), work(hashes));
    let attempts = vec![
        Attempt::Abandoned(work(1)),
        Attempt::Answered(answer(2)),
        Attempt::Abandoned(work(3)),
    ];
    let scan = |left: &[u64]| Ok::<_, ()>(left.iter().copied().map(answer).collect());
    assert_eq!(complete(&[10, 20, 30], attempts, scan).unwrap(), [11, 2, 33].map(answer));
}
