//! Makes small files, and turns what is read from them into values that tests can compare.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use lsh_core::Points;
use lsh_io::{Content, Dataset, ReadOptions, Want};

pub(crate) fn defaults() -> ReadOptions {
    ReadOptions::default()
}

pub(crate) fn with(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = defaults();
    change(&mut options);
    options
}

pub(crate) fn field(name: &str) -> ReadOptions {
    with(|options| options.field = Some(name.into()))
}

pub(crate) fn id(name: &str) -> ReadOptions {
    with(|options| options.id = Some(name.into()))
}

pub(crate) fn want(want: Want) -> ReadOptions {
    with(|options| options.want = want)
}

pub(crate) fn skipping() -> ReadOptions {
    with(|options| options.skip_bad = true)
}

#[track_caller]
pub(crate) fn read(name: &str, bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Dataset {
    Dataset::from_bytes(name, bytes.as_ref(), options).unwrap()
}

/// Asserts that the file is refused with a message that holds all of `words`.
#[track_caller]
pub(crate) fn refused(name: &str, bytes: impl AsRef<[u8]>, options: &ReadOptions, words: &[&str]) {
    let message = Dataset::from_bytes(name, bytes.as_ref(), options).err().unwrap().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}

#[track_caller]
pub(crate) fn texts(mut dataset: Dataset) -> Vec<String> {
    let Some(Content::Texts(texts)) = dataset.take_content() else { panic!("expected texts") };
    let mut all = Vec::new();
    texts.read(0..dataset.len(), &mut Vec::new(), &mut |text| all.push(text.to_owned())).unwrap();
    all
}

#[track_caller]
pub(crate) fn vectors(mut dataset: Dataset) -> Vec<Vec<f32>> {
    let Some(Content::Dense(rows)) = dataset.take_content() else { panic!("expected vectors") };
    (0..rows.len()).map(|row| rows.point(row).unwrap().to_vec()).collect()
}

#[track_caller]
pub(crate) fn codes(mut dataset: Dataset) -> Vec<Vec<u8>> {
    let Some(Content::Bits(rows)) = dataset.take_content() else { panic!("expected codes") };
    (0..rows.len()).map(|row| rows.point(row).unwrap().to_vec()).collect()
}

pub(crate) fn ids(dataset: &Dataset) -> Vec<String> {
    let mut reader = dataset.ids().reader();
    (0..dataset.len()).map(|row| reader.get(row).unwrap().to_string()).collect()
}

pub(crate) fn save(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, bytes).unwrap();
    path
}

/// What de-duplication writes when it drops these rows.
#[track_caller]
pub(crate) fn without(dataset: &Dataset, dropped: &[usize]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kept");
    dataset.write_kept(&|row| !dropped.contains(&row), Some(&path)).unwrap();
    fs::read(path).unwrap()
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

pub(crate) fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

pub(crate) fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into()
}

pub(crate) fn npy(descr: &str, by_column: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if by_column { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes(), data].concat()
}

pub(crate) fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub(crate) fn fvecs(rows: &[&[f32]]) -> Vec<u8> {
    let row = |row: &&[f32]| [(row.len() as u32).to_le_bytes().into(), floats(row)].concat();
    rows.iter().flat_map(row).collect()
}

pub(crate) fn longs(values: &[i64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// An array of NumPy's strings.
pub(crate) fn strings(texts: &[&str]) -> Vec<u8> {
    let width = texts.iter().map(|text| text.chars().count()).max().unwrap();
    let padded = String::from_iter(texts.iter().map(|text| format!("{text:\0<width$}")));
    let units = Vec::from_iter(padded.chars().flat_map(|it| u32::from(it).to_le_bytes()));
    npy(&format!("<U{width}"), false, &format!("({},)", texts.len()), &units)
}
