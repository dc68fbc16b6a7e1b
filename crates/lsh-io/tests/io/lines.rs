//! Plain lines, and rows of numbers.

use std::sync::{Arc, Mutex};

use lsh_core::{Points, Seed};
use lsh_io::{Content, Dataset, Error, Progress, Want};

use crate::common::*;

/// Over a megabyte of lines, with characters of every length across the readers' boundaries.
fn many_lines() -> Vec<String> {
    let mut random = Seed::new(1).random();
    let line = |row| {
        let len = if row == 700 { 200_000 } else { random.below(200) };
        (0..len).map(|_| ['a', ' ', 'é', '語', '🦉'][random.below(5)]).collect()
    };
    (0..4000).map(line).chain(["last".into()]).collect()
}

#[test]
fn blank_lines_are_records_except_among_codes() {
    assert_eq!(texts(read("a", "owl\n\n \nelk\n", &defaults())), ["owl", "", " ", "elk"]);
    assert_eq!(texts(read("a", "ACGT\n\n \nACGA\n", &want(Want::Codes))), ["ACGT", "ACGA"]);
    assert!(read("a", "", &defaults()).is_empty());
}

#[test]
fn lines_that_only_resemble_other_formats_stay_lines() {
    for text in ["[1] a note", "{curly} words", "a,b,c", "1 2 3", "PAR1 is a gene"] {
        assert_eq!(texts(read("a", format!("{text}\n{text}\n"), &defaults())), [text, text]);
    }
}

#[test]
fn large_files_give_the_same_lines_in_place_and_copied() {
    let (lines, folder) = (many_lines(), tempfile::tempdir().unwrap());
    let text = lines.join("\n");
    let forms: [Vec<u8>; 5] = [
        text.clone().into(),
        format!("\u{FEFF}{}\r\n", lines.join("\r\n")).into(),
        lines.join("\r").into(),
        zstd(text.as_bytes()),
        utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
    ];
    let paths: Vec<_> = forms
        .iter()
        .zip(0..)
        .map(|(bytes, n)| save(folder.path(), &format!("{n}"), bytes))
        .collect();
    let mut dataset = Dataset::open(&paths, &defaults()).unwrap();
    assert!(texts(read("kept", without(&dataset, &[]), &defaults())) == [&lines[..]; 5].concat());
    let Some(Content::Texts(texts)) = dataset.take_content() else { panic!("expected texts") };
    let mut expected = lines.iter().cycle();
    let compare = &mut |text: &str| assert!(text == expected.next().unwrap());
    texts.read(0..texts.records(), &mut Vec::new(), compare).unwrap();
    assert_eq!(texts.records(), 5 * lines.len());
    assert_eq!(texts.get(lines.len() * 2 + 17).unwrap(), lines[17]);
    assert!(texts.get(texts.records()).is_err());
}

#[test]
fn a_file_that_shrinks_while_in_use_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let path = save(folder.path(), "a.txt", many_lines().join("\n"));
    let mut dataset = Dataset::open(&[&path], &defaults()).unwrap();
    save(folder.path(), "a.txt", "short");
    let Some(Content::Texts(texts)) = dataset.take_content() else { panic!("expected texts") };
    assert!(texts.get(3000).unwrap_err().to_string().contains("changed"));
    let error = dataset.write_kept(&|_| true, Some(&path)).unwrap_err();
    assert!(error.to_string().contains("changed"));
    assert_eq!(std::fs::read(path).unwrap(), b"short");
}

#[test]
fn progress_reaches_the_end_and_can_cancel() {
    let (text, last) = (many_lines().join("\n"), Arc::new(Mutex::new((0, 0))));
    let seen = last.clone();
    let follow = Progress::new(move |done, total| {
        *seen.lock().unwrap() = (done, total);
        true
    });
    read("a", &text, &with(|options| options.progress = Some(follow)));
    assert_eq!(*last.lock().unwrap(), (text.len() as u64, text.len() as u64));
    let cancel = with(|options| options.progress = Some(Progress::new(|_, _| false)));
    assert!(matches!(Dataset::from_bytes("a", text.as_bytes(), &cancel), Err(Error::Cancelled)));
}

#[test]
fn rows_of_numbers_are_vectors_when_the_metric_takes_them() {
    let options = want(Want::Vectors);
    for text in ["# x y\n1 -2.5\n\n3e0\t4\n", "1,-2.5\n3,4\n", "1;-2,5\n3;4\n", "[1,-2.5]\n[3,4]\n"]
    {
        assert_eq!(vectors(read("a.txt", text, &options)), [[1.0, -2.5], [3.0, 4.0]], "{text}");
    }
    refused("a.txt", "1 2\n3 4\n5\n", &options, &["line 3", "expected 2"]);
    refused("a.txt", "1 2\nnan 4\n", &options, &["line 2", "NaN"]);
    refused("a.txt", "1 2\n1e39 4\n", &options, &["line 2", "too large"]);
    refused("a.txt", "owl\nelk\n", &options, &["--metric"]);
}

#[test]
fn svmlight_gives_sorted_sparse_vectors() {
    let text = "# made up\n+1 qid:4 999999:0.5 3:2 # note\n-1\n7:1\n";
    let mut dataset = read("a.svm", text, &defaults());
    assert_eq!(without(&dataset, &[0]), b"# made up\n-1\n7:1\n");
    let Some(Content::Sparse(rows)) = dataset.take_content() else { panic!("expected sparse") };
    let row = |row| rows.point(row).unwrap().iter().map(|e| (e.index, e.value)).collect::<Vec<_>>();
    assert_eq!([0, 1, 2].map(row), [vec![(3, 2.0), (999_999, 0.5)], vec![], vec![(7, 1.0)]]);
    refused("a.svm", "1 2:1\n1 2:1 2:3\n", &defaults(), &["line 2", "twice"]);
    refused("a.svm", "1 2:1\n1 -2:1\n", &defaults(), &["line 2", "index"]);
    refused("a.svm", "1 2:inf\n", &defaults(), &["line 1", "infinite"]);
    refused("a.svm", "plain words\n", &defaults(), &["line 1", "index:value"]);
}

#[test]
fn where_both_would_do_only_rows_of_numbers_are_vectors() {
    let mut options = want(Want::TextsOrVectors);
    for rows in ["1 2.5\n3 4\n", "1,2.5\n3,4\n", "[1, 2.5]\n[3, 4]\n"] {
        assert_eq!(vectors(read("a.txt", rows, &options)), [[1.0, 2.5], [3.0, 4.0]]);
    }
    let sparse = read("a.txt", "0 1:2\n1 3:1 7:2\n", &options).take_content();
    assert!(matches!(sparse, Some(lsh_io::Content::Sparse(_))));
    for lines in ["1 2\n3 4 5\n", "1 2\nowl 4\n", "12\n34\n"] {
        assert_eq!(texts(read("a.txt", lines, &options)), Vec::from_iter(lines.lines()));
    }
    options.format = Some(lsh_io::Format::Lines);
    assert_eq!(texts(read("a.txt", "1 2\n3 4\n", &options)), ["1 2", "3 4"]);
}
