//! Small Parquet and Arrow files that claim more than memory or the stack holds.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, NullArray, RecordBatch, StringArray, StructArray};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::Field;
use lsh_io::limits::NESTING;
use parquet::basic::{Compression, Encoding};
use parquet::data_type::ByteArrayType;

use crate::common::*;
use crate::mutation::survives;
use crate::parquet_files::column;
use crate::parquet_quirks::{file, of_pages, page};

const TEXT: &str = "required binary text (STRING);";

fn varint(value: u64) -> Vec<u8> {
    let more = (value >= 128).then(|| varint(value >> 7));
    [vec![value as u8 & 127 | u8::from(more.is_some()) << 7], more.unwrap_or_default()].concat()
}

/// Levels in runs, each of a count and a level.
fn levels(runs: &[(u64, u8)]) -> Vec<u8> {
    let runs = runs.iter().flat_map(|&(count, level)| [varint(count << 1), vec![level]].concat());
    let runs: Vec<u8> = runs.collect();
    [&(runs.len() as u32).to_le_bytes()[..], &runs].concat()
}

/// A file whose footer claims `count` nodes and has these.
fn of_nodes(count: u64, nodes: &[u8]) -> Vec<u8> {
    let footer = [b"\x15\x02\x19\xFC", &varint(count)[..], nodes, b"\x16\0\x19\x0C\0"].concat();
    [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat()
}

fn group(name: &str, children: u64) -> Vec<u8> {
    let (len, children) = (varint(name.len() as u64), varint(2 * children));
    [b"\x35\0\x18", &len[..], name.as_bytes(), b"\x15", &children, b"\0"].concat()
}

const LEAF: &[u8] = b"\x15\x02\x25\0\x18\x01x\0";

#[test]
fn a_schema_is_read_to_the_limit_of_its_depth() {
    // Tests build the crates without optimisation, which makes their frames many times larger.
    std::thread::Builder::new().stack_size(64 << 20).spawn(nest).unwrap().join().unwrap();
}

fn nest() {
    let groups = NESTING - 1;
    let fields = ["repeated group g {".repeat(groups), TEXT.into(), "}".repeat(groups)].concat();
    let bytes = file(&format!("{TEXT} {fields}"), |group| {
        column::<ByteArrayType>(group, &["owl".into()], None, None);
        column::<ByteArrayType>(group, &["elk".into()], Some(&[groups as i16]), Some(&[0]));
    });
    let kept = without(&read("a.parquet", bytes, &defaults()), &[]);
    assert_eq!(texts(read("a.parquet", kept, &defaults())), ["owl"]);
    let deep = of_nodes(100_001, &[&group("g", 1).repeat(100_000), LEAF].concat());
    refused("a.parquet", deep, &defaults(), &["nested deeper", "128"]);
}

#[test]
fn a_footer_cannot_claim_or_expand_to_too_much() {
    refused("a.parquet", of_nodes(1 << 30, LEAF), &defaults(), &["limit of 1048576 columns"]);
    let long_paths = [group(&"g".repeat(100_000), 10_000), LEAF.repeat(10_000)].concat();
    refused("a.parquet", of_nodes(10_001, &long_paths), &defaults(), &["metadata", "256 MiB"]);
}

#[test]
fn a_page_cannot_expand_past_the_limit_or_its_own_size() {
    let zeros = page(&gzip(&[0; 1 << 16]), 1, Encoding::PLAIN);
    for (claimed, cause) in [(2_000_000_000, "512 MiB"), (4, "another size")] {
        let pages = vec![(zeros.clone(), claimed)];
        let bytes = of_pages(TEXT, 1, Compression::GZIP(Default::default()), pages);
        refused("a.parquet", bytes, &defaults(), &[cause]);
    }
}

#[test]
fn runs_cannot_stand_for_billions_of_values() {
    let many = 2_000_000_000;
    let refuses = |field, rows, bytes: Vec<u8>, values, encoding, cause| {
        let pages = vec![(page(&bytes, values as u32, encoding), bytes.len())];
        let bytes = of_pages(field, rows, Compression::UNCOMPRESSED, pages);
        refused("a.parquet", bytes, &defaults(), &[cause]);
    };
    let nulls = levels(&[(many, 0)]);
    let text = "optional binary text (STRING);";
    refuses(text, many, nulls.clone(), many, Encoding::PLAIN, "67108864 records");
    refuses(text, 5, nulls, many, Encoding::PLAIN, "wrong number of rows");
    let list = "required group v (LIST) { repeated group list { optional float element; } }";
    let one_list = [levels(&[(1, 0), (many - 1, 1)]), levels(&[(many, 1)])].concat();
    refuses(list, 1, one_list, many, Encoding::PLAIN, "lists expand past");
    let lengths = |count| [varint(128), varint(4), varint(count), varint(0)].concat();
    refuses(TEXT, 1, lengths(1 << 40), 1, Encoding::DELTA_LENGTH_BYTE_ARRAY, "claims more");
    let suffixes = [lengths(1), lengths(1 << 40)].concat();
    refuses(TEXT, 1, suffixes, 1, Encoding::DELTA_BYTE_ARRAY, "claims more");
    // Each of a hundred strings starts with 16 MiB of the one before.
    let prefixes = [varint(128), varint(4), varint(100), varint(2 << 24), vec![0; 5]].concat();
    refuses(TEXT, 100, prefixes, 100, Encoding::DELTA_BYTE_ARRAY, "512 MiB");
}

fn stream(columns: Vec<(&str, ArrayRef)>, compression: Option<CompressionType>) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    let mut writer =
        StreamWriter::try_new_with_options(Vec::new(), &batch.schema(), options).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn an_arrow_batch_cannot_expand_past_the_limits() {
    let text: ArrayRef = Arc::new(StringArray::from(vec!["a".repeat(77_777)]));
    let mut bytes = stream(vec![("text", text.clone())], Some(CompressionType::ZSTD));
    let size = memchr::memmem::rfind(&bytes, &77_777u64.to_le_bytes()).unwrap();
    bytes[size + 4] = 1;
    refused("a.arrow", bytes, &defaults(), &["512 MiB"]);
    let mut nulls = stream(vec![("text", Arc::new(NullArray::new(77_777)))], None);
    while let Some(count) = memchr::memmem::find(&nulls, &77_777u64.to_le_bytes()) {
        nulls[count + 4] = 1;
    }
    refused("a.arrow", nulls, &defaults(), &["67108864 records"]);
    let deep = (0..70).fold(text, |inner, _| {
        let field = Arc::new(Field::new("g", inner.data_type().clone(), false));
        Arc::new(StructArray::from(vec![(field, inner)]))
    });
    refused("a.arrow", stream(vec![("g", deep)], None), &defaults(), &["nested deeper"]);
}

#[test]
fn arrow_survives() {
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("key", Arc::new(Int64Array::from(vec![7, 8, 9]))),
        ("text", Arc::new(StringArray::from(vec![Some("owl"), None, Some("elk")]))),
    ];
    survives("a.arrow", &stream(columns.clone(), None), &id("key"), 300);
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    writer.write(&batch).unwrap();
    survives("a.arrow", &writer.into_inner().unwrap(), &id("key"), 300);
}
