//! Damaged files give an error or a consistent data set, and never a panic.

use lsh_core::Seed;
use lsh_io::{Content, Dataset, ReadOptions, Want};

use crate::common::*;

const TOKENS: [&[u8]; 16] = [
    b"\"",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b"\\",
    b"[",
    b"]",
    b"{",
    b"}",
    b":",
    b"\0",
    b"\xFF\xFE",
    b"9999999999",
    b"\xFF\xFF\xFF\xFF\x07",
];

/// Reads `rounds` mutants of a valid file, and copies and fetches the records of those that pass.
pub(crate) fn survives(name: &str, original: &[u8], options: &ReadOptions, rounds: usize) {
    assert!(!read(name, original, options).is_empty());
    let folder = tempfile::tempdir().unwrap();
    let (mut random, mut accepted) = (Seed::new(3).random(), 0);
    for round in 0..rounds {
        let mut bytes = original.to_vec();
        for _ in 0..=random.below(3) {
            let (at, token) = (random.below(bytes.len()), TOKENS[random.below(TOKENS.len())]);
            let end = |len: usize| bytes.len().min(at + len);
            match random.below(6) {
                0 => drop(bytes.splice(at..at, token.iter().copied())),
                1 => drop(bytes.splice(at..end(token.len()), token.iter().copied())),
                2 => drop(bytes.drain(at + 1..end(8))),
                3 => bytes.truncate(at + 1),
                _ => bytes[at] ^= 1 << random.below(8),
            }
        }
        let mut options = options.clone();
        options.skip_bad = round % 2 == 0;
        let Ok(mut dataset) = Dataset::from_bytes(name, &bytes, &options) else { continue };
        accepted += 1;
        assert_eq!(ids(&dataset).len(), dataset.len());
        if let Some(Content::Texts(texts)) = dataset.take_content() {
            texts.read(0..dataset.len(), &mut Vec::new(), &mut |_| {}).unwrap();
        }
        let copied =
            dataset.write_kept(&|row| row != 1, Some(&folder.path().join(round.to_string())));
        // Only these have columns that are copied without having been read.
        let is_columnar = name.ends_with("parquet") || name.ends_with("arrow");
        assert!(copied.is_ok() || is_columnar, "{copied:?} for {bytes:?}");
    }
    assert!(accepted < rounds, "no damage to {name} was noticed");
}

#[test]
fn tables_survive() {
    let text = "Title\n\nid,text,n\na,\"two\nlines, \"\"é\"\"\",1\nb,elk,2\r\nc,yak,3\n";
    survives("a.csv", text.as_bytes(), &id("id"), 1000);
    survives("a.tsv", text.replace(',', "\t").as_bytes(), &defaults(), 1000);
    survives("a.csv", b"x;y;v\n1,5;2;[1 2]\n3;-4,25;[3,4]\n", &field("x,y"), 1000);
    survives("a.csv", &utf16(text, u16::to_le_bytes), &defaults(), 500);
    survives("a.csv", &windows_1252(text), &defaults(), 500);
}

#[test]
fn json_survives() {
    let record = r#"{"id":1,"d":{"t":"a\"\u00e9é"},"v":[1,2e1]}"#;
    survives("a.jsonl", [record; 3].join("\n").as_bytes(), &field("d.t"), 1000);
    survives("a.json", format!("[{record},\n{record}]").as_bytes(), &want(Want::Vectors), 1000);
    survives("piped", b"{\n\"t\":\"a\"\n}\n{\n\"t\":\"b\"\n}\n", &defaults(), 1000);
}

#[test]
fn lines_and_numbers_survive() {
    survives("a.txt", "é owl\r\n\nélk\ryak".as_bytes(), &defaults(), 500);
    survives("a.txt", b"# x y\n1 2.5\n-3 4e2\n", &want(Want::Vectors), 500);
    survives("a.svm", b"1 qid:2 3:0.5 9:1 # note\n-1 4:2\n", &defaults(), 500);
    survives("a.txt.gz", &gzip(b"owl\nelk\nowl\n"), &defaults(), 300);
    survives("a.txt.zst", &zstd(b"owl\nelk\nowl\n"), &defaults(), 300);
}

#[test]
fn arrays_survive() {
    let values = floats(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    survives("a.npy", &npy("<f4", false, "(3, 2)", &values), &defaults(), 1000);
    survives("a.npy", &npy(">u2", true, "(4, 3)", &values), &want(Want::Codes), 1000);
    survives("a.fvecs", &fvecs(&[&[1.0, 2.0], &[3.0, 4.0]]), &defaults(), 500);
    survives("a.bvecs", &[2, 0, 0, 0, 1, 2, 2, 0, 0, 0, 3, 4], &defaults(), 500);
}
