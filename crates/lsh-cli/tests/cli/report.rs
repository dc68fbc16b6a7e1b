//! `--report`.

use std::process::Stdio;

use crate::common::{Folder, floats, twin_lines};

fn report(folder: &Folder, arguments: &str) -> String {
    let plain = folder.ok(arguments);
    assert_eq!(folder.ok(&format!("{arguments} --report page.html")), plain);
    folder.text("page.html")
}

fn marks(page: &str) -> Vec<&str> {
    page.split("<mark>").skip(1).map(|rest| rest.split_once("</mark>").unwrap().0.trim()).collect()
}

/// The label and count of each bar that is not empty.
fn bars(page: &str) -> Vec<(&str, &str)> {
    let rows = page.lines().filter(|line| line.contains("class=\"bar\""));
    let rows = rows.map(|row| row.split(['<', '>']).collect::<Vec<_>>());
    rows.map(|parts| (parts[4], parts[8])).filter(|bar| bar.1 != "0").collect()
}

#[test]
fn it_counts_clusters_and_marks_what_differs() {
    let lines = "a b c d red\nA  b c d blue\nowl\nowl\nowl\nalone\n";
    let folder = Folder::new().with("a.txt", lines);
    let page = report(&folder, "pairs a.txt --shingle words:1 --threshold 0.6");
    assert_eq!(bars(&page), [("0.66 to 0.68", "1"), ("exactly 1", "3")]);
    assert_eq!(marks(&page), ["red", "blue"]);
    assert!(page.contains("6 records, 4 pairs") && page.contains("2 clusters in all"));
    assert!(page.contains("<th>3</th><td><small><bdi>2</bdi>, <bdi>3</bdi>, <bdi>4</bdi>"));
    let page = report(&folder, "dedup a.txt --shingle words:1 --threshold 0.6");
    assert_eq!(bars(&page), [("0.66 to 0.68", "1"), ("exactly 1", "2")]);
    assert!(page.contains("3 dropped, 3 kept"));
}

#[test]
fn it_serves_other_metrics_two_inputs_and_no_pairs() {
    let folder = Folder::new().with("a.txt", "kitten\nmoose\n").with("b.txt", "goat\nmitten\n");
    let page = report(&folder, "pairs a.txt --against b.txt --metric edit --radius 2");
    assert_eq!((bars(&page), marks(&page)), (vec![("1", "1")], vec!["k", "m"]));
    assert!(page.contains("<bdi>other:1</bdi>"));
    let page = report(&folder, "pairs a.txt b.txt a.txt --metric edit --threshold 0.8");
    assert_eq!(bars(&page), [("0.83 to 0.84", "2"), ("exactly 1", "2")]);
    assert!(report(&folder, "pairs a.txt").contains("2 records, 0 pairs"));
    let folder = folder.with("a.npy", floats(1, &[0.0, 1.0, 2.0]));
    let page = report(&folder, "dedup a.npy --metric euclidean --radius 1 --transitive -o b.npy");
    assert_eq!(bars(&page), [("beyond the radius", "1"), ("1 to 0.95", "1")]);
}

#[test]
fn markup_in_texts_and_ids_stays_text() {
    let text = "</td></table><script>alert(1)</script> <img src=x onerror=alert(2)> &lt; \u{202E}";
    let record =
        |end| format!("{{\"id\":\"\\\"><svg onload={end}>\",\"text\":\"{text} {end}\"}}\n");
    let folder = Folder::new().with("a.jsonl", record("a") + &record("b"));
    let page = report(&folder, "pairs a.jsonl --id id");
    for raw in ["<script", "<img", "<svg", "\u{202E}"] {
        assert!(!page.contains(raw), "{raw}");
    }
    assert!(page.contains("&lt;script&gt;alert(1)") && page.contains("&amp;lt;"));
    assert!(page.contains("&quot;&gt;&lt;svg onload=a&gt;"));
}

#[test]
fn it_stays_small_and_finds_a_difference_deep_in_a_long_text() {
    let long = twin_lines(1000, 1).replace('\n', " ");
    let unspaced = "<".repeat(50_000) + "語";
    let lines = format!("{long} red {long}\n{long} blue {long}\n{unspaced}\n{unspaced}\n");
    let folder = Folder::new().with("a.txt", lines).with("b.txt", twin_lines(3000, 2));
    let page = report(&folder, "pairs a.txt");
    assert_eq!(marks(&page), ["red", "blue"]);
    assert!(page.len() < 20_000 && report(&folder, "pairs b.txt").len() < 30_000);
}

#[test]
fn it_is_written_even_if_the_reader_of_the_pairs_leaves() {
    let folder = Folder::new().with("a.txt", "owl\n".repeat(1000));
    let mut command = folder.command("pairs a.txt --report page.html --quiet");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert_eq!(bars(&folder.text("page.html")), [("exactly 1", "499,500")]);
}

#[test]
fn it_replaces_no_other_file_of_the_job() {
    let folder = Folder::new().with("a.txt", "owl\nowl\n");
    folder.fails(2, "pairs a.txt --report a.txt", "also an input");
    folder.fails(2, "pairs a.txt -o b --report b", "two purposes");
    folder.fails(2, "dedup a.txt --clusters b --report b", "two purposes");
    assert_eq!((folder.names(), folder.text("a.txt")), (vec!["a.txt".into()], "owl\nowl\n".into()));
}
