//! Parquet files with text, list and other columns.

use std::sync::Arc;

use lsh_io::{Dataset, ReadOptions, Want};
use parquet::basic::Compression;
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, FixedLenByteArrayType, FloatType, Int64Type,
};
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::common::*;
use crate::mutation::survives;

const SCHEMA: &str = "message rows {
    required int64 key;
    optional binary Body (UTF8);
    required boolean seen;
    optional group embedding (LIST) { repeated group list { optional float element; } }
}";

pub(crate) fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
    values: &[T::T],
    defined: Option<&[i16]>,
    repeated: Option<&[i16]>,
) {
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(values, defined, repeated).unwrap();
    column.close().unwrap();
}

/// Row n has the key n, the text `text n` or null in row 1, and the vector `[n, 0.5]`.
fn file(rows: i64, compression: Compression) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(SCHEMA).unwrap());
    let properties = WriterProperties::builder().set_compression(compression).build();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties.into()).unwrap();
    for keys in (0..rows).collect::<Vec<_>>().chunks(700) {
        let mut group = writer.next_row_group().unwrap();
        column::<Int64Type>(&mut group, keys, None, None);
        let text = |n: &i64| ByteArray::from(&*format!("text {n}"));
        let texts: Vec<_> = keys.iter().filter(|&&n| n != 1).map(text).collect();
        let defined: Vec<i16> = keys.iter().map(|&n| (n != 1).into()).collect();
        column::<ByteArrayType>(&mut group, &texts, Some(&defined), None);
        let seen: Vec<bool> = keys.iter().map(|n| n % 3 == 0).collect();
        column::<BoolType>(&mut group, &seen, None, None);
        let values: Vec<f32> = keys.iter().flat_map(|&n| [n as f32, 0.5]).collect();
        let (defined, repeated) = (vec![3; values.len()], [0, 1].repeat(keys.len()));
        column::<FloatType>(&mut group, &values, Some(&defined), Some(&repeated));
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn text_and_embedding_columns_are_read_across_row_groups() {
    let bytes = file(1500, Compression::SNAPPY);
    refused("a.parquet", &bytes, &defaults(), &["--field", "\"Body\", \"embedding\""]);
    let found = texts(read("unnamed", &bytes, &field("body")));
    assert_eq!([&found[0], &found[1], &found[1499]], ["text 0", "", "text 1499"]);
    let mut options = want(Want::Vectors);
    options.id = Some("key".into());
    let dataset = read("a.parquet.gz", gzip(&bytes), &options);
    assert!(ids(&dataset).iter().zip(0..).all(|(id, n)| *id == n.to_string()));
    assert!(vectors(dataset) == (0..1500).map(|n| vec![n as f32, 0.5]).collect::<Vec<_>>());
}

#[test]
fn raw_bytes_and_maps_do_not_compete_for_the_choice() {
    let schema = "message rows {
        required binary text (UTF8);
        required binary image;
        required fixed_len_byte_array(2) print;
        required group counts (MAP) { repeated group key_value { required int64 key; } }
    }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    column::<ByteArrayType>(&mut group, &["owl".into()], None, None);
    column::<ByteArrayType>(&mut group, &["raw".into()], None, None);
    column::<FixedLenByteArrayType>(&mut group, &[vec![7, 200].into()], None, None);
    column::<Int64Type>(&mut group, &[1], Some(&[1]), Some(&[0]));
    group.close().unwrap();
    let bytes = writer.into_inner().unwrap();
    assert_eq!(texts(read("a.parquet", &bytes, &defaults())), ["owl"]);
    assert_eq!(texts(read("a.parquet", &bytes, &field("image"))), ["raw"]);
    let mut options = field("print");
    options.want = Want::Codes;
    assert_eq!(codes(read("a.parquet", &bytes, &options)), [[7, 200]]);
}

#[test]
fn kept_rows_have_all_their_columns() {
    let rows = |bytes: Vec<u8>| {
        let reader = SerializedFileReader::new(bytes::Bytes::from(bytes)).unwrap();
        reader.get_row_iter(None).unwrap().map(Result::unwrap).collect::<Vec<_>>()
    };
    let bytes = file(1500, Compression::ZSTD(Default::default()));
    let dropped: Vec<usize> = [0, 2, 3, 699].into_iter().chain(1400..1500).collect();
    let kept = without(&read("a.parquet", &bytes, &field("Body")), &dropped);
    let expected = rows(bytes).into_iter().zip(0..).filter(|(_, n)| !dropped.contains(n));
    assert!(rows(kept) == expected.map(|(row, _)| row).collect::<Vec<_>>());
}

#[test]
fn a_page_cannot_claim_more_than_the_file_has() {
    let bytes = file(3, Compression::SNAPPY);
    // The key's dictionary comes first: its size, and later its count, are one byte each.
    assert_eq!([bytes[6], bytes[7], bytes[11], bytes[12]], [0x15, 48, 0x15, 6]);
    for (at, huge) in [(7, &[0xFE, 0xFF, 0xFF, 0xFF, 0x0F][..]), (12, &[0x7E])] {
        let damaged = [&bytes[..at], huge, &bytes[at + huge.len()..]].concat();
        refused("a.parquet", damaged, &field("key"), &["claims more data"]);
    }
}

#[test]
fn parquet_survives() {
    survives("a.parquet", &file(5, Compression::UNCOMPRESSED), &field("Body"), 1500);
    survives("a.parquet", &file(5, Compression::SNAPPY), &want(Want::Vectors), 1500);
}

/// Snappy pages share buffers, which must not be used again while a text lies in one.
#[test]
fn texts_survive_many_compressed_pages_of_each_kind() {
    let is_null = |n: usize| (100..160).contains(&n);
    let text = |n: usize| format!("{} ", n * 7919 % 10_007).repeat(1 + n * n % 300);
    let expected = Vec::from_iter((0..1500).map(|n| if is_null(n) { "".into() } else { text(n) }));
    for version in [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0] {
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_writer_version(version)
            .set_dictionary_page_size_limit(5000)
            .set_write_batch_size(20)
            .set_data_page_row_count_limit(20);
        let schema = parse_message_type("message rows { optional binary text (UTF8); }").unwrap();
        let mut writer =
            SerializedFileWriter::new(Vec::new(), schema.into(), properties.build().into())
                .unwrap();
        let mut group = writer.next_row_group().unwrap();
        let present = expected.iter().filter(|it| !it.is_empty()).map(|it| it.as_str().into());
        let defined = Vec::from_iter(expected.iter().map(|it| i16::from(!it.is_empty())));
        column::<ByteArrayType>(&mut group, &Vec::from_iter(present), Some(&defined), None);
        group.close().unwrap();
        let dataset = read("a.parquet", writer.into_inner().unwrap(), &defaults());
        assert!(texts(read("a.parquet", without(&dataset, &[0]), &defaults())) == expected[1..]);
        assert!(texts(dataset) == expected, "{version:?}");
    }
}

#[test]
fn conversations_are_taken_by_role() {
    let schema = "message rows { required group messages (LIST) { repeated group list {
        required group element { required binary role (UTF8); required binary content (UTF8); }
    } } }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for values in [
        ["system", "user", "assistant", "system", "user"],
        ["Be very brief", "owl", "ok", "Be very brief", "elk"],
    ] {
        let values = values.map(ByteArray::from);
        column::<ByteArrayType>(&mut group, &values, Some(&[1; 5]), Some(&[0, 1, 1, 0, 1]));
    }
    group.close().unwrap();
    let bytes = writer.into_inner().unwrap();
    let both = "messages.user,messages.assistant";
    refused("a.parquet", &bytes, &defaults(), &["system prompts", both]);
    assert_eq!(texts(read("a.parquet", &bytes, &field(both))), ["owl ok", "elk"]);
    assert_eq!(texts(read("a.parquet", &bytes, &field("messages.assistant"))), ["ok", ""]);
    assert_eq!(texts(read("a.parquet", &bytes, &field("messages")))[1], "Be very brief\nelk");
}

/// One row of strings, each under its name.
fn row(cells: &[(&str, &str)]) -> Vec<u8> {
    let fields = cells.iter().map(|(name, _)| format!("required binary {name} (UTF8);"));
    let schema = parse_message_type(&format!("message row {{ {} }}", String::from_iter(fields)));
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.unwrap().into(), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for &(_, value) in cells {
        column::<ByteArrayType>(&mut group, &[value.into()], None, None);
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn shards(files: &[Vec<u8>], options: &ReadOptions) -> lsh_io::Result<Dataset> {
    let folder = tempfile::tempdir().unwrap();
    for (at, bytes) in files.iter().enumerate() {
        save(folder.path(), &format!("{at}.parquet"), bytes);
    }
    Dataset::open(&[folder.path()], options)
}

#[test]
fn shards_follow_the_first_only_if_they_have_its_columns() {
    let files = [
        row(&[("id", "a"), ("text", "owl")]),
        row(&[("id", "b"), ("text", "elk")]),
        row(&[("text", "yak"), ("id", "c")]),
        row(&[("id", "d"), ("text", "[\"emu\"]")]),
        row(&[("id", "e"), ("text", "")]),
    ];
    let mut options = defaults();
    options.id = Some("id".into());
    let dataset = shards(&files, &options).unwrap();
    assert_eq!(ids(&dataset), ["a", "b", "c", "d", "e"]);
    assert_eq!(texts(dataset), ["owl", "elk", "yak", "[\"emu\"]", ""]);
    let files = [3, 800, 2].map(|rows| file(rows, Compression::SNAPPY));
    let found = texts(shards(&files, &field("body")).unwrap());
    assert_eq!((found.len(), &*found[802], &*found[803]), (805, "text 799", "text 0"));
}

#[test]
fn values_that_overturn_the_first_shards_choice_are_refused() {
    let vectors = [row(&[("text", "")]), row(&[("text", "[0.5, 1.5]")])];
    let message = shards(&vectors, &defaults()).unwrap_err().to_string();
    assert!(message.contains("1.parquet") && message.contains("vectors"), "{message}");
}
