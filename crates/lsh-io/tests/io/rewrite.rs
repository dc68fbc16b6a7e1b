//! Several inputs in one output, and outputs that are also inputs.

use std::fs;
use std::io::Write;

use lsh_io::{Dataset, Error, Output, ReadOptions};

use crate::common::*;

fn open(files: &[(&str, &[u8])], options: &ReadOptions) -> (tempfile::TempDir, Dataset) {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> =
        files.iter().map(|(name, bytes)| save(folder.path(), name, bytes)).collect();
    (folder, Dataset::open(&paths, options).unwrap())
}

#[test]
fn several_inputs_are_numbered_through_and_written_as_one() {
    let joined = |extension: &str, first: &[u8], second: &[u8]| {
        let names = ["a", "b", "c"].map(|name| format!("{name}.{extension}"));
        let files = [(&*names[0], first), (&*names[1], b""), (&*names[2], second)];
        let (_folder, dataset) = open(&files, &defaults());
        assert_eq!(ids(&dataset), ["0", "1", "2"]);
        String::from_utf8(without(&dataset, &[1])).unwrap()
    };
    assert_eq!(joined("txt", b"a", b"b\nc"), "a\nc");
    assert_eq!(joined("txt", b"\xC3\xA9\n", b"b\r\xE8\r"), "é\nè\n");
    assert_eq!(joined("csv", b"n,t\n1,a", b"N, T\n2,b\n3,c\n"), "n,t\n1,a\n3,c\n");
    assert_eq!(joined("csv", b"n,t\n1,a\n", b"t,n\nb,2\n\"c\",3"), "n,t\n1,a\n3,\"c\"");
    assert_eq!(joined("csv", b"n,t\n1,a\n", b"t;n\nb;2\nc,d;3\n"), "n,t\n1,a\n3,\"c,d\"\n");
    assert_eq!(joined("json", b"[\"a\"]", b"\"b\"\n\"c\"\n"), "[\"a\",\n\"c\"\n]\n");
    assert_eq!(joined("json", b"[\"a\"]", b"[\"b\",\"c\"]\n"), "[\"a\",\"c\"]\n");
}

#[test]
fn inputs_that_differ_can_be_compared_but_not_written_as_one() {
    let (_folder, dataset) =
        open(&[("a.csv", b"n,t\n1,a\n"), ("b.csv", b"t,m\nb,2\n")], &defaults());
    assert!(dataset.check_rewrite(None).unwrap_err().to_string().contains("columns differ"));
    assert_eq!(texts(dataset), ["a", "b"]);
}

#[test]
fn inputs_must_hold_the_same_kind_of_record() {
    let folder = tempfile::tempdir().unwrap();
    let paths =
        [("a.json", "[[1,2]]"), ("b.json", "[[1]]")].map(|(n, t)| save(folder.path(), n, t));
    let message = Dataset::open(&paths, &defaults()).unwrap_err().to_string();
    assert!(message.contains("b.json") && message.contains("2 values"), "{message}");
}

#[test]
fn an_input_can_be_replaced_by_its_kept_records_but_not_by_results() {
    let text = "owl\nelk\n".repeat(100_000);
    let (folder, dataset) = open(&[("a.txt", text.as_bytes())], &defaults());
    let path = folder.path().join(".").join("a.txt");
    assert!(matches!(dataset.check_output(&path), Err(Error::Usage(_))));
    dataset.check_output(&folder.path().join("b.txt")).unwrap();
    dataset.write_kept(&|row| row % 2 == 1, Some(&path)).unwrap();
    assert!(fs::read_to_string(path).unwrap() == "elk\n".repeat(100_000));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn one_of_several_inputs_is_not_replaced() {
    let (folder, files) = open(&[("a.txt", b"owl\n"), ("b.txt", b"elk\n")], &defaults());
    let mut options = defaults();
    options.format = Some(lsh_io::Format::Lines);
    let (shards, path) =
        (Dataset::open(&[folder.path()], &options).unwrap(), folder.path().join("a.txt"));
    for dataset in [files, shards] {
        assert!(matches!(dataset.check_rewrite(Some(&path)), Err(Error::Usage(_))));
        assert!(matches!(dataset.write_kept(&|_| true, Some(&path)), Err(Error::Usage(_))));
        assert_eq!(fs::read(&path).unwrap(), b"owl\n");
    }
}

#[test]
fn an_input_with_skipped_records_is_not_replaced() {
    let (folder, dataset) = open(&[("a.jsonl", b"\"owl\"\n\"cut\n")], &skipping());
    let error = dataset.write_kept(&|_| true, Some(&folder.path().join("a.jsonl"))).unwrap_err();
    assert!(error.to_string().contains("would lose"));
}

#[test]
fn the_extension_compresses_the_output() {
    let (folder, dataset) = open(&[("a.txt", b"owl\nelk\n")], &defaults());
    for (name, magic) in [("b.txt.gz", 0x1F), ("b.txt.zst", 0x28)] {
        let path = folder.path().join(name);
        dataset.write_kept(&|row| row == 1, Some(&path)).unwrap();
        assert_eq!(fs::read(&path).unwrap()[0], magic);
        assert_eq!(texts(Dataset::open(&[path], &defaults()).unwrap()), ["elk"]);
    }
    assert!(matches!(dataset.check_rewrite(Some("b.parquet".as_ref())), Err(Error::Usage(_))));
}

#[test]
fn an_abandoned_output_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = save(folder.path(), "a.tsv", "old");
    Output::create(Some(&path)).unwrap().write_all(&vec![b'x'; 1 << 20]).unwrap();
    assert_eq!(fs::read(path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn an_output_is_converted_to_the_format_of_its_name_or_refused() {
    for (input, text, output, expected) in [
        (
            "a.csv",
            "n,t\r\n1,\"a,b\"\r\n2,c\td\r\n",
            "b.tsv",
            Some("n\tt\r\n1\t\"a,b\"\r\n2\t\"c\td\"\r\n"),
        ),
        (
            "a.tsv",
            "n\tt\n1\ta,b\n2\t5\" nail\n",
            "b.csv",
            Some("n,t\n1,\"a,b\"\n2,\"5\"\" nail\"\n"),
        ),
        ("a.csv", "sep=;\nn;t\n1;a\n", "b.tsv", Some("n\tt\n1\ta\n")),
        ("a.csv", "text\nowl\nelk, yak\nemu\n", "b.tsv", Some("text\nowl\nelk, yak\nemu\n")),
        (
            "a.csv",
            "\"x\",\"y\"\n\"a\",1,2\n\"b\",3,4\n",
            "b.tsv",
            Some("\t\"x\"\t\"y\"\n\"a\"\t1\t2\n\"b\"\t3\t4\n"),
        ),
        ("a.csv", "n;t\n1;a\n", "b.csv", Some("n;t\n1;a\n")),
        (
            "a.json",
            "[\n {\n  \"t\": \"a b\"\n },\n {\"t\":\"c\"}\n]",
            "b.jsonl",
            Some("{\"t\": \"a b\"}\n{\"t\":\"c\"}\n"),
        ),
        ("a.jsonl", "\"a\"\n\n\"b\"\n", "b.json", Some("[\n\"a\",\n\"b\"\n]\n")),
        ("a.json", "\"a\"\n\"b\"\n", "b.json", Some("\"a\"\n\"b\"\n")),
        ("a.txt", "n,t\n1,a\n", "b.csv", Some("n,t\n1,a\n")),
        ("a.txt", "owl\nelk, yak\n", "b.csv", None),
        ("a.txt", "owl\n", "b.jsonl", None),
        ("a.csv", "n,t\n1,a\n", "b.jsonl", None),
        ("a.jsonl", "\"a\"\n", "b.csv", None),
        ("a.csv", "n,t\n1,a\n", "b.csv.zip", None),
    ] {
        let (folder, dataset) = open(&[(input, text.as_bytes())], &defaults());
        let path = folder.path().join(output);
        let refused = matches!(dataset.write_kept(&|_| true, Some(&path)), Err(Error::Usage(_)));
        let written = fs::read_to_string(path).ok();
        assert_eq!((written.as_deref(), refused), (expected, expected.is_none()), "{text}");
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode_and_owner() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let folder = tempfile::tempdir().unwrap();
    let path = save(folder.path(), "a.tsv", "old");
    // Only root can give it away.
    let _refused = chown(&path, Some(1234), Some(4321));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    let state = || fs::metadata(&path).map(|it| (it.mode(), it.uid(), it.gid())).unwrap();
    let before = state();
    Output::create(Some(&path)).unwrap().commit().unwrap();
    assert_eq!((state(), fs::read(&path).unwrap()), (before, Vec::new()));
}
