//! Inputs in which very many records resemble each other. Work is counted, not timed.

use std::io;

use super::*;

/// Sets that share `shared` elements, and have `own` more each.
fn template(rows: u64, shared: u64, own: u64) -> Vec<Vec<u64>> {
    let set = |row: u64| (0..shared).chain((0..own).map(|i| (row + 1) << 20 | i)).collect();
    (0..rows).map(set).collect()
}

/// Asks for pairs, and stops after the first batch. Returns that and the warnings before it.
fn first_batch(input: Input<'_>) -> (Vec<ScoredPair>, Vec<Warning>) {
    let (mut options, mut first) = (at(0.8), None);
    let log = Log::default().watching(&mut options);
    let stopped = lsh_auto::pairs(input, &options, &mut |pairs| {
        first = Some((pairs.to_vec(), log.warnings.lock().unwrap().clone()));
        Err(io::ErrorKind::BrokenPipe.into())
    });
    assert!(matches!(stopped, Err(lsh_auto::Error::Io(_))));
    first.unwrap()
}

#[test]
fn shared_boilerplate_gives_no_pairs_and_few_distances() {
    let boilerplate = words(0, 120).join(" ");
    let text = |row| format!("{boilerplate} {}", words(row, 80).join(" "));
    let (found, summary) = pairs(texts(&Vec::from_iter((1..=1000).map(text))), &at(0.8));
    assert_eq!(found, []);
    assert!(summary.stats.distances < 100 && summary.stats.candidates < 50_000, "{summary:?}");
}

#[test]
fn a_million_identical_lines_collapse_and_their_pairs_stream() {
    let lines = vec!["the same line"; 1_000_000];
    let mut options = at(0.8);
    options.structure = Some(Structure::Scan);
    let clusters = lsh_auto::dedup(texts(&lines), &options).unwrap();
    assert!(clusters.representatives().iter().all(|&kept| kept == 0));
    assert_eq!((clusters.summary().matches, clusters.summary().stats.candidates), (999_999, 0));

    let (first, warnings) = first_batch(texts(&lines[..100_000]));
    assert_eq!(warnings, [Warning::ManyPairs(4_999_950_000)]);
    assert!(first.iter().map(|pair| (pair.a, pair.b)).eq((1..100_000).map(|b| (0, b))));
}

#[test]
fn a_template_of_close_records_is_deduplicated_in_linear_work() {
    let input = template(20_000, 38, 1);
    for transitive in [false, true] {
        let mut options = at(0.8);
        options.transitive = transitive;
        let summary = lsh_auto::dedup(sets(&input), &options).unwrap().summary().clone();
        assert!(summary.matches >= 19_990, "{summary:?}");
        assert!(summary.stats.distances < 2 * 20_000, "{summary:?}");
        assert!(summary.stats.candidates < 500 * 20_000, "{summary:?}");
    }
    let (first, warnings) = first_batch(sets(&input));
    assert!(first.len() > 19_000 && first.iter().all(|pair| pair.a == 0));
    assert!(matches!(warnings[..], [Warning::ManyPairs(100_000_000..=199_990_000)]));
}

#[test]
fn each_of_two_linked_templates_keeps_its_first_record() {
    // A third of the records are close to each other, but not to the first.
    let mut input = template(900, 38, 1);
    input.iter_mut().skip(2).step_by(3).for_each(|set| set.extend(100..110));
    input[4].extend(100..105);
    let mut options = at(0.8);
    options.recall = Some(0.9999);
    let expected = (0..900).map(|row| if row % 3 == 2 { 2 } else { 0 });
    assert!(expected.eq(representatives(sets(&input), &options)));
}

#[test]
fn a_template_just_below_the_threshold_is_not_quadratic() {
    // Every pair has similarity 31/39, but for the one that the last record makes.
    let mut input = template(20_000, 31, 4);
    input.push(input[7][1..].to_vec());
    for (recall, transitive) in [(0.99, false), (0.99, true), (1.0, false)] {
        let mut options = at(0.8);
        (options.recall, options.transitive) = (Some(recall), transitive);
        let clusters = lsh_auto::dedup(sets(&input), &options).unwrap();
        assert_eq!(Vec::from_iter(clusters.dropped().map(|pair| (pair.a, pair.b))), [(7, 20_000)]);
        let stats = clusters.summary().stats;
        assert!(stats.distances < 20_000 && stats.candidates < 500 * 20_000, "{stats:?}");
    }
}
