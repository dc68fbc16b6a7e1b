use std::ops::Range;

use lsh_core::{Filter, Hasher, Neighbour, Points, Result, Seed, Want, mix};
use lsh_index::{CompactLists, Decoder, Overlap, Search};

/// A record stands for its pairs of adjacent bytes.
pub(crate) struct Pairs(pub(crate) Option<MinHash>);

impl Decoder for Pairs {
    fn elements(&self, record: &[u8], elements: &mut Vec<u64>) -> Result<()> {
        elements.clear();
        elements.extend(record.array_windows().map(|&pair| u64::from(u16::from_le_bytes(pair))));
        Ok(())
    }

    fn hasher(&self) -> Option<&dyn Hasher<Point = [u64]>> {
        self.0.as_ref().map(|hasher| hasher as _)
    }
}

pub(crate) struct MinHash;

impl Hasher for MinHash {
    type Point = [u64];

    fn functions(&self) -> usize {
        CompactLists::FUNCTIONS
    }

    fn hash(&self, set: &[u64], values: &mut [u64]) -> Result<()> {
        for (value, function) in values.iter_mut().zip(0..) {
            *value = set.iter().map(|element| mix(element << 8 | function)).min().unwrap();
        }
        Ok(())
    }
}

/// Records over `letters` letters. A third are an earlier one with a letter changed, or not.
pub(crate) fn records(
    count: usize,
    letters: usize,
    lengths: Range<usize>,
    seed: u64,
) -> Vec<Vec<u8>> {
    let (mut random, mut all) = (Seed::new(seed).random(), Vec::<Vec<u8>>::new());
    for row in 0..count {
        let length = lengths.start + random.below(lengths.len());
        let mut record = Vec::from_iter((0..length).map(|_| random.below(letters) as u8));
        if row % 3 == 2 {
            record.clone_from(&all[random.below(row)]);
            record.get_mut(random.below(lengths.end)).into_iter().for_each(|letter| *letter = 0);
        }
        all.push(record);
    }
    all
}

pub(crate) fn extend(lists: &mut CompactLists, records: &[Vec<u8>], decoder: &Pairs) {
    lists.extend(&Vec::from_iter(records.iter().map(Vec::as_slice)), decoder).unwrap();
}

fn sets(records: &[Vec<u8>]) -> Vec<Vec<u64>> {
    records.iter().map(|record| Pairs(None).set(record).unwrap()).collect()
}

/// Every set that can match, nearest first.
fn naive(sets: &[Vec<u64>], query: &[u64], overlap: Overlap) -> Vec<Neighbour> {
    let matchable = sets.iter().zip(0..).filter(|(set, _)| !set.is_empty() && !query.is_empty());
    let mut all = Vec::from_iter(matchable.map(|(set, id)| {
        let shared = lsh_simd::intersection_size(set, query);
        let others = if overlap == Overlap::Jaccard { set.len() - shared } else { 0 };
        Neighbour { id, distance: 1.0 - shared as f64 / (query.len() + others) as f64 }
    }));
    all.sort_unstable();
    all
}

fn assert_exact(lists: &CompactLists, records: &[Vec<u8>], queries: &[Vec<u8>]) {
    let (held, odd) = (sets(records), |id| id % 2 == 1);
    let ranges = [0.0, 0.2, 0.5, 0.75, 1.0].map(|radius| (Want::Within(radius), 1.0));
    let nearest = [(1, 1.0), (10, 1.0), (10, 0.5), (500, 1.0)];
    let nearest = nearest.map(|(k, bound)| (Want::Nearest(k), bound));
    for (query, turn) in sets(queries).iter().zip(0..) {
        let overlap = [Overlap::Jaccard, Overlap::Containment][turn % 2];
        let filter = if turn % 5 == 0 { Filter::new(&odd) } else { Filter::default() };
        let (search, mut all) = (Search::new().filter(filter), naive(&held, query, overlap));
        all.retain(|it| filter.passes(it.id));
        for (want, bound) in ranges.into_iter().chain(nearest) {
            let within = |limit| all.partition_point(|it| it.distance <= limit);
            let count = match want {
                Want::Within(radius) => within(radius),
                Want::Nearest(k) => within(bound).min(k),
            };
            let found = lists.search(query, overlap, want, bound, &search, &Pairs(None)).unwrap();
            assert!(found.neighbours == all[..count], "{want:?} of query {turn}");
        }
    }
}

#[test]
fn answers_are_those_of_a_scan() {
    // Ties and empty sets; hardly anything shared; counts beyond a byte; more than a block.
    for (count, letters, lengths, queries) in [
        (1, 3, 2..6, 9),
        (3000, 6, 0..14, 60),
        (2000, 250, 0..30, 60),
        (150, 24, 200..1500, 12),
        (70_000, 40, 4..7, 6),
    ] {
        let (mut lists, all) =
            (CompactLists::default(), records(count + queries, letters, lengths, 1));
        extend(&mut lists, &all[..count], &Pairs(None));
        assert_exact(&lists, &all[..count], &all[count..]);
    }
}

#[test]
fn records_added_in_any_steps_are_found() {
    let (mut lists, all) = (CompactLists::default(), records(2600, 12, 0..20, 2));
    assert_exact(&lists, &[], &all[..3]);
    for step in [2400, 0, 70, 1, 1, 1, 9, 118] {
        let end = lists.len() + step;
        extend(&mut lists, &all[end - step..end], &Pairs(None));
        assert!((0..end).all(|row| lists.point(row).unwrap() == all[row]));
        assert!(lists.point(end).is_err());
        assert_exact(&lists, &all[..end], &all[end - 6..end]);
    }
}

#[test]
fn tables_keep_the_recall_where_no_element_is_rare() {
    let (decoder, all) = (Pairs(Some(MinHash)), records(5000, 16, 50..60, 3));
    let (mut lists, mut unhashed) = (CompactLists::default(), CompactLists::default());
    extend(&mut lists, &all, &decoder);
    assert!(lists.bytes() < 5 * lists.record_bytes());
    extend(&mut unhashed, &records(5000, 250, 50..60, 3), &decoder);
    let want = Want::Within(0.2);
    assert!(lists.banding(want, 0.99).is_some() && unhashed.banding(want, 0.99).is_none());
    assert!(lists.banding(want, 1.0).is_none() && lists.banding(Want::Within(0.5), 0.9).is_none());

    // Three changed letters leave a record barely within the radius.
    let changed = |record: &Vec<u8>| {
        [&[99], &record[1..20], &[99], &record[21..40], &[99], &record[41..]].concat()
    };
    let queries = sets(&Vec::from_iter(all.iter().take(600).map(changed)));
    let [exact, high, low] = [1.0, 0.99, 0.7].map(|recall| {
        let search = Search::new().recall(recall);
        let ask = |it: &Vec<u64>| lists.search(it, Overlap::Jaccard, want, 1.0, &search, &decoder);
        let answers = queries.iter().map(|query| ask(query).unwrap());
        answers
            .fold((0, 0), |sums, it| (sums.0 + it.neighbours.len(), sums.1 + it.stats.candidates))
    });
    assert!(exact.0 > 300 && high.1 * 100 < exact.1, "{exact:?} {high:?}");
    assert!(high.0 * 100 >= exact.0 * 99 && (exact.0 * 7 / 10..high.0).contains(&low.0), "{low:?}");
}
