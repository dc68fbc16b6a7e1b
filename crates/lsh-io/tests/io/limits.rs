//! Input past a limit, and headers that claim more than there is.

use std::io::Write;

use lsh_io::{Dataset, limits};

use crate::common::*;

#[test]
fn a_header_cannot_claim_more_than_the_file_has() {
    for by_column in [false, true] {
        for shape in ["(1000000000000, 1000)", "(18446744073709551615, 1000)"] {
            let bytes = npy("<f4", by_column, shape, &[0; 4000]);
            refused("a.npy", &bytes, &defaults(), &["cut short", "there are 1"]);
            refused("a.npy", gzip(&bytes), &defaults(), &["cut short", "there are 1"]);
        }
    }
    refused("a.npy", b"\x93NUMPY\x02\0\xFF\xFF\xFF\xFF{", &defaults(), &["cut short"]);
}

#[test]
fn dimensions_stop_at_the_limit() {
    let file = |width: usize| npy("|u1", false, &format!("(1, {width})"), &vec![1; width]);
    assert_eq!(read("a.npy", file(limits::DIMENSIONS), &defaults()).len(), 1);
    refused("a.npy", file(limits::DIMENSIONS + 1), &defaults(), &["limit of 1048576"]);
    refused("a.fvecs", [0xFF; 8], &defaults(), &["limit of 1048576"]);
    refused("a.fvecs", [0; 8], &defaults(), &["no values"]);
}

#[test]
fn nesting_stops_at_the_limit() {
    let nested = |depth: usize| {
        format!("{{\"t\":\"owl\",\"x\":{}{}}}", "[".repeat(depth - 1), "]".repeat(depth - 1))
    };
    assert_eq!(texts(read("a.jsonl", nested(limits::NESTING), &defaults())), ["owl"]);
    for depth in [limits::NESTING + 1, 200_000] {
        refused("a.jsonl", nested(depth), &defaults(), &["line 1", "limit of 128"]);
        refused("a.jsonl", nested(depth), &field("x.t"), &["x.t"]);
    }
}

#[test]
fn objects_that_serve_as_maps_need_a_named_field() {
    let keys: String = (0..100_000).map(|n| format!("\"word{n}\":1,")).collect();
    let record = format!("{{\"counts\":{{{keys}\"end\":1}},\"text\":\"owl\"}}");
    refused("a.jsonl", &record, &defaults(), &["too many fields", "--field"]);
    assert_eq!(texts(read("a.jsonl", &record, &field("text"))), ["owl"]);
}

#[test]
fn an_endless_record_is_refused_without_being_read_whole() {
    let endless = [zstd(b"short\n"), zstd(&vec![b'a'; 1 << 20]).repeat(100_000)].concat();
    refused("a.txt", endless, &skipping(), &["line 2", "256 MiB"]);
}

#[test]
fn a_long_line_of_a_plain_file_is_refused() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all("short\n".repeat(2000).as_bytes()).unwrap();
    file.as_file().set_len(limits::RECORD_BYTES as u64 + 100_000).unwrap();
    let message = Dataset::open(&[file.path()], &defaults()).unwrap_err().to_string();
    assert!(message.contains("line 2001") && message.contains("256 MiB"), "{message}");
}
