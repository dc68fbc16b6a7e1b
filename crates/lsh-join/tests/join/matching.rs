//! Blocks, ranks and the semi-join, on every source, against the naive answers.

use std::sync::atomic::Ordering::Relaxed;

use lsh_core::{Metric, Ragged, Seed};
use lsh_join::jaccard::{JaccardSource, Method, Options};
use lsh_join::{
    BandedSource, Comparison, IndexedSource, Linkage, Members, NO_BLOCK, PairSource, Partition,
    Result, ScoredPair, Searcher, Settings, Sides,
};
use quickcheck::{Gen, QuickCheck};

use crate::consumers::{RADIUS, ends, sets};
use crate::grid::{Line, Sorted, listed, naive_clusters, naive_pairs};

/// A source whose second collection asks for the first.
struct Reversed<'a>(&'a dyn PairSource);

impl PairSource for Reversed<'_> {
    fn sides(&self) -> Sides {
        self.0.sides()
    }

    fn identical_score(&self) -> f64 {
        self.0.identical_score()
    }

    fn partition(&self, settings: &Settings<'_>) -> Result<Partition> {
        self.0.partition(settings)
    }

    fn capacity(&self, settings: &Settings<'_>) -> usize {
        self.0.capacity(settings)
    }

    fn indexes_first(&self) -> bool {
        true
    }

    fn index<'a>(
        &'a self,
        members: &Members<'_>,
        settings: &Settings<'a>,
    ) -> Result<Box<dyn Searcher + 'a>> {
        let targets = &members.rows[members.targets.start as usize..];
        assert!(targets.iter().all(|&row| self.sides().locate(row).0 == 0));
        self.0.index(members, settings)
    }

    fn compare(&self, pairs: &[(u32, u32)], settings: &Settings<'_>) -> Result<Vec<Comparison>> {
        self.0.compare(pairs, settings)
    }
}

/// Two collections of points, with a block for each point and a rank for each of the first.
struct Case {
    first: Vec<u32>,
    second: Vec<u32>,
    blocks: Option<Vec<u32>>,
    ranks: Vec<u32>,
    radius: u32,
}

impl Case {
    fn pairs(&self, is_between: bool) -> Vec<ScoredPair> {
        let mut pairs = naive_pairs(&self.first, is_between.then_some(&self.second), self.radius);
        let offset = if is_between { self.first.len() } else { 0 };
        pairs.retain(|pair| self.share_a_block(pair.a as usize, pair.b as usize + offset));
        pairs
    }

    fn share_a_block(&self, a: usize, b: usize) -> bool {
        self.blocks.as_ref().is_none_or(|blocks| blocks[a] == blocks[b] && blocks[a] != NO_BLOCK)
    }

    /// The clusters of the records once they are sorted by rank.
    fn ranked_clusters(&self) -> [Vec<u32>; 2] {
        let mut order = Vec::from_iter(0..self.first.len() as u32);
        order.sort_by_key(|&row| self.ranks[row as usize]);
        let mut places = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
        let mut pairs = self.pairs(false);
        for pair in &mut pairs {
            let [a, b] = [pair.a, pair.b].map(|row| places[row as usize]);
            (pair.a, pair.b) = (a.min(b), a.max(b));
        }
        pairs.sort_by_key(|pair| (pair.a, pair.b));
        naive_clusters(order.len(), &pairs)
            .map(|kept| places.iter().map(|&place| order[kept[place as usize] as usize]).collect())
    }

    fn check(&self) {
        let Self { first, second, ranks, radius, .. } = self;
        let (within, between, clusters) =
            (self.pairs(false), self.pairs(true), self.ranked_clusters());
        let mut matched = Vec::from_iter(between.iter().map(|pair| pair.b));
        matched.sort_unstable();
        matched.dedup();
        let (within, between) = (ends(&within), ends(&between));
        let distance =
            |a: u32, b: u32, of: &[u32]| Line.distance(&first[a as usize], &of[b as usize]);
        for memory in [None, Some(2 * first.len() as u64)] {
            let both = Settings::default().memory(memory).blocks(self.blocks.as_deref());
            let one = both.blocks(self.blocks.as_ref().map(|blocks| &blocks[..first.len()]));
            let check_one = |source: &dyn PairSource, are_distances: bool| {
                assert_eq!(ends(&listed(source, &one)), within);
                for (linkage, kept) in
                    [Linkage::Greedy, Linkage::Transitive].into_iter().zip(&clusters)
                {
                    let found = lsh_join::dedup_ranked(source, linkage, ranks, &one).unwrap();
                    assert_eq!(&found.representatives, kept, "{linkage:?} {one:?}");
                    let dropped = kept.iter().zip(0..).filter(|&(&kept, row)| kept != row);
                    let scores = dropped.map(|(&kept, row)| distance(kept, row, first));
                    assert!(!are_distances || found.scores.into_iter().eq(scores));
                }
            };
            let check_two = |source: &dyn PairSource, are_distances: bool| {
                for source in [source, &Reversed(source)] {
                    assert_eq!(ends(&listed(source, &both)), between);
                    let found = lsh_join::dedup_against(source, &both).unwrap().pairs;
                    assert!(found.iter().map(|pair| &pair.b).eq(&matched));
                    for ScoredPair { a, b, score } in found {
                        assert!(between.binary_search(&(a, b)).is_ok());
                        assert!(!are_distances || score == distance(a, b, second));
                    }
                }
            };
            check_one(&IndexedSource::new(Sorted::new(first, None, *radius)), true);
            check_two(&IndexedSource::new(Sorted::new(first, Some(second), *radius)), true);
            if memory.is_none() {
                let scanned = BandedSource::exact(&Line, first, (*radius).into()).unwrap();
                check_one(&scanned, true);
                check_two(&scanned.against(second).unwrap(), true);
            }
            // At this recall the bands miss one of the few thousand distinct pairs once in 10,000 runs.
            let method = if memory.is_none() { Method::Bands } else { Method::Exact };
            let options = Options::new(0.8).recall(1.0 - 1e-8).method(method);
            if *radius == RADIUS {
                let [first, second] = [first, second].map(|all| sets(all));
                check_one(&JaccardSource::new(&first, &options, &one).unwrap(), false);
                check_two(
                    &JaccardSource::between(&first, &second, &options, &both).unwrap(),
                    false,
                );
            }
        }
        self.check_nearest();
    }

    fn check_nearest(&self) {
        for (second, memory, k) in [(None, None, 2), (Some(&self.second[..]), Some(600), 40)] {
            let source = Sorted::new(&self.first, second, 0);
            let offset = second.map_or(0, |_| self.first.len());
            let all = crate::neighbours::naive(&self.first, second, usize::MAX);
            let expected = all.chunk_by(|x, y| x.a == y.a).flat_map(|own| {
                let shares =
                    |it: &&ScoredPair| self.share_a_block(it.a as usize, it.b as usize + offset);
                own.iter().filter(shares).take(k)
            });
            let blocks = self.blocks.as_ref().map(|blocks| &blocks[..source.points.len()]);
            let (mut found, settings) =
                (Vec::new(), Settings::default().memory(memory).blocks(blocks));
            let sink = &mut |pairs: &[ScoredPair]| {
                found.extend_from_slice(pairs);
                Ok(())
            };
            lsh_join::neighbours(&source, k, &settings, sink).unwrap();
            assert!(found.iter().eq(expected), "{k} {memory:?}");
        }
    }
}

#[test]
fn small_inputs_give_the_naive_answers() {
    fn property(first: Vec<(u8, u8, u8)>, second: Vec<(u8, u8, u8)>, blocks: u8) {
        let block = |it: &(u8, u8, u8)| u32::from(it.1 % (blocks % 8 + 1)).wrapping_sub(1);
        let blocks =
            (!blocks.is_multiple_of(8)).then(|| first.iter().chain(&second).map(block).collect());
        let ranks = first.iter().map(|it| u32::from(it.2 % 5)).collect();
        let [first, second] =
            [first, second].map(|all| all.iter().map(|it| u32::from(it.0 % 30)).collect());
        Case { first, second, blocks, ranks, radius: RADIUS }.check();
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(70, 1))
        .tests(30)
        .quickcheck(property as fn(_, _, _));
}

#[test]
fn large_and_tiny_blocks_together_give_the_naive_answers() {
    let mut random = Seed::new(2).random();
    for (spread, radius) in [(1200, RADIUS), (2500, 900)] {
        let [first, second] =
            [900, 800].map(|count| Vec::from_iter((0..count).map(|_| random.below(spread) as u32)));
        let mut block = |_| [0, 0, 1, 1, 2 + random.below(60) as u32][random.below(5)];
        let blocks = Some((0..1700).map(&mut block).collect());
        let ranks = (0..900).map(|_| random.below(300) as u32).collect();
        Case { first, second, blocks, ranks, radius }.check();
    }
}

const CLUSTER: u32 = 6000;

/// Near copies of one set, all different.
fn template(rows: std::ops::Range<u32>) -> Ragged<u64> {
    rows.map(|row| Vec::from_iter((0..30).chain([100 + u64::from(row)]))).collect()
}

#[test]
fn near_copies_on_both_sides_cost_their_sum() {
    // Five clusters, so that no one record matches a good part of the other side.
    let points =
        Vec::from_iter((0..5 * CLUSTER).map(|row| 1 + row % CLUSTER + row / CLUSTER * 100_000));
    let source = IndexedSource::new(Sorted::new(
        &points,
        Some(&[&points[..], &[999_999]].concat()),
        CLUSTER,
    ));
    let matches = lsh_join::dedup_against(&source, &Settings::default()).unwrap();
    assert_eq!(matches.pairs.len(), points.len());
    // Meeting every pair would be 6,000 for each record.
    assert!(matches.stats.candidates < 500 * points.len() as u64, "{:?}", matches.stats);

    let (first, second, settings) =
        (template(0..CLUSTER), template(CLUSTER..2 * CLUSTER), Settings::default());
    let source = JaccardSource::between(&first, &second, &Options::new(0.8), &settings).unwrap();
    let matches = lsh_join::dedup_against(&source, &settings).unwrap();
    assert_eq!(matches.pairs.len() as u32, CLUSTER);
    assert!(matches.stats.distances < 3 * u64::from(CLUSTER), "{:?}", matches.stats);
}

#[test]
fn ranks_keep_the_work_linear_in_a_cluster() {
    // Each record is better than all before it.
    let (ranks, settings) = (Vec::from_iter((0..CLUSTER).rev()), Settings::default());
    let sets = template(0..CLUSTER);
    let source = JaccardSource::new(&sets, &Options::new(0.8), &settings).unwrap();
    for linkage in [Linkage::Greedy, Linkage::Transitive] {
        let clusters = lsh_join::dedup_ranked(&source, linkage, &ranks, &settings).unwrap();
        assert!(clusters.representatives.iter().all(|&kept| kept == CLUSTER - 1));
        assert!(clusters.stats.distances < 5 * u64::from(CLUSTER), "{:?}", clusters.stats);
    }
}

#[test]
fn a_record_in_every_block_meets_no_other_and_tiny_blocks_need_no_index() {
    let blocks = Vec::from_iter((0..CLUSTER).map(|row| row / 2));
    let settings = Settings::default().blocks(&blocks[..]);
    let points = Vec::from_iter((0..CLUSTER).map(|row| 1 + row % 2 * 500));
    let sets = sets(&points);
    let source = JaccardSource::new(&sets, &Options::new(0.8), &settings).unwrap();
    assert!(source.plan().banding.is_some());
    assert_eq!(source.partition(&settings).unwrap().rows().count(), 0);
    let source = IndexedSource::new(Sorted::new(&points, None, 500));
    assert_eq!(listed(&source, &settings).len() as u32, CLUSTER / 2);
    assert_eq!(source.into_inner().largest_index.load(Relaxed), 0);
}

#[test]
fn blocks_and_ranks_must_be_as_many_as_the_records() {
    let source = IndexedSource::new(Sorted::new(&[1, 2, 3], None, 0));
    let (plain, blocked) = (Settings::default(), Settings::default().blocks(&[0, 0][..]));
    let errors = [
        lsh_join::dedup(&source, Linkage::Greedy, &blocked).unwrap_err(),
        lsh_join::dedup_ranked(&source, Linkage::Greedy, &[0, 0], &plain).unwrap_err(),
        lsh_join::neighbours(&source.into_inner(), 1, &blocked, &mut |_| Ok(())).unwrap_err(),
    ];
    errors
        .iter()
        .for_each(|error| assert!(error.to_string().contains("3, one for each"), "{error}"));
}
