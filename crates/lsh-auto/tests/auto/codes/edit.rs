use lsh_auto::{Closeness, Data, Error, Index, Metric, Promise, Search, Seed, Structure, Watch};
use lsh_core::Random;

use super::sample::{Asked, Delivered, levenshtein};
use super::{hits, options, refused_row, texts};

/// `string` after `edits` random insertions, deletions and substitutions.
fn edited(string: &[char], edits: usize, alphabet: &[char], random: &mut Random) -> Vec<char> {
    let mut string = string.to_vec();
    for _ in 0..edits {
        let (place, letter) = (random.below(string.len()), alphabet[random.below(alphabet.len())]);
        match random.below(3) {
            0 if !string.is_empty() => drop(string.remove(place)),
            1 if !string.is_empty() => string[place] = letter,
            _ => string.insert(place, letter),
        }
    }
    string
}

fn data(strings: &[Vec<char>]) -> Data {
    Data::Texts(strings.iter().map(String::from_iter).collect())
}

#[test]
fn bounds_lose_nothing_whatever_the_alphabet_and_the_length() {
    let mut random = Seed::default().random();
    for (alphabet, longest, count) in [
        ("abcdefghijklmnopqrstuvwxyz", 12, 12_000),
        ("ACGT", 90, 150),
        ("aé日🦉\0", 30, 300),
        ("a", 600, 12),
    ] {
        let alphabet: Vec<_> = alphabet.chars().collect();
        let mut strings: Vec<Vec<char>> = vec![Vec::new()];
        for row in 1..count {
            let fresh = (0..random.below(longest))
                .map(|_| alphabet[random.below(alphabet.len())])
                .collect();
            let copy = edited(&strings[random.below(row)], random.below(5), &alphabet, &mut random);
            strings.push(if row % 2 == 0 { fresh } else { copy });
        }
        let queries: Vec<_> =
            (0..12).map(|row| edited(&strings[row], row % 4, &alphabet, &mut random)).collect();
        let queries: Vec<_> = queries.into_iter().filter(|query| !query.is_empty()).collect();
        let distance = |query: &[char], s: &[char]| {
            if s.is_empty() { f64::INFINITY } else { levenshtein(query, s) as f64 }
        };
        let row = |query: &Vec<char>| strings.iter().map(|s| distance(query, s)).collect();
        let truth: Vec<Vec<f64>> = queries.iter().map(row).collect();
        let index = Index::build(data(&strings), &options(Metric::Edit, None)).unwrap();
        assert_eq!(index.plan().structure == Structure::MultiIndex, count > 10_000);
        let within = |r| (Search::within(Closeness::Radius(r)), Asked::Within(r));
        let nearest = |k| (Search::nearest(k), Asked::Nearest(k));
        for (query, asked) in
            [0.0, 1.0, 2.5, 6.0].map(within).into_iter().chain([1, 9].map(nearest))
        {
            for recall in [0.5, 1.0] {
                let query = query.clone().recall(recall).guaranteed(true);
                let delivered =
                    Delivered::measure(&index, (&data(&queries), &truth), &query, asked);
                assert_eq!(delivered.found, delivered.wanted, "{alphabet:?} {asked:?}");
            }
        }
    }
}

/// Strings of two letters have nearly equal profiles, so that only hashing can tell them apart.
#[test]
fn tables_are_chosen_where_bounds_fail_and_keep_their_calibration() {
    let (mut random, alphabet) = (Seed::new(1).random(), ['0', '1']);
    let centres: Vec<Vec<_>> =
        (0..150).map(|_| (0..56).map(|_| alphabet[random.below(2)]).collect()).collect();
    let strings: Vec<_> =
        (0..3100).map(|row| edited(&centres[row % 150], 5, &alphabet, &mut random)).collect();
    let (queries, strings) = (data(&strings[..100]), data(&strings[100..]));
    let mut options = options(Metric::Edit, None);
    let index = Index::build(strings.clone(), &options).unwrap();
    assert_eq!(
        (index.plan().structure, index.plan().promise),
        (Structure::Tables, Promise::Calibrated)
    );

    let work = |query: &Search<'_>| -> u64 {
        index.search(&queries, query).unwrap().iter().map(|result| result.stats.distances).sum()
    };
    for query in [Search::nearest(10), Search::within(Closeness::Radius(6.0))] {
        for recall in [0.5, 0.9, 0.99] {
            let query = query.clone().recall(recall);
            let delivered = index.check(&queries, &query, 100).unwrap().unwrap();
            assert!(delivered >= recall, "{query:?}: {delivered}");
        }
        let guaranteed = query.clone().recall(0.5).guaranteed(true);
        assert_eq!(index.plan_for(&guaranteed).unwrap().promise, Promise::Exact);
        assert_eq!(index.check(&queries, &guaranteed, 100).unwrap(), Some(1.0));
        let (hashed, exact) = (work(&query.recall(0.5)), work(&guaranteed));
        assert!(3 * hashed < 2 * exact, "{hashed} distances against {exact}");
    }

    options.guaranteed = true;
    assert_eq!(Index::build(strings.clone(), &options).unwrap().plan().promise, Promise::Exact);
    options.structure = Some(Structure::Tables);
    assert!(matches!(Index::build(strings, &options), Err(Error::Usage(_))));
}

#[test]
fn an_overlong_string_is_named() {
    let long = "é".repeat(100_001);
    assert_eq!(refused_row(Index::build(texts(&["a", &long]), &options(Metric::Edit, None))), 1);
}

/// Each share is of 150 queries or more, whose standard error the calibration's margin covers.
#[test]
fn tables_keep_their_recall_for_queries_unlike_the_strings() {
    let (mut random, alphabet) = (Seed::new(2).random(), ['0', '1']);
    let centres: Vec<Vec<_>> =
        (0..100).map(|_| (0..56).map(|_| alphabet[random.below(2)]).collect()).collect();
    let all: Vec<_> =
        (0..1500).map(|row| edited(&centres[row % 100], 5, &alphabet, &mut random)).collect();
    let near = all[..300].iter().cycle().take(1500).map(|s| edited(s, 1, &alphabet, &mut random));
    let (near, exact) = (Vec::from_iter(near), [&all[..300]; 5].concat());
    type Change = fn(&[char]) -> Vec<char>;
    let changes: [Change; 3] =
        [|s| s[5..].to_vec(), |s| [&['1'; 5], s].concat(), |s| [&s[..20], &s[25..]].concat()];
    let (options, even) = (options(Metric::Edit, Some(Structure::Tables)), |id| id % 2 == 0);
    for strings in [all, near, exact] {
        let mut index = Index::build(data(&strings[..1200]), &options).unwrap();
        index.add(&data(&strings[1200..]), &Watch::default()).unwrap();
        let within = Search::within(Closeness::Radius(5.0));
        assert_eq!(
            index.plan_for(&within.clone().recall(0.5)).unwrap().promise,
            Promise::Calibrated
        );
        for change in changes {
            let queries = data(&Vec::from_iter(strings[..150].iter().map(|s| change(s))));
            for search in [&within, &Search::nearest(1), &Search::nearest(3).filter(&even)] {
                for recall in [0.5, 0.8] {
                    let search = search.clone().recall(recall);
                    let delivered = index.check(&queries, &search, 150).unwrap().unwrap();
                    assert!(delivered >= recall, "{search:?}: {delivered}");
                }
            }
        }
    }
}

#[test]
fn tables_of_the_first_release_are_calibrated_anew_at_the_next_change() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1/edit-tables.lsh");
    let stored = Index::open(path).unwrap().to_bytes().unwrap();
    let mut index = Index::from_bytes(&stored).unwrap();
    let plans = std::sync::Arc::new(crate::observers::Plans::default());
    for id in [0, 1] {
        index.remove(&[id], &Watch::new(plans.clone())).unwrap();
        index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        assert_eq!(plans.0.lock().unwrap().len(), 1);
    }
}

#[test]
fn folding_applies_to_records_and_queries_and_other_cleaning_is_refused() {
    let mut options = options(Metric::Edit, None);
    options.normalisation.fold = true;
    for (keep_case, distance) in [(false, 0.0), (true, 1.0)] {
        options.normalisation.keep_case = keep_case;
        let index = Index::build(texts(&["Tromsø", "\u{200b}"]), &options).unwrap();
        let mut index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        index.add(&texts(&["Trom\u{ad}só"]), &Watch::default()).unwrap();
        let found = hits(&index, &texts(&["ｔromso"]), &Search::nearest(3));
        assert_eq!(found, [(0, distance), (2, distance)]);
    }
    options.normalisation.strip_punctuation = true;
    assert!(matches!(Index::build(texts(&["a"]), &options), Err(Error::Usage(_))));
    (options.metric, options.normalisation.strip_punctuation) = (Some(Metric::Hamming), false);
    assert!(matches!(Index::build(texts(&["a"]), &options), Err(Error::Usage(_))));
}
