//! Compressed files, and formats that are not read.

use std::fs;
use std::io::Write;

use lsh_io::Output;

use crate::common::*;

/// `bytes` as the output that is given this extension.
pub(crate) fn compress(extension: &str, bytes: &[u8]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("out.{extension}"));
    let mut output = Output::create(Some(&path)).unwrap();
    output.write_all(bytes).unwrap();
    output.commit().unwrap();
    fs::read(path).unwrap()
}

const KINDS: &[(&str, &[u8])] = &[
    ("gz", b"\x1F\x8B"),
    ("zst", b"\x28\xB5"),
    #[cfg(feature = "xz")]
    ("xz", b"\xFD7zXZ"),
    #[cfg(feature = "bzip2")]
    ("bz2", b"BZh9"),
];

#[test]
fn streams_follow_each_other_and_damage_is_noticed() {
    for (extension, magic) in KINDS {
        let [first, empty, last] =
            ["owl\nel", "", "k\n"].map(|it| compress(extension, it.as_bytes()));
        assert!(first.starts_with(magic));
        let padding = vec![0; if *extension == "zst" { 0 } else { 512 }];
        let all = [&first[..], &empty, &padding, &last, &padding].concat();
        assert_eq!(texts(read("unnamed", &all, &defaults())), ["owl", "elk"], "{extension}");
        assert!(read("a.txt", &empty, &defaults()).is_empty());
        refused("a.txt", &first[..first.len() - 2], &skipping(), &["cut short or damaged"]);
        refused("a.txt", [&all[..], b"trailing words"].concat(), &skipping(), &["damaged"]);
        refused("a.txt", compress(extension, &first), &defaults(), &["compressed twice"]);
    }
}

#[test]
fn blocked_gzip_and_skippable_frames_are_read() {
    let block = |text: &str| {
        let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
        let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let blocks = ["text\nowl\n", "elk\n", ""].map(block).concat();
    assert_eq!(texts(read("a.csv.bgz", blocks, &defaults())), ["owl", "elk"]);
    let skippable = b"\x5E\x2A\x4D\x18\x03\0\0\0abc";
    let frames = [skippable, &zstd(b"owl\n")[..], skippable, &zstd(b"elk\n"), skippable].concat();
    assert_eq!(texts(read("a.txt", frames, &defaults())), ["owl", "elk"]);
}

#[test]
fn a_window_stops_at_the_limit() {
    // A frame with one raw block, and a window of 2 to the power of 10 + `exponent` bytes.
    let frame =
        |exponent: u8| [b"\x28\xB5\x2F\xFD\0", &[exponent << 3][..], b"\x19\0\0owl"].concat();
    assert_eq!(texts(read("a.txt", frame(21), &defaults())), ["owl"]);
    refused("a.txt", frame(22), &defaults(), &["limit of 2 GiB"]);
    #[cfg(feature = "xz")]
    {
        let mut bytes = compress("xz", b"owl");
        let mut checksum = flate2::Crc::new();
        bytes[16] = 40;
        checksum.update(&bytes[12..20]);
        bytes[20..24].copy_from_slice(&checksum.sum().to_le_bytes());
        refused("a.txt", bytes, &defaults(), &["limit of 2 GiB"]);
    }
}

#[test]
fn other_formats_are_named_and_texts_that_start_like_them_are_read() {
    let tar = [&b"a.txt"[..], &[0; 252], b"ustar\x0000", &[0; 247], b"owl"].concat();
    let starts: [(&[u8], &str); 9] = [
        (&tar, "tar archive"),
        (&gzip(&tar), "tar archive"),
        (b"PK\x03\x04\x14\0\0\0\x08\0", "zip archive"),
        (b"\x04\x22\x4D\x18\x64\x40", "LZ4"),
        (b"\x89HDF\r\n\x1A\n", "HDF5"),
        (b"\x80\x04\x95\x10\0\0\0", "pickle"),
        (b"\x48\0\0\0\0\0\0\0{\"weight\":{", "safetensors"),
        (b"SQLite format 3\0", "SQLite"),
        (b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", ".xls"),
    ];
    for (bytes, word) in starts {
        for name in ["unnamed", "a.jsonl", "a.npy"] {
            refused(name, bytes, &defaults(), &[word]);
        }
    }
    for text in ["BZh9 is a postcode", "PK and PD", "ORC\tis a word", "SQLite format 3"] {
        assert_eq!(texts(read("a.txt", text, &defaults())), [text]);
    }
    // Its width is the start of a pickle.
    assert_eq!(read("a.fvecs", fvecs(&[&[0.5; 0x280]]), &defaults()).len(), 1);
}
