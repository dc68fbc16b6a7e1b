//! `.npy`, `.fvecs` and `.bvecs`.

use lsh_core::Points;
use lsh_io::{Content, Want};

use crate::common::*;

fn little_endian(code: &str, value: i8) -> Vec<u8> {
    match code {
        "f2" => half::f16::from(value).to_le_bytes().into(),
        "f4" => f32::from(value).to_le_bytes().into(),
        "f8" => f64::from(value).to_le_bytes().into(),
        _ => i64::from(value).to_le_bytes()[..code[1..].parse().unwrap()].into(),
    }
}

#[test]
fn every_type_byte_order_and_layout_is_read_and_kept() {
    for code in ["f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"] {
        let last = if code.starts_with('u') { 100 } else { -100 };
        for (order, by_column) in [('<', false), ('>', false), ('<', true), ('>', true)] {
            let descr = format!("{}{code}", if code.ends_with('1') { '|' } else { order });
            let file = |shape, values: &[i8]| {
                let mut words: Vec<_> = values.iter().map(|&v| little_endian(code, v)).collect();
                words.iter_mut().filter(|_| order == '>').for_each(|word| word.reverse());
                npy(&descr, by_column, shape, &words.concat())
            };
            let all = if by_column { [1, 3, 5, 2, 4, last] } else { [1, 2, 3, 4, 5, last] };
            let kept = if by_column { [1, 5, 2, last] } else { [1, 2, 5, last] };
            let dataset = read("unnamed", file("(3, 2)", &all), &defaults());
            assert_eq!(without(&dataset, &[1]), file("(2, 2)", &kept), "{descr} {by_column}");
            assert_eq!(vectors(dataset), [[1.0, 2.0], [3.0, 4.0], [5.0, last.into()]], "{descr}");
        }
    }
}

#[test]
fn arrays_larger_than_a_block_keep_their_rows() {
    let rows = 100_000;
    let values: Vec<f32> = (0..rows * 3).map(|value| value as f32).collect();
    let by_column: Vec<f32> =
        (0..3).flat_map(|at| values[at..].iter().step_by(3)).copied().collect();
    let shape = format!("({rows}, 3)");
    let plain = npy("<f4", false, &shape, &floats(&values));
    for bytes in [zstd(&plain), plain, npy("<f4", true, &shape, &floats(&by_column))] {
        assert!(vectors(read("a.npy", bytes, &defaults())).concat() == values);
    }
}

#[test]
fn hamming_takes_packed_bytes_fingerprints_and_single_bits() {
    let bits = |bytes| codes(read("a.npy", bytes, &want(Want::Codes)));
    assert_eq!(bits(npy("|u1", false, "(2, 2)", &[1, 2, 3, 255])), [[1, 2], [3, 255]]);
    assert_eq!(bits(npy(">u2", false, "(2,)", &[1, 2, 3, 4])), [[2, 1], [4, 3]]);
    assert_eq!(bits(npy("|b1", false, "(1, 9)", &[1, 0, 0, 0, 0, 0, 0, 1, 1])), [[0x81, 0x80]]);
    refused("a.npy", npy("<f4", false, "(1, 1)", &floats(&[0.5])), &want(Want::Codes), &["0.5"]);
}

#[test]
fn values_that_cannot_be_compared_name_their_row() {
    let bytes = npy("<f4", false, "(3, 1)", &floats(&[1.0, f32::NAN, 3.0]));
    refused("a.npy", &bytes, &defaults(), &["a.npy, row 1", "NaN"]);
    let dataset = read("a.npy", &bytes, &skipping());
    assert_eq!(ids(&dataset), ["0", "2"]);
    assert_eq!(without(&dataset, &[]), npy("<f4", false, "(2, 1)", &floats(&[1.0, 3.0])));
    for (value, word) in [(1e300_f64, "too large"), (1e-300, "too small")] {
        refused("a.npy", npy("<f8", false, "(1, 1)", &value.to_le_bytes()), &defaults(), &[word]);
    }
}

#[test]
fn other_arrays_are_refused_by_name() {
    refused("a.npy", npy("|O", false, "(1,)", &[0; 8]), &defaults(), &["|O"]);
    refused("a.npy", npy("<f4", false, "(1, 1, 1)", &[0; 4]), &defaults(), &["3 axes"]);
    refused("a.npy", npy("<f4", false, "(1, 1)", &[0; 8]), &defaults(), &["more data"]);
    refused("a.npy", "plain words", &defaults(), &["not a .npy"]);
    assert!(read("a.npy", npy("<f4", true, "(0, 3)", &[]), &defaults()).is_empty());
}

#[test]
fn vecs_rows_must_be_whole_and_equally_long() {
    let bytes = fvecs(&[&[1.0, 2.0], &[3.0, 4.0]]);
    let dataset = read("a.fvecs", &bytes, &defaults());
    assert_eq!(without(&dataset, &[0]), fvecs(&[&[3.0, 4.0]]));
    assert_eq!(vectors(dataset), [[1.0, 2.0], [3.0, 4.0]]);
    assert_eq!(vectors(read("a.bvecs", [2, 0, 0, 0, 7, 200], &defaults())), [[7.0, 200.0]]);
    refused("a.fvecs", &bytes[..20], &defaults(), &["row 1", "cut short"]);
    refused("a.fvecs", fvecs(&[&[1.0], &[2.0, 3.0]]), &defaults(), &["row 1"]);
}

#[test]
fn narrow_reading_keeps_every_value_however_late_a_wider_one_comes() {
    let narrow = with(|options| options.narrow = true);
    for (last, bytes) in [(200.0, 1), (-3.0, 1), (0.5, 2), (0.1, 4)] {
        let mut values: Vec<f32> = (0..400).map(|at| (at % 100) as f32).collect();
        values[399] = last;
        let file = npy("<f4", false, "(100, 4)", &floats(&values));
        let (found, size) = match read("a.npy", file, &narrow).take_content() {
            Some(Content::Narrow(rows)) => (rows.clone().into_wide().unwrap(), rows.size()),
            Some(Content::Dense(rows)) => (rows, 1600),
            other => panic!("{other:?}"),
        };
        assert_eq!((found.rows(0..100).unwrap(), size), (&values[..], 400 * bytes));
    }
    let codes_too = with(|options| (options.narrow, options.want) = (true, Want::Codes));
    assert_eq!(codes(read("a.npy", npy("|u1", false, "(1, 2)", &[7, 9]), &codes_too)), [[7, 9]]);
}

#[test]
fn bin_files_and_ivecs_are_read_and_kept() {
    for (name, code) in
        [("fbin", "f4"), ("f16bin", "f2"), ("u8bin", "u1"), ("i8bin", "i1"), ("ibin", "i4")]
    {
        let file = |values: &[i8]| {
            let header = [values.len() as u32 / 2, 2].map(u32::to_le_bytes).concat();
            [header, values.iter().flat_map(|&value| little_endian(code, value)).collect()].concat()
        };
        let (name, all) = (format!("a.{name}"), file(&[1, 2, 3, 4, 5, 6]));
        let dataset = read(&name, &all, &defaults());
        assert_eq!(without(&dataset, &[1]), file(&[1, 2, 5, 6]));
        assert_eq!(vectors(dataset), [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]]);
        refused(&name, &all[..all.len() - 1], &defaults(), &["claims 3 rows, but there are 2"]);
        refused(&name, &all[..7], &defaults(), &["cut short"]);
    }
    refused(
        "a.fbin",
        [0xFE, 0xFF, 0xFF, 0xFF, 1, 0, 0, 0],
        &defaults(),
        &["claims 4294967294 rows"],
    );
    assert_eq!(
        vectors(read("a.ivecs", [1, 0, 0, 0, 0xFE, 0xFF, 0xFF, 0xFF], &defaults())),
        [[-2.0]]
    );
}

#[test]
fn signed_hashes_are_codes_but_small_integers_are_not() {
    let bits = |descr, shape, values| {
        codes(read("a.npy", npy(descr, false, shape, &longs(values)), &want(Want::Codes)))
    };
    let hashes = [3, i64::MIN + 5];
    assert_eq!(bits("<i8", "(2,)", &hashes), hashes.map(i64::to_le_bytes));
    assert_eq!(bits("<i8", "(2, 1)", &hashes), bits("<u8", "(2,)", &hashes));
    assert_eq!(bits("<i8", "(3,)", &[1, 0, 1]), [[0xA0]]);
    refused("a.npy", npy("<i8", false, "(1, 2)", &longs(&[1, -1])), &want(Want::Codes), &["-1"]);
}

#[test]
fn strings_are_texts_and_bools_are_sets() {
    let dataset = read("a.npy", strings(&["owl", "", "élk🦌"]), &defaults());
    assert_eq!(without(&dataset, &[0]), strings(&["", "élk🦌"]));
    assert_eq!(texts(dataset), ["owl", "", "élk🦌"]);
    assert_eq!(
        texts(read("a.npy", npy("|S3", false, "(2, 1)", b"ox\0elk"), &defaults())),
        ["ox", "elk"]
    );
    refused("a.npy", npy("|S1", false, "(1, 2)", b"ab"), &defaults(), &["several strings"]);
    for memory in [None, Some(0)] {
        let options = with(|it| (it.want, it.memory) = (Want::Texts, memory));
        let content = match read("a.npy", npy("|b1", true, "(2, 3)", &[1, 0, 0, 0, 1, 0]), &options)
            .take_content()
        {
            Some(Content::Spilled(sets)) => sets.load(&[0, 1]).ok(),
            other => other.filter(|_| memory.is_none()),
        };
        let Some(Content::Sets(sets)) = content else { panic!("{content:?}") };
        assert_eq!([sets.point(0).unwrap(), sets.point(1).unwrap()], [&[0, 2][..], &[]]);
    }
}

#[test]
fn signs_are_one_bit_each() {
    let file = npy("|i1", false, "(1, 9)", &[1, 255, 255, 1, 1, 1, 1, 255, 1]);
    assert_eq!(codes(read("a.npy", file, &want(Want::Codes))), [[0b1001_1110, 0b1000_0000]]);
}

#[test]
fn a_lone_vector_keeps_its_one_axis() {
    let file = npy("<f4", false, "(2,)", &floats(&[1.0, 2.0]));
    assert_eq!(without(&read("a.npy", &file, &defaults()), &[]), file);
}

#[test]
fn hashes_as_bytes_beside_hashes_as_integers_draw_a_warning() {
    let root = tempfile::tempdir().unwrap();
    let hex = save(root.path(), "a.txt", "8f373714acfcf4d0\n");
    let bytes = save(root.path(), "b.npy", npy("|u1", false, "(1, 8)", &[7; 8]));
    let words = save(root.path(), "c.npy", npy("<u8", false, "(1,)", &[7; 8]));
    let mut options = with(|options| options.hex = true);
    let open = |paths: &[_], options: &_| lsh_io::Dataset::open(paths, options).unwrap();
    assert!(open(&[&hex, &bytes], &options).warnings()[0].contains("lowest first"));
    assert!(open(&[&hex, &words], &options).warnings().is_empty());
    options.integer_codes = open(&[&bytes], &options).has_integer_codes();
    assert_eq!(open(&[&hex], &options).warnings().len(), 1);
}
