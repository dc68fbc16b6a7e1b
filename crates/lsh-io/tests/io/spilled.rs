//! Vectors and codes under a memory budget, beside the same input read without one.

use std::collections::BTreeMap;
use std::fmt::Write;

use lsh_core::Points;
use lsh_io::{Content, Dataset, ReadOptions, Spilled, Want};
use quickcheck::{Gen, QuickCheck};
use rayon::prelude::*;

use crate::common::*;

/// Enough for several blocks of input, and for a spill to leave the spool's own buffer.
const ROWS: usize = 40_000;
const WIDTH: usize = 32;

fn value(row: usize, at: usize) -> u8 {
    (lsh_core::mix((row * WIDTH + at) as u64) >> 56) as u8
}

fn lines(line: impl Fn(&[String]) -> String) -> Vec<u8> {
    let cells = |row| (0..WIDTH).map(|at| value(row, at).to_string()).collect::<Vec<_>>();
    (0..ROWS).flat_map(|row| (line(&cells(row)) + "\n").into_bytes()).collect()
}

/// Rows of 0 to 19 entries.
fn svmlight() -> Vec<u8> {
    let mut text = String::new();
    for row in 0..ROWS {
        text.push('1');
        (0..row % 20).for_each(|at| write!(text, " {}:{}", at * 7, value(row, at)).unwrap());
        text.push('\n');
    }
    text.into()
}

fn inputs() -> Vec<(&'static str, Vec<u8>, Want)> {
    let by_row: Vec<u8> = (0..ROWS * WIDTH).map(|n| value(n / WIDTH, n % WIDTH)).collect();
    let by_column: Vec<u8> = (0..ROWS * WIDTH).map(|n| value(n % ROWS, n / ROWS)).collect();
    let shape = format!("({ROWS}, {WIDTH})");
    let (rows, columns) =
        (npy("|u1", false, &shape, &by_row), npy("|u1", true, &shape, &by_column));
    let bvecs = by_row.chunks(WIDTH).flat_map(|row| [&[WIDTH as u8, 0, 0, 0], row].concat());
    vec![
        ("rows.npy.zst", zstd(&rows), Want::Codes),
        ("rows.npy", rows, Want::Vectors),
        ("columns.npy.zst", zstd(&columns), Want::Vectors),
        ("columns.npy", columns, Want::Codes),
        ("a.bvecs", bvecs.collect(), Want::Vectors),
        ("a.csv", lines(|cells| cells.join(",")), Want::Vectors),
        ("a.jsonl", lines(|cells| format!("{{\"v\":[{}]}}", cells.join(","))), Want::Codes),
        ("a.svm", svmlight(), Want::Vectors),
    ]
}

fn under(memory: u64, want: Want) -> ReadOptions {
    with(|options| (options.memory, options.want) = (Some(memory), want))
}

#[track_caller]
fn spilled(dataset: &mut Dataset) -> Spilled {
    let Some(Content::Spilled(spilled)) = dataset.take_content() else { panic!("not spilled") };
    spilled
}

/// The name of the variant, and the bytes of each record.
fn records(content: &Content) -> (&'static str, Vec<&[u8]>) {
    fn all<T: bytemuck::Pod>(points: &impl Points<Point = [T]>) -> Vec<&[u8]> {
        (0..points.len()).map(|row| bytemuck::cast_slice(points.point(row).unwrap())).collect()
    }
    match content {
        Content::Dense(points) => ("dense", all(points)),
        Content::Sparse(points) => ("sparse", all(points)),
        Content::Bits(points) => ("bits", all(points)),
        other => panic!("not in memory: {other:?}"),
    }
}

#[test]
fn spilled_rows_load_and_are_rewritten_as_those_in_memory() {
    let all = 0..ROWS as u32;
    let choices: [Vec<u32>; 4] = [
        all.clone().collect(),
        all.filter(|row| row % 7 < 3).collect(),
        vec![ROWS as u32 - 1, 5, 5, 6, 0],
        vec![],
    ];
    for (name, bytes, wanted) in inputs() {
        let mut whole = read(name, &bytes, &want(wanted));
        let content = whole.take_content().unwrap();
        let (kind, expected) = records(&content);
        // The budget runs out part of the way through.
        let mut dataset = read(name, &bytes, &under(1_100_000, wanted));
        let spilled = spilled(&mut dataset);
        assert_eq!((spilled.records(), dataset.len()), (ROWS, ROWS), "{name}");
        choices.par_iter().for_each(|rows| {
            let chosen = rows.iter().map(|&row| expected[row as usize]).collect();
            assert!(records(&spilled.load(rows).unwrap()) == (kind, chosen), "{name}");
        });
        let offsets = if kind == "sparse" { 8 * 90 } else { 0 };
        assert_eq!(spilled.bytes(10..100), expected[10..100].concat().len() as u64 + offsets);
        assert_eq!(spilled.bytes(ROWS..usize::MAX), 0);
        assert!(without(&dataset, &[1, 30_000]) == without(&whole, &[1, 30_000]), "{name}");
    }
}

#[test]
fn values_spill_only_past_the_budget_of_all_inputs_together() {
    let folder = tempfile::tempdir().unwrap();
    let paths = [("a.fvecs", [1.0, 2.0]), ("b.fvecs", [3.0, 4.0])]
        .map(|(name, row)| save(folder.path(), name, fvecs(&[&row])));
    let open = |memory| Dataset::open(&paths, &under(memory, Want::Vectors)).unwrap();
    assert_eq!(vectors(open(16)), [[1.0, 2.0], [3.0, 4.0]]);
    let both = spilled(&mut open(15)).load(&[0, 1]).unwrap();
    assert_eq!(records(&both).1.concat(), floats(&[1.0, 2.0, 3.0, 4.0]));
    assert_eq!(texts(read("a.txt", "owl\n", &under(0, Want::Any))), ["owl"]);
}

#[test]
fn skipped_records_take_no_row_and_missing_rows_are_refused() {
    let mut options = under(0, Want::Vectors);
    options.skip_bad = true;
    let bytes = npy("<f4", false, "(3, 1)", &floats(&[1.0, f32::NAN, 3.0]));
    let spilled = spilled(&mut read("a.npy", bytes, &options));
    assert_eq!(records(&spilled.load(&[1]).unwrap()).1, [floats(&[3.0])]);
    for row in [2, u32::MAX] {
        let message = spilled.load(&[0, row]).unwrap_err().to_string();
        assert_eq!(message, format!("there is no record {row}"));
    }
}

#[test]
fn columns_of_the_wrong_size_are_refused_under_a_budget() {
    for (shape, cause) in [("(1000000000000, 1000)", "cut short"), ("(1, 999)", "more data")] {
        let bytes = npy("<f4", true, shape, &[0; 4000]);
        refused("a.npy", &bytes, &under(0, Want::Any), &[cause]);
        refused("a.npy", gzip(&bytes), &under(0, Want::Any), &[cause]);
    }
}

#[test]
fn any_sparse_rows_load_as_they_were_written() {
    fn property(vectors: Vec<BTreeMap<u32, i8>>, rows: Vec<u8>) -> bool {
        let vectors = [vec![BTreeMap::new()], vectors].concat();
        let line = |vector: &BTreeMap<u32, i8>| {
            vector.iter().fold("1".to_owned(), |line, (at, value)| format!("{line} {at}:{value}"))
                + "\n"
        };
        let text: String = vectors.iter().map(line).collect();
        let rows: Vec<u32> =
            rows.iter().map(|&row| u32::from(row) % vectors.len() as u32).collect();
        let loaded = spilled(&mut read("a.svm", text, &under(0, Want::Vectors))).load(&rows);
        let Ok(Content::Sparse(loaded)) = loaded else { return false };
        loaded.len() == rows.len()
            && rows.iter().enumerate().all(|(at, &row)| {
                let found =
                    loaded.point(at).unwrap().iter().map(|entry| (entry.index, entry.value));
                found.eq(vectors[row as usize].iter().map(|(&index, &value)| (index, value.into())))
            })
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(20, 1)).quickcheck(property as fn(_, _) -> _);
}
