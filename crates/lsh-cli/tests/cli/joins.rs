//! `lsh pairs` and `lsh dedup`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::common::{Folder, floats, npy, twin_lines};

const HEADER: &str = "a\tb\tscore\n";

#[test]
fn each_metric_reports_the_pair_that_lies_on_its_bound() {
    let folder = Folder::new()
        .with("sets.txt", "a b c d\nx y z\na b c d e\n")
        .with("words.txt", "kitten\nbanana\nsitten\n")
        .with("points.npy", floats(2, &[1.0, 0.0, -50.0, 9.0, 4.0, 4.0]))
        .with("rays.npy", floats(2, &[1.0, 2.0, -2.0, 1.0, 2.0, 4.0]))
        .with("codes.npy", npy("|u1", 3, 2, &[0, 0, 255, 255, 1, 3]));
    for (arguments, score) in [
        ("sets.txt --shingle words:1", "0.8"),
        ("rays.npy --threshold 1", "1"),
        ("points.npy --metric euclidean --radius 5", "5"),
        ("points.npy --metric manhattan --radius 7", "7"),
        ("codes.npy --metric hamming --radius 3", "3"),
        ("words.txt --metric hamming --radius 1", "1"),
        ("words.txt --metric edit --radius 1", "1"),
    ] {
        for promise in ["", " --guaranteed", " --recall 1"] {
            let found = folder.ok(&format!("pairs {arguments}{promise}"));
            assert_eq!(found, format!("{HEADER}0\t2\t{score}\n"), "{arguments}{promise}");
        }
    }
}

#[test]
fn the_plan_and_the_summary_go_to_standard_error_unless_quiet() {
    let folder = Folder::new().with("in.txt", twin_lines(1500, 1));
    let (pairs, log) = folder.run(0, "pairs in.txt --shingle words:3");
    let summary = format!(
        "3,000 records, {} pairs (recall 0.99",
        indicatif::HumanCount(pairs.lines().count() as u64 - 1)
    );
    assert!(log.contains("plan: jaccard on words:3") && log.contains(&summary), "{log}");
    assert!(log.contains("guaranteed"), "{log}");
    for threads in [1, 3] {
        let quiet =
            folder.run(0, &format!("pairs in.txt --shingle words:3 -q --threads {threads}"));
        assert!(quiet == (pairs.clone(), String::new()));
    }
}

#[test]
fn bad_usage_exits_with_2_and_bad_input_with_1() {
    let folder = Folder::new()
        .with("in.txt", "owl\n")
        .with("in.npy", floats(1, &[1.0, 2.0]))
        .with("nan.npy", floats(1, &[1.0, f32::NAN]))
        .with("bad.jsonl", "{\"text\": \"owl\"}\n{\"text\": \n");
    for value in ["0", "1.5", "NaN", "-1", "high"] {
        folder.fails(2, &format!("pairs in.txt --threshold {value}"), "at most 1");
        folder.fails(2, &format!("dedup in.txt --recall {value}"), "at most 1");
    }
    folder.fails(2, "pairs in.txt --radius 2", "takes a threshold");
    folder.fails(2, "pairs in.npy --metric euclidean", "needs a radius");
    folder.fails(2, "pairs in.txt --metric edit --radius 1 --shingle chars:3", "jaccard");
    folder.fails(2, "pairs in.txt --memory lots", "512M");
    folder.fails(1, "pairs missing.txt", "missing.txt");
    folder.fails(1, "pairs nan.npy --threshold 0.9", "row 1");
    folder.fails(1, "pairs bad.jsonl", "bad.jsonl, line 2");
}

#[test]
fn skipped_records_are_counted_and_keep_their_numbers() {
    let folder = Folder::new().with("in.jsonl", "{\"t\": \"owl\"}\n{oops\n{\"t\": \"owl\"}\n");
    let (pairs, log) = folder.run(0, "pairs in.jsonl --skip-bad --quiet");
    assert_eq!(pairs, format!("{HEADER}0\t2\t1\n"));
    assert!(log.contains("skipped") && log.contains('1'), "{log}");
}

#[test]
fn standard_input_folders_and_a_second_collection_are_read() {
    let folder = Folder::new().with("d/a.txt", "owl\nelk").with("d/e/b.txt", "Owl elk");
    assert_eq!(folder.ok("pairs d"), format!("{HEADER}d/a.txt\td/e/b.txt\t1\n"));
    let outcome = folder.piped("pairs - --against d/a.txt -q", "elk\nyak\nowl\nelk");
    outcome.success().stdout(format!("{HEADER}0\t1\t1\n2\t0\t1\n3\t1\t1\n")).stderr("");
}

#[test]
fn ids_stay_text_in_every_format_and_dedup_copies_records_unchanged() {
    let first = "{\"id\": \"=1+1\",  \"text\": \"owl\"}\n";
    let input = format!("{first}{{\"id\": \"a\\tb\\n\", \"text\": \"OWL\"}}\n");
    let folder = Folder::new().with("in.jsonl", input);
    assert_eq!(folder.ok("pairs in.jsonl --id id"), format!("{HEADER}'=1+1\ta\\tb\\n\t1\n"));
    folder.ok("pairs in.jsonl --id id -o out.csv");
    assert_eq!(folder.text("out.csv"), "a,b,score\n'=1+1,\"a\tb\n\",1\n");
    let row = "{\"a\":\"=1+1\",\"b\":\"a\\tb\\n\",\"score\":1}\n";
    assert_eq!(folder.ok("pairs in.jsonl --id id --format jsonl"), row);
    assert_eq!(folder.ok("dedup in.jsonl --id id"), first);
}

#[test]
fn dedup_keeps_blank_records_and_says_what_each_dropped_one_matched() {
    let folder = Folder::new().with("in.txt", "owl\n\nelk\n \nowl\n\n");
    folder.ok("dedup in.txt --shingle words:5 -o out.txt --clusters why.tsv");
    assert_eq!(folder.text("out.txt"), "owl\n\nelk\n \n\n");
    assert_eq!(folder.text("why.tsv"), "dropped\tkept\tscore\n4\t0\t1\n");
}

#[test]
fn an_output_that_is_also_an_input_loses_nothing() {
    let folder = Folder::new().with("in.txt", "owl\nelk\nowl\n");
    folder.fails(2, "pairs in.txt -o ./in.txt", "also an input");
    folder.fails(2, "build in.txt -o in.txt", "also an input");
    folder.fails(2, "dedup in.txt -o out.txt --clusters in.txt", "also an input");
    folder.fails(2, "dedup in.txt -o out.txt --clusters ./out.txt", "two purposes");
    folder.ok("build in.txt -o in.lsh");
    folder.fails(2, "query in.lsh in.txt -o in.lsh", "also an input");
    folder.fails(2, "dedup in.txt --index in.lsh -o in.lsh", "also an input");
    assert_eq!(folder.text("in.txt"), "owl\nelk\nowl\n");
    folder.ok("dedup in.txt -o in.txt");
    assert_eq!(folder.text("in.txt"), "owl\nelk\n");
    assert_eq!(folder.names(), ["in.lsh", "in.txt"]);
}

#[test]
fn a_million_identical_lines_stream_after_a_warning_and_head_ends_them_quietly() {
    let folder = Folder::new().with("in.txt", "the same line\n".repeat(1_000_000));
    assert_eq!(folder.ok("dedup in.txt"), "the same line\n");
    let mut command = folder.command("pairs in.txt --quiet");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let second = BufReader::new(child.stdout.take().unwrap()).lines().nth(1).unwrap().unwrap();
    assert_eq!(second, "0\t1\t1");
    let output = child.wait_with_output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && log.lines().count() == 1, "{log}");
    assert!(log.starts_with("warning") && log.contains("499999500000"), "{log}");
}

#[test]
fn an_empty_input_has_no_pairs_under_any_metric() {
    let folder = Folder::new().with("in.txt", "");
    for metric in ["jaccard", "cosine --threshold 0.9", "hamming --radius 1", "edit --radius 1"] {
        assert_eq!(folder.ok(&format!("pairs in.txt --metric {metric}")), HEADER);
        assert_eq!(folder.ok(&format!("dedup in.txt --metric {metric}")), "");
    }
}

#[test]
fn vectors_beyond_the_budget_give_the_same_exact_output() {
    // Each row is 1 from the one 4,000 before it, and far from all others.
    let row = |row: usize| format!("{},{}{}\n", row % 4000 * 10, row / 4000, ",0".repeat(30));
    let folder = Folder::new().with("in.csv", (0..8000).map(row).collect::<String>());
    for job in ["pairs", "dedup", "dedup --transitive"] {
        let job = format!("{job} in.csv --header 0 --metric euclidean --radius 1 --recall 1");
        let held = folder.ok(&job);
        assert!((4000..=4001).contains(&held.lines().count()), "{job}");
        assert!(folder.ok(&format!("{job} --memory 1M")) == held, "{job}");
    }
}

#[test]
fn each_record_gets_its_nearest() {
    let folder = Folder::new()
        .with("a.npy", floats(1, &[0.0, 1.0, 3.0, 7.0]))
        .with("b.npy", floats(1, &[9.0, 2.0]));
    for (arguments, rows) in [
        ("-k 1", "0 1 1,1 0 1,2 1 2,3 2 4,"),
        ("-k 2 --radius 2 --report r.html", "0 1 1,1 0 1,1 2 2,2 1 2,"),
        ("-k 1 --against b.npy", "0 1 2,1 1 1,2 1 1,3 0 2,"),
    ] {
        let table = folder.ok(&format!("pairs a.npy --metric euclidean {arguments}"));
        assert_eq!(table.replace('\t', " ").replace('\n', ","), format!("a b score,{rows}"));
    }
    folder.fails(2, "pairs a.npy -k 0", "-k");
    folder.fails(2, "pairs a.npy -k 1 --report r.html", "with -k it needs one");
}

#[test]
fn an_inner_product_can_be_any_number() {
    let folder = Folder::new().with("a.npy", floats(1, &[-2.0, 0.0, 3.0, 3.0]));
    let table = folder.ok("pairs a.npy --metric dot --threshold -1 --report r.html");
    assert_eq!(table, "a\tb\tscore\n0\t1\t0\n1\t2\t0\n1\t3\t0\n2\t3\t9\n");
    let page = folder.text("r.html");
    assert!(page.contains("<th>9 to 10</th><td>1</td>") && !page.contains("exactly"), "{page}");
    assert!(folder.ok("plan a.npy --metric dot --threshold 5").contains("recall 1, exact"));
    folder.ok("build a.npy --metric dot --threshold -1e-3 -o i.lsh");
    let dedup = "dedup a.npy --index i.lsh --threshold 5 -o o.npy --report r.html";
    assert!(folder.run(0, dedup).1.contains("2 dropped"));
    folder.fails(2, "pairs a.npy --metric dot", "needs a threshold");
    folder.fails(2, "pairs absent.npy --threshold 5", "at most 1");
}
