//! GloVe, word2vec and fastText.

use lsh_io::{Format, Want};

use crate::common::*;
use crate::mutation::survives;

const NAMES: [&str; 9] =
    [",", "the", "#", "cat", "1984", ". . .", "at name@domain.com", "no\u{A0}break", "a:b"];

fn lines(names: &[&str], end: &str) -> String {
    names.iter().map(|name| format!("{name} {} -0.5 2e-1{end}", name.len())).collect()
}

#[test]
fn any_name_is_read_and_the_header_is_counted_again() {
    for (header, kept, end) in
        [("", "", "\n"), ("9 3\n", "8 3\n", " \n"), ("9 3\r\n", "8 3\r\n", "\r\n")]
    {
        let dataset = read("a.txt", header.to_owned() + &lines(&NAMES, end), &want(Want::Vectors));
        assert_eq!((ids(&dataset), dataset.warnings()), (NAMES.map(String::from).into(), &[][..]));
        assert_eq!(
            without(&dataset, &[0]),
            (kept.to_owned() + &lines(&NAMES[1..], end)).as_bytes()
        );
        assert_eq!(vectors(dataset), NAMES.map(|name| [name.len() as f32, -0.5, 0.2]));
    }
    let nodes = read("a.emd", "3 2\n34 0.5 1\n7 2 3\n", &want(Want::Vectors));
    assert_eq!(ids(&nodes), ["34", "7"]);
    assert!(nodes.warnings()[0].contains("claims 3 vectors, but there are 2"));
}

#[test]
fn content_decides_only_where_it_is_certain() {
    let short = "cat 0.9 0.1\ncar 0.2 0.8\n";
    assert_eq!(texts(read("a.txt", short, &defaults())).len(), 2);
    assert_eq!(texts(read("a.vec", short, &want(Want::Texts))).len(), 2);
    assert_eq!(vectors(read("a.vec", short, &defaults()))[1], [0.2, 0.8]);
    assert_eq!(
        vectors(read("a.txt", format!("cat{}\n", " 0.5".repeat(25)), &defaults())),
        [[0.5; 25]]
    );
    let numbers = "1 2 3\n4 5 6\n";
    assert_eq!(vectors(read("a.vec", numbers, &want(Want::Vectors)))[1], [4.0, 5.0, 6.0]);
    assert_eq!(
        ids(&read("a.txt", numbers, &with(|it| it.format = Some(Format::Word2vec)))),
        ["1", "4"]
    );
    refused("a.txt", "1 2 3\nNA 5 6\n7 8 9\n", &want(Want::Vectors), &["line 2"]);
    refused("a.bin", b"1 2\ncat \0\0\0\x3F\0\0\0\x3F\n", &defaults(), &["binary format"]);
}

#[test]
fn a_line_with_a_value_too_many_or_too_few_is_malformed() {
    for (line, found) in [("elk 1 2 3", "found 3"), ("elk 1", "found 1"), ("elk 1 x", "\"x\"")] {
        let file = format!("cat 1 2\n{line}\nowl 3 4\n");
        refused("a.vec", &file, &defaults(), &["line 2", found]);
        assert_eq!(without(&read("a.vec", &file, &skipping()), &[]), b"cat 1 2\nowl 3 4\n");
    }
    survives("a.vec", b"3 2\ncat 1 2\n. . 3 4\nowl 5 6\n", &defaults(), 300);
}
