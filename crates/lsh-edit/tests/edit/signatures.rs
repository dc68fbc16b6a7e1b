use std::collections::BTreeSet;

use lsh_edit::lsh_core::{QueryStats, Random};
use lsh_edit::{EditIndex, Filter, Levenshtein, Metric, Options, Query, Seed, Structure, Want};
use lsh_index::file;

use crate::{edited, fresh, strings};

const LETTERS: &str = "abcdefghijklmnopqrstuvwxyz";

/// A third of the strings are at most `edits` from an earlier one, and one is blank.
fn collection(
    (count, edits, alphabet): (usize, usize, &str),
    make: impl Fn(&mut Random) -> String,
) -> Vec<String> {
    let (mut random, mut all) = (Seed::new(count as u64).random(), vec![" ".to_owned()]);
    for row in 1..count {
        let near = edited(&all[random.below(row)], random.below(edits + 1), alphabet, &mut random);
        all.push(if row % 3 == 0 && near.len() > 1 { near } else { make(&mut random) });
    }
    all
}

/// Each string that is not blank, with its edits from `query` and the longer length. The distance is
/// checked against the dynamic program elsewhere.
fn compared(query: &str, all: &[String]) -> Vec<(u32, usize, usize)> {
    let (mut from, own) = (Levenshtein.distances_from(query), query.chars().count());
    let others = (0..).zip(all).filter(|(_, it)| !it.trim().is_empty());
    let compare = |(id, it): (u32, &String)| {
        (id, from(it, f64::MAX).unwrap() as usize, own.max(it.chars().count()))
    };
    others.map(compare).collect()
}

fn answer(index: &EditIndex, string: &str, query: Query<'_>) -> Vec<(f64, u32)> {
    let found = index.search(string, &query).unwrap().neighbours;
    found.iter().map(|it| (it.distance, it.id)).collect()
}

fn sorted(found: impl Iterator<Item = (f64, u32)>) -> Vec<(f64, u32)> {
    let mut found = Vec::from_iter(found);
    found.sort_by(|a, b| a.partial_cmp(b).unwrap());
    found
}

/// Asks every kind of query, within the range that the index was made for and beyond it.
fn check(index: &EditIndex, all: &[String], query: &str, (radius, percent): (usize, usize)) {
    let (truth, odd) = (compared(query, all), |id| id % 2 == 1);
    let edits = sorted(truth.iter().map(|&(id, edits, _)| (edits as f64, id)));
    let shares = sorted(truth.iter().map(|&(id, edits, of)| (edits as f64 / of as f64, id)));
    for radius in [radius / 2, radius, radius + 1] {
        let close = &edits[..edits.partition_point(|it| it.0 <= radius as f64)];
        assert_eq!(answer(index, query, Query::within(radius as u32)), close, "{query} {radius}");
        let some = Query::nearest(3).at_most(radius as f64).after(9).filter(Filter::new(&odd));
        let passing = close.iter().copied().filter(|it| it.1 > 9 && odd(it.1));
        assert_eq!(answer(index, query, some), sorted(passing.take(3)), "{query} {radius}");
    }
    for percent in [percent - 5, percent, 100] {
        // In whole numbers, where nothing is rounded.
        let close =
            truth.iter().filter(|(_, edits, of)| 100 * (of - edits) >= percent * of).count();
        let similar = Query::similar(percent as f64 / 100.0);
        assert_eq!(answer(index, query, similar), shares[..close], "{query} {percent}");
    }
    assert_eq!(answer(index, query, Query::nearest(2)), edits[..2], "{query}");
    assert_eq!(answer(index, query, Query::relative(Want::Nearest(2))), shares[..2], "{query}");
}

/// Collections that call for each scheme, with their alphabets, a radius and a threshold in percent.
fn kinds() -> [(Vec<String>, &'static str, (usize, usize)); 5] {
    let text = |alphabet: &'static str, least: usize, spread: usize| {
        move |random: &mut Random| fresh(least + random.below(spread), alphabet, random)
    };
    let address = |random: &mut Random| {
        let (host, name) = (random.below(2), fresh(9 + random.below(3), LETTERS, random));
        format!("https://{}.example.org/{name}/index.html", ["docs", "mirror"][host])
    };
    [
        (collection((900, 2, "ACGT"), text("ACGT", 1, 9)), "ACGT", (2, 80)),
        (collection((600, 3, "aé日🦉\0"), text("aé日🦉\0", 1, 30)), "aé日🦉\0", (3, 75)),
        (collection((900, 2, LETTERS), address), LETTERS, (2, 96)),
        (collection((150, 14, "ACGT"), text("ACGT", 120, 20)), "ACGT", (12, 90)),
        (collection((300, 8, "ACGT"), text("ACGT", 48, 1)), "ACGT", (6, 88)),
    ]
}

#[test]
fn a_self_join_finds_what_a_scan_does() {
    for (all, _, (radius, percent)) in kinds() {
        let scan = Options::new().structure(Structure::ProfileScan);
        let scan = EditIndex::build(strings(&all), &scan).unwrap();
        let options = Options::new().structure(Structure::Signatures).queries(100 * all.len());
        let (edits, threshold) = (radius as u32, percent as f64 / 100.0);
        for (options, query) in [
            (options.radius(edits), Query::within(edits)),
            (options.radius(1), Query::within(1)),
            (options.radius(1), Query::within(2)),
            (options.threshold(threshold), Query::similar(threshold)),
        ] {
            let index = EditIndex::build(strings(&all), &options.self_join(true)).unwrap();
            let mut pairs = 0;
            for id in (0..all.len() as u32).step_by(3) {
                let found = index.search_after(id, &query).unwrap().neighbours;
                assert_eq!(found, scan.search_after(id, &query).unwrap().neighbours, "{query:?}");
                pairs += found.len();
            }
            assert!(pairs > 0, "{query:?}");
        }
    }
}

#[test]
fn every_scheme_is_exact_when_stored_and_grown() {
    let (mut random, mut schemes) = (Seed::new(3).random(), BTreeSet::new());
    for (all, alphabet, (radius, percent)) in kinds() {
        let options = Options::new().structure(Structure::Signatures).queries(100 * all.len());
        for options in [options.radius(radius as u32), options.threshold(percent as f64 / 100.0)] {
            let (first, later) = all.split_at(all.len() - 20);
            let mut bytes = Vec::new();
            file::write_to(&EditIndex::build(strings(first), &options).unwrap(), &mut bytes)
                .unwrap();
            let mut index: EditIndex =
                file::StoredFile::from_bytes(&bytes).unwrap().read().unwrap();
            index.extend(&strings(later)).unwrap();
            schemes.extend(index.schemes().into_iter().map(|scheme| scheme.0));
            for string in all[1..].iter().rev().step_by(all.len() / 20) {
                let query = edited(string, random.below(radius + 2), alphabet, &mut random);
                check(&index, &all, &query, (radius, percent));
            }
        }
    }
    assert!(schemes.iter().eq(&["by chunks", "by deletions", "by length", "by segments"]));
}

#[test]
fn joins_meet_few_strings_and_turn_to_a_scan_when_they_cannot() {
    type Make = fn(&mut Random) -> String;
    let kinds: [(Make, u32, Structure); 5] = [
        (|random| fresh(12, "ACGT", random), 2, Structure::Signatures),
        (|random| fresh(5 + random.below(40), "абвгдежзик", random), 2, Structure::Signatures),
        (|random| "x".repeat(50) + &fresh(12, LETTERS, random), 3, Structure::Signatures),
        (|random| fresh(150, "ACGT", random), 15, Structure::Signatures),
        (|random| fresh(30, "ACGT", random), 14, Structure::ProfileScan),
    ];
    for (make, radius, structure) in kinds {
        let mut random = Seed::new(4).random();
        let all = Vec::from_iter((0..4000).map(|_| make(&mut random)));
        let options = Options::new().radius(radius).queries(all.len()).recall(1.0);
        let index = EditIndex::build(strings(&all), &options).unwrap();
        assert_eq!(index.structure(), structure, "{}", all[0]);
        let work = |string: &String| index.search(string, &Query::within(radius)).unwrap().stats;
        let work: QueryStats = all[..20].iter().map(work).sum();
        let scan = 20 * all.len() as u64;
        let is_few = work.candidates < scan / 4 && work.distances < scan / 20;
        assert_eq!(is_few, structure == Structure::Signatures, "{}: {work:?}", all[0]);
    }
}

#[test]
fn the_nearest_of_a_template_are_found_without_searching_the_whole_bound() {
    let all = Vec::from_iter((0..3000).map(|row| format!("your order is number {:06}", 7 * row)));
    let options = Options::new().threshold(0.8).queries(all.len()).nearest(Some(2));
    let index = EditIndex::build(strings(&all), &options).unwrap();
    for string in all.iter().step_by(300) {
        let truth = compared(string, &all).into_iter();
        let truth = sorted(truth.map(|(id, edits, of)| (edits as f64 / of as f64, id)));
        let query = Query::relative(Want::Nearest(2)).at_most(0.2);
        assert_eq!(answer(&index, string, query), truth[..2]);
        assert!(index.search(string, &query).unwrap().stats.candidates < 1500);
    }
}
