//! Reads a file with every reader, and copies its records.

#![no_main]

use lsh_io::{Content, Dataset, ReadOptions, Want};

const NAMES: [&str; 8] =
    ["a", "a.csv", "a.tsv", "a.json", "a.jsonl", "a.fvecs", "a.bvecs", "a.svm"];

fn read_and_copy(name: &str, bytes: &[u8], options: &ReadOptions) {
    let Ok(mut dataset) = Dataset::from_bytes(name, bytes, options) else { return };
    let mut ids = dataset.ids().reader();
    assert!((0..dataset.len()).all(|row| ids.get(row).is_ok()));
    if let Some(Content::Texts(texts)) = dataset.take_content() {
        texts.read(0..dataset.len(), &mut Vec::new(), &mut |_| {}).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let copied = dataset.write_kept(&|row| row != 1, Some(&folder.path().join("kept")));
    // Only Parquet has columns that are copied without having been read.
    assert!(copied.is_ok() || copied.is_err_and(|error| error.to_string().contains("Parquet")));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The length picks the options, so that any real file can be a seed as it is.
    let choice = bytes.len();
    let mut options = ReadOptions::default();
    options.want = [Want::Any, Want::Texts, Want::Vectors, Want::Codes][choice % 4];
    options.skip_bad = !choice.is_multiple_of(3);
    options.id = choice.is_multiple_of(5).then(|| "id".into());
    // `.npy` and Parquet are known by their first bytes, under any name.
    let is_marked = bytes.starts_with(b"PAR1") || bytes.starts_with(b"\x93NUMPY");
    for name in &NAMES[..if is_marked { 1 } else { NAMES.len() }] {
        read_and_copy(name, bytes, &options);
    }
});
