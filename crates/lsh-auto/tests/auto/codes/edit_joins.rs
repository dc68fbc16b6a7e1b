//! Joins under edit distance, by a radius and by a threshold, against the dynamic program.

use lsh_auto::{Closeness, Data, Index, Metric, Options, ScoredPair, Search, Seed, Structure};

use super::options;
use super::sample::levenshtein;

/// Short and long strings of few letters, with copies and blanks among them.
fn strings() -> Vec<Vec<char>> {
    let (mut random, letters) = (Seed::new(5).random(), ['a', 'b', 'é', '日']);
    let mut all = vec![Vec::new()];
    for row in 1..160 {
        let mut string = all[random.below(row)].clone();
        if row % 4 == 0 {
            string = (0..random.below(26)).map(|_| letters[random.below(4)]).collect();
        } else if row % 7 != 0 {
            let place = random.below(string.len() + 1);
            let end = string.len().min(place + random.below(2));
            string.splice(place..end, [letters[random.below(4)]]);
        }
        all.push(string);
    }
    all
}

fn data(strings: &[Vec<char>]) -> Data {
    Data::Texts(strings.iter().map(String::from_iter).collect())
}

/// The pairs as rows and a score in millionths.
fn rounded(pairs: &[ScoredPair]) -> Vec<(u32, u32, i64)> {
    pairs.iter().map(|pair| (pair.a, pair.b, (pair.score * 1e6).round() as i64)).collect()
}

/// The pairs of `first`, or between it and `second`, or else each record's `k` nearest.
fn join(first: Data, second: Option<Data>, k: Option<usize>, options: &Options) -> Vec<ScoredPair> {
    let (first, mut found) = (first.into(), Vec::new());
    let sink = &mut |pairs: &[ScoredPair]| {
        found.extend_from_slice(pairs);
        Ok(())
    };
    let summary = match (second, k) {
        (None, None) => lsh_auto::pairs(first, options, sink),
        (None, Some(k)) => lsh_auto::neighbours(first, k, options, sink),
        (Some(second), None) => lsh_auto::pairs_between(first, second.into(), options, sink),
        (Some(other), Some(k)) => {
            lsh_auto::neighbours_between(first, other.into(), k, options, sink)
        }
    };
    assert_eq!(summary.unwrap().recall, 1.0);
    found
}

/// The close pairs in both orders and of each string with itself, best first for each `a`.
fn naive(all: &[Vec<char>], closeness: Closeness) -> Vec<ScoredPair> {
    let (mut close, present) = (Vec::new(), || (0..).zip(all).filter(|it| !it.1.is_empty()));
    for (a, x) in present() {
        let mut own = Vec::new();
        for (b, y) in present() {
            let (edits, longer) = (levenshtein(x, y), x.len().max(y.len()));
            let share = edits as f64 / longer as f64;
            own.extend(match closeness {
                Closeness::Threshold(_) => (5 * edits <= longer).then_some((share, b, 1.0 - share)),
                _ => (edits <= 2).then_some((edits as f64, b, edits as f64)),
            });
        }
        own.sort_by(|x, y| x.partial_cmp(y).unwrap());
        close.extend(own.into_iter().map(|(_, b, score)| ScoredPair { a, b, score }));
    }
    close
}

#[test]
fn every_join_is_the_naive_one() {
    let (all, split) = (strings(), 70);
    for closeness in [Closeness::Radius(2.0), Closeness::Threshold(0.8)] {
        let ranked = naive(&all, closeness);
        let at_bound = ranked.iter().filter(|pair| [2.0, 0.8].contains(&pair.score));
        assert!(at_bound.count() > 10);
        let select = |is_split: bool, k: Option<usize>| {
            let mut pairs = ranked.clone();
            pairs.retain(|it| if is_split { it.a < split && split <= it.b } else { it.a != it.b });
            pairs.retain(|it| k.is_some() || it.a < it.b);
            pairs.iter_mut().for_each(|it| it.b -= if is_split { split } else { 0 });
            let each = pairs.chunk_by(|x, y| x.a == y.a);
            let mut kept = Vec::from_iter(
                each.flat_map(|it| it.iter().take(k.unwrap_or(usize::MAX))).copied(),
            );
            kept.sort_by_key(|it| (it.a, if k.is_none() { it.b } else { 0 }));
            kept
        };
        let close = Vec::from_iter(select(false, None).iter().map(|pair| (pair.a, pair.b)));
        let signatures = Some(Structure::Signatures);
        for (structure, memory) in [(None, None), (signatures, None), (signatures, Some(4000))] {
            let mut options = options(Metric::Edit, structure);
            (options.closeness, options.memory) = (Some(closeness), memory);
            for k in [None, Some(2)] {
                let found = join(data(&all), None, k, &options);
                assert_eq!(rounded(&found), rounded(&select(false, k)), "{closeness:?} {k:?}");
                let (first, second) = all.split_at(split as usize);
                let found = join(data(first), Some(data(second)), k, &options);
                assert_eq!(rounded(&found), rounded(&select(true, k)), "{closeness:?} {k:?}");
            }

            let mut kept = Vec::from_iter(0..all.len() as u32);
            for &(a, b) in &close {
                if kept[a as usize] == a && kept[b as usize] == b {
                    kept[b as usize] = a;
                }
            }
            assert_eq!(
                lsh_auto::dedup(data(&all).into(), &options).unwrap().representatives(),
                kept
            );
            let components = lsh_join::Components::new(all.len() as u32);
            close.iter().for_each(|&(a, b)| _ = components.link(a, b));
            options.transitive = true;
            let clusters = lsh_auto::dedup(data(&all).into(), &options).unwrap();
            assert!(
                (0..).zip(clusters.representatives()).all(|(row, &it)| it == components.root(row))
            );
        }
    }
}

#[test]
fn a_stored_index_scores_by_the_bound_of_each_query() {
    let (all, bounds) = (strings(), [Closeness::Radius(2.0), Closeness::Threshold(0.8)]);
    for built_for in bounds {
        let mut options = options(Metric::Edit, Some(Structure::Signatures));
        options.closeness = Some(built_for);
        let mut index = Index::build(data(&all[..150]), &options).unwrap();
        index.add(&data(&all[150..]), &options.watch).unwrap();
        index.remove(&[8], &options.watch).unwrap();
        let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        for asked in bounds {
            let answers = index.search(&data(&all), &Search::within(asked)).unwrap();
            let found = (0..).zip(&answers).flat_map(|(a, answer)| {
                answer.hits.iter().map(move |it| ScoredPair { a, b: it.id as u32, score: it.score })
            });
            let mut truth = naive(&all, asked);
            truth.retain(|pair| pair.b != 8);
            assert_eq!(rounded(&Vec::from_iter(found)), rounded(&truth));
        }
    }
}
