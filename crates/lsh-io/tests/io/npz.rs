//! Archives of NumPy arrays, and SciPy's sparse matrices.

use std::io::{Cursor, Read, Write};

use lsh_core::Points;
use lsh_io::{Content, Dataset, Marks, Want};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::common::*;
use crate::mutation::survives;

type Arrays = Vec<(String, Vec<u8>)>;

fn npz(arrays: &Arrays, method: CompressionMethod) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        writer
            .start_file(
                format!("{name}.npy"),
                SimpleFileOptions::default().compression_method(method),
            )
            .unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn stored(arrays: &Arrays) -> Vec<u8> {
    npz(arrays, CompressionMethod::Stored)
}

fn unpacked(bytes: Vec<u8>) -> Arrays {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let member = |index| {
        let (mut file, mut bytes) = (archive.by_index(index).ok()?, Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        Some((String::from_utf8_lossy(file.name_raw()).replace(".npy", ""), bytes))
    };
    (0..).map_while(member).collect()
}

fn integers(values: &[i64]) -> Vec<u8> {
    npy("<i8", false, &format!("({},)", values.len()), &longs(values))
}

/// Vectors with names, days and a scalar.
fn embeddings(rows: &[i64]) -> Arrays {
    let values = Vec::from_iter(rows.iter().flat_map(|&row| [row as f32, 0.5]));
    let names = Vec::from_iter(rows.iter().map(|&row| format!("é{row}")));
    let days = longs(&Vec::from_iter(rows.iter().map(|row| 19_723 + row)));
    vec![
        ("vectors".into(), npy("<f4", false, &format!("({}, 2)", rows.len()), &floats(&values))),
        ("names".into(), strings(&Vec::from_iter(names.iter().map(String::as_str)))),
        ("days".into(), npy("<M8[D]", false, &format!("({},)", rows.len()), &days)),
        ("rows".into(), integers(rows)),
        ("scale".into(), npy("<f4", false, "()", &floats(&[2.0]))),
    ]
}

#[test]
fn arrays_are_columns_and_all_lose_the_dropped_rows() {
    for method in [CompressionMethod::Stored, CompressionMethod::Deflated] {
        let file = npz(&embeddings(&[1, 2, 3]), method);
        let dataset = read("unnamed", &file, &id("names"));
        assert_eq!(ids(&dataset), ["é1", "é2", "é3"]);
        assert_eq!(unpacked(without(&dataset, &[1])), embeddings(&[1, 3]));
        assert_eq!(vectors(dataset), [[1.0, 0.5], [2.0, 0.5], [3.0, 0.5]]);
        assert_eq!(ids(&read("a.npz", &file, &id("days")))[0], "2024-01-02");
        assert_eq!(texts(read("a.npz", &file, &field("names")))[2], "é3");
        let mut blocked = read("a.npz", &file, &with(|it| it.block = Some("rows".into())));
        assert!(blocked.take_blocks().iter().eq(["1", "2", "3"]));
        refused("a.npz", &file, &id("scale"), &["\"scale\"", "each of 3 rows"]);
        survives("a.npz", &file, &id("names"), 150);
    }
}

#[test]
fn files_are_joined_and_marked() {
    let folder = tempfile::tempdir().unwrap();
    let inputs = [("in/part=a/0.npz", [1]), ("in/part=b/0.npz", [10])]
        .map(|(name, rows)| save(folder.path(), name, stored(&embeddings(&rows))));
    let options = with(|it| (it.id, it.mark) = (Some("rows".into()), Some("first".into())));
    let output = folder.path().join("out.npz");
    Dataset::open(&[inputs[0].ancestors().nth(2).unwrap()], &options)
        .unwrap()
        .write_marked(Marks::Ids(&[1, 1]), Some(&output))
        .unwrap();
    let marked = [
        embeddings(&[1, 10]),
        vec![("part".into(), strings(&["a", "b"])), ("first".into(), integers(&[10, 10]))],
    ]
    .concat();
    assert_eq!(unpacked(std::fs::read(output).unwrap()), marked);
}

#[test]
fn what_is_ambiguous_damaged_or_pickled_is_refused() {
    let mut arrays = embeddings(&[1, 2]);
    arrays.push(("train".into(), npy("<f4", false, "(1, 2)", &floats(&[7.0, 8.0]))));
    arrays.push(("notes".into(), npy("|O", false, "(2,)", b"\x80\x04")));
    let mut file = stored(&arrays);
    refused("a.npz", &file, &want(Want::Vectors), &["--field", "\"vectors\"", "\"train\""]);
    assert_eq!(vectors(read("a.npz", &file, &field("train"))), [[7.0, 8.0]]);
    let message =
        read("a.npz", &file, &field("vectors")).check_rewrite(None).unwrap_err().to_string();
    assert!(message.contains("\"notes\"") && message.contains("pickled"), "{message}");
    let at = file.windows(4).position(|it| it == 7f32.to_le_bytes()).unwrap();
    file[at] ^= 1;
    refused("a.npz", &file, &field("train"), &["checksum"]);
    assert!(read("a.npz", stored(&vec![("x".into(), integers(&[]))]), &id("names")).is_empty());
    let claims = vec![("x".into(), npy("<f4", false, "(1000000000000, 2)", &[0; 8]))];
    refused("a.npz", stored(&claims), &defaults(), &["cut short"]);
    let mut file = npz(&claims, CompressionMethod::Deflated);
    let directory = file.windows(4).position(|it| it == b"PK\x01\x02").unwrap();
    file[directory + 27] = 0x7F;
    refused("a.npz", file, &defaults(), &["limit of 1024 MiB"]);
}

fn sparse(format: &str, data: &[i64], indices: [(&str, &[i64]); 2]) -> Vec<u8> {
    let mut arrays = Vec::from_iter(indices.map(|(name, values)| (name.into(), integers(values))));
    arrays.push(("format".into(), npy("|S3", false, "()", format.as_bytes())));
    arrays.extend([("shape".into(), integers(&[3, 4])), ("data".into(), integers(data))]);
    stored(&arrays)
}

fn entries(file: &[u8]) -> Vec<Vec<(u32, f32)>> {
    let Some(Content::Sparse(rows)) = read("a.npz", file, &defaults()).take_content() else {
        panic!()
    };
    (0..rows.len())
        .map(|row| rows.point(row).unwrap().iter().map(|it| (it.index, it.value)).collect())
        .collect()
}

#[test]
fn sparse_matrices_are_read_in_each_order() {
    let files = [
        sparse("csr", &[6, 5, 0, 7], [("indptr", &[0, 2, 3, 4]), ("indices", &[3, 1, 2, 1])]),
        sparse("csc", &[5, 7, 6], [("indptr", &[0, 0, 2, 2, 3]), ("indices", &[0, 2, 0])]),
        sparse("coo", &[3, 6, 5, 4], [("row", &[2, 0, 0, 2]), ("col", &[1, 3, 1, 1])]),
    ];
    for file in files {
        assert_eq!(entries(&file), [vec![(1, 5.0), (3, 6.0)], vec![], vec![(1, 7.0)]]);
        assert_eq!(
            entries(&without(&read("a.npz", &file, &defaults()), &[0])),
            [vec![], vec![(1, 7.0)]]
        );
    }
    let csr = |bounds, columns| sparse("csr", &[1, 1], [("indptr", bounds), ("indices", columns)]);
    refused("a.npz", csr(&[0, 2, 1, 2], &[0, 1]), &defaults(), &["\"indptr\""]);
    refused("a.npz", csr(&[0, 1, 1, 2], &[0, 4]), &defaults(), &["\"indices\"", "0 to 3"]);
    refused("a.npz", sparse("dia", &[1], [("offsets", &[0]), ("x", &[])]), &defaults(), &["tocsr"]);
}
