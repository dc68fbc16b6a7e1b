//! FASTA and FASTQ.

use lsh_io::{Format, Want};

use crate::common::*;
use crate::mutation::survives;

const FASTA: [&str; 4] = [
    ";made today\n\n",
    ">one first gene\nACGT\nacgn\n\n",
    ">two\n",
    "> three\tx\n1 GGCC AATT\n;note\nTT",
];
const FASTQ: [&str; 3] =
    ["@one 1:N\nACGT\n+one\n@+II\n\n", "@two\n\n+\n\n", "@three\nAC\nGt\n+\n@I\n+I"];

#[test]
fn records_are_unwrapped_named_and_copied_unchanged() {
    for end in ["\n", "\r\n", "\r"] {
        let saved = |records: &[&str]| records.concat().replace('\n', end);
        let dataset = read("a.fa", saved(&FASTA), &defaults());
        assert!(dataset.holds_sequences());
        assert_eq!(ids(&dataset), ["one", "two", "three"]);
        assert_eq!(without(&dataset, &[1]), saved(&[FASTA[0], FASTA[1], FASTA[3]]).as_bytes());
        assert_eq!(texts(dataset), ["ACGTACGN", "", "GGCCAATTTT"]);

        let dataset = read("a.fq.gz", gzip(saved(&FASTQ).as_bytes()), &defaults());
        assert_eq!(ids(&dataset), ["one", "two", "three"]);
        assert_eq!(without(&dataset, &[1]), saved(&[FASTQ[0], FASTQ[2]]).as_bytes());
        assert_eq!(texts(dataset), ["ACGT", "", "ACGT"]);
    }
    assert_eq!(texts(read("a.fasta", "\u{FEFF}>a\nAC\n>b", &defaults())), ["AC", ""]);
    assert_eq!(
        texts(read("a.fasta", utf16(">a\nACGT\n", u16::to_le_bytes), &defaults())),
        ["ACGT"]
    );
}

#[test]
fn records_cross_batches() {
    let sequence = |row: usize| "ACGT".repeat(row % 90 + 1);
    let fasta = String::from_iter((0..8000).map(|row| format!(">{row}\n{}\n", sequence(row))));
    let record =
        |row| format!("@{row}\n{}\n+\n{}\n", sequence(row), "@".repeat(sequence(row).len()));
    for file in [fasta, String::from_iter((0..8000).map(record))] {
        assert!(texts(read("piped", file, &defaults())).into_iter().eq((0..8000).map(sequence)));
    }
}

#[test]
fn content_decides_only_where_it_is_certain() {
    for file in
        [">a\nACGT\nGG\n", ">p\nMKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQ*\n", "@r\nACGT\n+\nIIII\n"]
    {
        assert_eq!(read("a.txt", file, &defaults()).len(), 1, "{file}");
    }
    for file in [
        "> Are you there?\nYes\n",
        ">quoted\n>twice\n",
        "@anna\nCAT\n",
        "@anna\nthanks\n+1\nagreed\n",
    ] {
        assert_eq!(texts(read("a.txt", file, &defaults())), Vec::from_iter(file.lines()));
    }
    assert_eq!(texts(read("train.fa", "سلام\n", &defaults())), ["سلام"]);
    assert_eq!(read("a.fa", ">a\nAC\n", &with(|it| it.format = Some(Format::Lines))).len(), 2);
}

#[test]
fn malformed_records_are_named_or_skipped() {
    let reads = "@a\nAC\n+\nII\n@b\nACG\n+\nII\n@c\nAC\n@d\nGT\n+\nII\n@e\nAC\n+\n";
    refused("a.fq", reads, &defaults(), &["line 5", "length"]);
    let dataset = read("a.fq", reads, &skipping());
    assert_eq!((ids(&dataset), dataset.skipped_records()), (vec!["a".into(), "d".into()], 3));
    assert_eq!(without(&dataset, &[]), b"@a\nAC\n+\nII\n@d\nGT\n+\nII\n");
    refused("a.fa", ">a\nAC\n>b\nAC>c\nGT\n", &defaults(), &["line 3", "'>'"]);
    refused(
        "a.fa",
        "AC\n>b\nAC\n",
        &with(|it| it.format = Some(Format::Fasta)),
        &["line 1", "no title"],
    );
    refused("a.fa", ">a\nAC\n", &want(Want::Vectors), &["--metric"]);
    assert!(dataset.check_rewrite(Some("out.csv".as_ref())).is_err());
    refused("a.fa", ">a\nAC\n", &field("seq"), &["no fields"]);
}

#[test]
fn sequences_survive() {
    survives("a.fa", FASTA.concat().as_bytes(), &defaults(), 300);
    survives("a.fq", FASTQ.concat().as_bytes(), &defaults(), 300);
}
