//! Folders of documents, and folders of shards.

use std::fs;

use lsh_io::Dataset;

use crate::common::*;

#[test]
fn each_text_file_is_a_record_and_binary_files_are_counted() {
    let root = tempfile::tempdir().unwrap();
    let long = "a long text ".repeat(50_000);
    save(root.path(), "a.txt", "two\nlines\n");
    save(root.path(), "b/c.txt", windows_1252("café"));
    save(root.path(), "b/d.txt", utf16("\u{FEFF}owl", u16::to_le_bytes));
    save(root.path(), "b/image.png", b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR");
    save(root.path(), "e.gz", gzip(long.as_bytes()));
    save(root.path(), "empty", "");
    let dataset = Dataset::open(&[root.path()], &defaults()).unwrap();
    let names = ["a.txt", "b/c.txt", "b/d.txt", "e.gz", "empty"];
    assert_eq!(ids(&dataset), names.map(|name| root.path().join(name).display().to_string()));
    assert_eq!(dataset.skipped_files(), 1);
    assert!(texts(dataset) == ["two\nlines\n", "café", "owl", &long, ""]);
}

#[cfg(unix)]
#[test]
fn link_loops_end_and_each_folder_is_read_once() {
    let root = tempfile::tempdir().unwrap();
    save(root.path(), "sub/a.txt", "owl");
    for (link, target) in [("sub/up", ".."), ("again", "sub"), ("x", "y"), ("y", "x")] {
        std::os::unix::fs::symlink(target, root.path().join(link)).unwrap();
    }
    let dataset = Dataset::open(&[root.path()], &defaults()).unwrap();
    assert_eq!(ids(&dataset), [root.path().join("sub/a.txt").display().to_string()]);
    assert_eq!(dataset.skipped_files(), 2);
}

#[test]
fn kept_files_go_into_a_new_folder_only() {
    let root = tempfile::tempdir().unwrap();
    let (input, output) = (root.path().join("in"), root.path().join("out"));
    save(&input, "a.txt", "owl");
    save(&input, "b/c.txt", windows_1252("café"));
    let dataset = Dataset::open(&[&input], &defaults()).unwrap();
    assert!(dataset.write_kept(&|row| row == 1, Some(&input)).is_err());
    dataset.write_kept(&|row| row == 1, Some(&output)).unwrap();
    assert_eq!(fs::read(output.join("b/c.txt")).unwrap(), windows_1252("café"));
    assert!(input.join("a.txt").exists() && !output.join("a.txt").exists());
    assert_eq!(fs::read_dir(root.path()).unwrap().count(), 2);
}

#[test]
fn a_field_makes_the_files_shards() {
    let root = tempfile::tempdir().unwrap();
    save(root.path(), "part-0.jsonl", "{\"text\":\"owl\"}\n{\"text\":\"elk\"}\n");
    save(root.path(), "part-1.jsonl.gz", gzip(b"{\"text\":\"yak\"}\n"));
    save(root.path(), "_SUCCESS", "done");
    save(root.path(), ".part-0.crc", [0, 1, 2]);
    let dataset = Dataset::open(&[root.path()], &field("text")).unwrap();
    assert_eq!(without(&dataset, &[1]), b"{\"text\":\"owl\"}\n{\"text\":\"yak\"}\n");
    assert_eq!(texts(dataset), ["owl", "elk", "yak"]);
}

#[test]
fn the_files_of_hive_are_shards() {
    let root = tempfile::tempdir().unwrap();
    save(root.path(), "000000_0", "1\x01owl\n2\x01elk\n");
    save(root.path(), "000001_0", "3\x01yak\n4\x01emu\n");
    assert_eq!(Dataset::open(&[root.path()], &defaults()).unwrap().len(), 4);
    let dataset = Dataset::open(&[root.path()], &field("2")).unwrap();
    assert_eq!(texts(dataset), ["owl", "elk", "yak", "emu"]);
}
