//! The joins against naive versions, and the recall that they promise.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use lsh_auto::{Banding, Error, TextJoin, TextSource};

use super::*;

/// Families of every size, a chain that is long enough to be indexed, copies and empty sets.
fn varied(seed: u64) -> Vec<Vec<u64>> {
    let mut random = Seed::new(seed).random();
    let mut all: Vec<Vec<u64>> = (0..2200).map(|row| (row..row + 20 + row % 3).collect()).collect();
    for (family, size) in (1..).zip([300, 100, 30].into_iter().chain([1, 2, 3, 5].repeat(30))) {
        let length = 2 + random.below(if size > 5 { 40 } else { 300 }) as u64;
        for _ in 0..size {
            let dropped = random.below(4);
            let set = (0..length).filter(|_| random.below(12) >= dropped).map(|i| family << 32 | i);
            all.push(set.collect());
        }
    }
    all.extend(vec![all[50].clone(); 5].into_iter().chain(vec![vec![u64::MAX]; 270]));
    all.extend([vec![], vec![]]);
    random.sample(all.len(), all.len()).into_iter().map(|row| all[row].clone()).collect()
}

/// Counts what every two sets share.
fn naive_pairs(input: &[Vec<u64>], threshold: f64) -> Vec<ScoredPair> {
    let mut holders = HashMap::<u64, Vec<usize>>::new();
    for (row, set) in input.iter().enumerate() {
        set.iter().for_each(|&element| holders.entry(element).or_default().push(row));
    }
    let mut pairs = Vec::new();
    for (a, set) in input.iter().enumerate() {
        let mut shared = vec![0; input.len()];
        set.iter().flat_map(|element| &holders[element]).for_each(|&b| shared[b] += 1);
        for b in (a + 1..input.len()).filter(|&b| shared[b] > 0) {
            let score = shared[b] as f64 / (set.len() + input[b].len() - shared[b]) as f64;
            pairs.extend((score >= threshold).then_some(ScoredPair {
                a: a as u32,
                b: b as u32,
                score,
            }));
        }
    }
    pairs
}

/// Checks that `dedup` and `pairs_between` follow from these pairs.
fn check_other_joins(input: &[Vec<u64>], found: &[ScoredPair], options: &Options) {
    let mut kept: Vec<u32> = (0..input.len() as u32).collect();
    let mut dropped = Vec::new();
    for &pair in found {
        if kept[pair.a as usize] == pair.a && kept[pair.b as usize] == pair.b {
            kept[pair.b as usize] = pair.a;
            dropped.push(pair);
        }
    }
    dropped.sort_by_key(|pair| pair.b);
    let clusters = lsh_auto::dedup(sets(input), options).unwrap();
    assert!(clusters.representatives() == kept && clusters.dropped().eq(dropped));

    let components = lsh_index::join::Components::new(input.len() as u32);
    found.iter().for_each(|pair| _ = components.link(pair.a, pair.b));
    let mut transitive = options.clone();
    transitive.transitive = true;
    let roots = (0..input.len() as u32).map(|row| components.root(row));
    assert!(roots.eq(representatives(sets(input), &transitive)));

    let across = found.iter().filter(|pair| pair.a < 1000 && pair.b >= 1000);
    let between = pairs_between(sets(&input[..1000]), sets(&input[1000..]), options);
    assert!(across.map(|&pair| ScoredPair { b: pair.b - 1000, ..pair }).eq(between));
}

#[test]
fn recall_one_is_exact() {
    for (seed, threshold) in [(1, 0.8), (2, 0.5), (3, 1.0)] {
        let (input, mut options) = (varied(seed), at(threshold));
        options.recall = Some(1.0);
        let (found, summary) = pairs(sets(&input), &options);
        assert!(found == naive_pairs(&input, threshold));
        assert_eq!((summary.matches, summary.recall), (found.len() as u64, 1.0));
        check_other_joins(&input, &found, &options);
    }
}

#[test]
fn a_given_banding_finds_the_same_true_pairs_in_every_join() {
    let (input, mut options) = (varied(4), at(0.7));
    options.banding = Banding::new(6, 8).ok();
    let (found, summary) = pairs(sets(&input), &options);
    assert_eq!(summary.plan.banding, options.banding);
    assert!((summary.recall - 0.632).abs() < 0.001, "{summary:?}");
    let exact = naive_pairs(&input, 0.7);
    let mut remaining = exact.iter();
    assert!(found.iter().all(|pair| remaining.any(|other| other == pair)));
    assert!(found.len() < exact.len() && found.len() > exact.len() * 3 / 4);
    check_other_joins(&input, &found, &options);
}

#[test]
fn threads_and_memory_do_not_change_the_result() {
    let input = varied(5);
    let run = |threads, memory| {
        let mut options = at(0.75);
        options.memory = memory;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            (pairs(sets(&input), &options), lsh_auto::dedup(sets(&input), &options).unwrap())
        })
    };
    let expected = run(1, None);
    assert!(
        run(3, None) == expected && run(3, Some(50_000)) == expected && run(2, Some(0)) == expected
    );
}

/// With this many records, a band is cut into slices, and under the budget into parts as well.
#[test]
fn cutting_the_bands_of_many_records_loses_no_pair() {
    let set = |row: u64| vec![row % 139_000; 1 + row as usize / 139_000];
    let (input, mut options) = (Vec::from_iter((0..140_000).map(set)), at(0.8));
    options.banding = Banding::new(2, 1).ok();
    for memory in [None, Some(2 << 20)] {
        options.memory = memory;
        let found = pairs(sets(&input), &options).0;
        assert!(found.iter().map(|pair| (pair.a, pair.b)).eq((0..1000).zip(139_000..)));
    }
}

/// Each cell has 3,000 independent pairs. A plan that misses half of what it may, as planned, falls
/// short with probability below 0.001; one that misses twice what it may passes with less than that.
#[test]
fn pairs_at_the_threshold_are_found_at_the_recall_asked() {
    for (shared, all, recall) in
        [(4, 5, 0.99), (24, 30, 0.99), (160, 200, 0.9), (6, 12, 0.9), (9, 10, 0.5)]
    {
        let couple = |n: u64| [all, shared].map(|size| (0..size).map(|i| n << 16 | i).collect());
        let input: Vec<Vec<u64>> = (0..3000).flat_map(couple).collect();
        let mut options = at(shared as f64 / all as f64);
        options.recall = Some(recall);
        let (found, summary) = pairs(sets(&input), &options);
        assert_eq!((summary.plan.structure, summary.recall), (Structure::Tables, recall));
        assert!(found.len() as f64 >= 3000.0 * recall, "{} of {shared}/{all}", found.len());
    }
}

#[test]
fn every_stage_reports_all_its_steps_and_can_be_cancelled() {
    let (input, mut options) = (varied(6), at(0.8));
    let log = Log::default().watching(&mut options);
    pairs(sets(&input), &options);
    representatives(sets(&input), &options);
    assert!(log.stages.lock().unwrap().iter().all(|(_, steps, done)| steps == done));
    for stage in ["hashing", "banding", "indexing", "verifying"] {
        Log { cancel_in: Some(stage), ..Log::default() }.watching(&mut options);
        let result = lsh_auto::pairs(sets(&input), &options, &mut |_| Ok(()));
        assert!(matches!(result, Err(Error::Core(lsh_core::Error::Cancelled))), "{stage}");
    }
}

/// Texts made on demand, of which those from `readable` on have vanished.
struct Generated {
    readable: usize,
}

impl Generated {
    fn text(row: usize) -> String {
        words(row as u64 % 400, 20 + row / 400).join(" ")
    }
}

impl TextSource for Generated {
    fn records(&self) -> usize {
        1000
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        records.len() as u64 * 5000
    }

    fn read(
        &self,
        rows: Range<usize>,
        _: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        rows.filter(|&row| row < self.readable).for_each(|row| visit(&Self::text(row)));
        Ok(())
    }
}

#[test]
fn a_text_source_is_joined_like_texts_in_memory_unless_it_shrinks() {
    let (found, _) = pairs(Input::Texts(&Generated { readable: 1000 }), &at(0.8));
    assert_eq!(found.len(), 800);
    assert_eq!(found, pairs(texts(&Vec::from_iter((0..1000).map(Generated::text))), &at(0.8)).0);
    let shrunk = lsh_auto::dedup(Input::Texts(&Generated { readable: 999 }), &at(0.8));
    assert!(matches!(shrunk, Err(Error::Io(_))));
}

#[test]
fn the_public_stages_give_the_results_of_the_whole_joins() {
    let (all, mut options) = (Vec::from_iter((0..1000).map(Generated::text)), at(0.9));
    options.recall = Some(0.3);
    let (expected, summary) = pairs(texts(&all), &options);
    let sample = Vec::from_iter(TextJoin::sample(1000, &options).iter().map(|&row| &*all[row]));
    let join = TextJoin::new(1000, &sample, &options).unwrap();
    assert_eq!(join.plan(), summary.plan);
    let mut entries = Vec::new();
    for (text, row) in all.iter().zip(0..) {
        let signed = join.sign(text).unwrap();
        entries.extend(signed.buckets.iter().map(|&bucket| (bucket, row, signed.sketch)));
    }
    entries.sort_unstable();
    let tiles = Vec::from_iter(entries.iter().map(|entry| entry.0));
    let sketches = Vec::from_iter(entries.iter().flat_map(|entry| entry.2));
    let mut found = Vec::new();
    for (a, b) in join.filter(&tiles, &vec![false; tiles.len()], &sketches).unwrap() {
        let (a, b) = (entries[a].1, entries[b].1);
        let score = join.verify(&all[a as usize], &all[b as usize]);
        found.extend(score.map(|score| ScoredPair { a, b, score }));
    }
    found.sort_by_key(|pair| (pair.a, pair.b));
    found.dedup();
    assert!(found == expected && (200..790).contains(&found.len()), "{}", found.len());

    let drops = TextJoin::thin(found.iter().map(|pair| (pair.a, pair.b)));
    let mut dropped = Vec::from_iter(drops.into_iter().map(|position| found[position]));
    dropped.sort_by_key(|pair| pair.b);
    assert!(lsh_auto::dedup(texts(&all), &options).unwrap().dropped().eq(dropped));
    assert!(join.sign(" ").is_none() && join.filter(&[0], &[false], &[0; 5]).is_err());
    assert!(TextJoin::new(1000, &sample[1..], &options).is_err());
}

#[test]
fn the_stages_plan_a_join_of_two_collections_as_the_whole_join_does() {
    let varied = Vec::from_iter((0..1000).map(Generated::text));
    // One long text makes a few too large to be joined exactly.
    let mut few = varied[..200].to_vec();
    few[3] = "owl ".repeat(300_000);
    for (all, split) in [(&varied, 1), (&varied, 600), (&few, 150)] {
        let (options, (first, second)) = (at(0.6), all.split_at(split));
        let whole = lsh_auto::pairs_between(texts(first), texts(second), &options, &mut |_| Ok(()));
        let rows = TextJoin::sample(all.len(), &options);
        let sample = Vec::from_iter(rows.iter().map(|&row| &*all[row]));
        let join = TextJoin::between(first.len(), second.len(), &sample, &options).unwrap();
        assert_eq!(join.plan(), whole.unwrap().plan);
    }
}
