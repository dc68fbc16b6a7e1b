//! `--metric containment`.

use crate::common::{Folder, twin_lines};

const QUESTIONS: &str = "Where do barn owls nest in winter?\nHow far do elk walk in a day?\nWhy?\n";

/// Three texts of about 30,000 words. The second quotes the first question.
fn folder() -> Folder {
    let [a, b, c] = [1, 2, 3].map(|seed| twin_lines(500, seed).replace('\n', " "));
    let corpus = format!("{a}\n{b} (Where do barn owls nest in winter) {a}\n{c}\n");
    Folder::new().with("corpus.txt", corpus).with("questions.txt", QUESTIONS)
}

#[test]
fn a_question_is_found_inside_a_long_text_and_not_the_reverse() {
    let (folder, job) = (folder(), "--metric containment");
    let (found, told) = folder.run(0, &format!("pairs questions.txt --against corpus.txt {job}"));
    assert_eq!(found, "a\tb\tscore\n0\t1\t1\n");
    assert!(told.contains("shorter than one shingle") && told.contains("exact"), "{told}");
    assert_eq!(
        folder.ok(&format!("pairs corpus.txt --against questions.txt {job}")),
        "a\tb\tscore\n"
    );
    let best = folder.ok(&format!("pairs questions.txt --against corpus.txt {job} -k 1"));
    assert_eq!(best, "a\tb\tscore\n0\t1\t1\n1\t0\t0\n2\t0\t0\n");

    folder.ok(&format!("build corpus.txt -o index {job}"));
    let (found, told) = folder.run(0, "query index questions.txt --threshold 0.8");
    assert!(found.ends_with("\n0\t1\t1\n") && told.contains("shorter than one shingle"), "{told}");
}

#[test]
fn dedup_keeps_the_container_unless_it_is_to_be_cleaned() {
    let (folder, job) = (folder(), "--metric containment");
    let corpus = folder.text("corpus.txt");
    let lines: Vec<&str> = corpus.split_inclusive('\n').collect();
    let kept = folder.ok(&format!("dedup corpus.txt --against questions.txt {job}"));
    assert!(kept == [lines[0], lines[2]].concat());
    assert!(folder.ok(&format!("dedup corpus.txt {job}")) == lines[1..].concat());
    assert!(folder.ok(&format!("dedup corpus.txt {job} --keep first")) == kept);
}

#[test]
fn the_report_shows_where_a_passage_lies() {
    let folder = folder().with("edited.txt", "Where do barn cats nest in winter\n");
    let job = "--metric containment --shingle words:1 --strip-punctuation --report page.html";
    folder.ok(&format!("pairs edited.txt --against corpus.txt {job}"));
    let page = folder.text("page.html");
    assert!(page.contains("<i> … </i>Where do barn <mark>owls </mark>nest in winter<i> … </i>"));
}

#[test]
fn the_plan_is_exact_and_what_cannot_work_is_refused() {
    let folder = folder();
    for job in ["plan corpus.txt", "plan corpus.txt -k 2"] {
        let plan = folder.ok(&format!("{job} --metric containment"));
        assert!(plan.contains("shingle: words:5\n") && plan.contains("exact"), "{plan}");
    }
    for (options, cause) in [
        ("--shingle words:5+auto", "without +auto"),
        ("--structure tables", "not available for containment"),
        ("--banding 4x4", "not available for containment"),
        ("--family minhash", "no family serves containment"),
    ] {
        for command in ["pairs corpus.txt", "build corpus.txt -o index"] {
            folder.fails(2, &format!("{command} --metric containment {options}"), cause);
        }
    }
}

#[test]
fn punctuation_that_touches_a_question_does_not_hide_it() {
    let corpus = "Q:Where do owls nest?Barns.\n<p>Where do owls nest?</p>\nWhere do elk rest?\n";
    let folder = Folder::new().with("c.txt", corpus).with("q.txt", "Where do owls nest?\n");
    for shingle in ["", "--shingle words:4 --split-punctuation"] {
        let job = format!("dedup c.txt --against q.txt --metric containment {shingle}");
        assert_eq!(folder.ok(job.trim()), "Where do elk rest?\n");
    }
    folder.ok("build c.txt -o index --metric containment");
    assert!(folder.ok("query index q.txt --threshold 1").ends_with("\n0\t0\t1\n0\t1\t1\n"));
}

#[test]
fn padding_does_not_make_a_quotation_the_container() {
    let quotation = "all rights reserved by the owner";
    let texts = format!(
        "elk graze at dawn near the barn, {quotation}\nshares fell on monday, {quotation}\n"
    );
    let folder = Folder::new().with("in.txt", format!("{quotation} {}\n{texts}", "-".repeat(80)));
    assert_eq!(folder.ok("dedup in.txt --metric containment"), texts);
}

#[test]
fn the_best_container_is_found_in_blocks_that_interleave() {
    let folder = Folder::new()
        .with("a.csv", "t,b\nred barn,x\nred barn,y\nold mill,x\n")
        .with("b.csv", "t,b\nby the old mill,x\nin the red barn,y\nat the red barn,x\n");
    let found =
        folder.ok("pairs a.csv --against b.csv --field t --block b --metric containment -k 1");
    assert_eq!(found, "a\tb\tscore\n0\t2\t1\n1\t1\t1\n2\t0\t1\n");
}
