//! Parquet files as old and unusual writers make them.

use std::sync::Arc;

use bytes::Bytes;
use lsh_io::Want;
use parquet::basic::{Compression, Encoding, LogicalType};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::{ByteArrayType, Int32Type, Int96, Int96Type};
use parquet::file::metadata::{
    ColumnChunkMetaData, ColumnChunkMetaDataBuilder, ParquetMetaDataReader, ParquetMetaDataWriter,
};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{
    SerializedFileWriter, SerializedPageWriter, SerializedRowGroupWriter, TrackedWrite,
};
use parquet::schema::parser::parse_message_type;

use crate::common::*;
use crate::parquet_files::column;

type Group<'a> = SerializedRowGroupWriter<'a, Vec<u8>>;

fn written_by(writer: &str, fields: &str, fill: impl FnOnce(&mut Group)) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let properties = WriterProperties::builder().set_created_by(writer.into()).build();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties.into()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    fill(&mut group);
    group.close().unwrap();
    writer.into_inner().unwrap()
}

pub(crate) fn file(fields: &str, fill: impl FnOnce(&mut Group)) -> Vec<u8> {
    written_by("a test", fields, fill)
}

pub(crate) fn page(bytes: &[u8], num_values: u32, encoding: Encoding) -> Page {
    let (def_level_encoding, rep_level_encoding) = (Encoding::RLE, Encoding::RLE);
    let (buf, statistics) = (Bytes::copy_from_slice(bytes), None);
    Page::DataPage { buf, num_values, encoding, def_level_encoding, rep_level_encoding, statistics }
}

/// A file of one column that has just these pages, each with the size that it claims to expand to.
pub(crate) fn of_pages(
    field: &str,
    rows: u64,
    compression: Compression,
    pages: Vec<(Page, usize)>,
) -> Vec<u8> {
    let values = pages.iter().map(|page| i64::from(page.0.num_values())).sum();
    let expanded: usize = pages.iter().map(|page| page.1).sum();
    let mut chunk = TrackedWrite::new(Vec::new());
    for (page, len) in pages {
        SerializedPageWriter::new(&mut chunk).write_page(CompressedPage::new(page, len)).unwrap();
    }
    let chunk = Bytes::from(chunk.into_inner().unwrap());
    let schema = parse_message_type(&format!("message m {{ {field} }}")).unwrap();
    let leaf = parquet::schema::types::SchemaDescriptor::new(schema.into()).column(0);
    let metadata = (ColumnChunkMetaData::builder(leaf).set_compression(compression))
        .set_num_values(values)
        .set_total_compressed_size(chunk.len() as i64)
        .set_total_uncompressed_size(expanded as i64);
    let closed = ColumnCloseResult {
        bytes_written: chunk.len() as u64,
        rows_written: rows,
        metadata: metadata.build().unwrap(),
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    file(field, |group| group.append_column(&chunk, closed).unwrap())
}

/// Where the footer starts.
fn footer(file: &[u8]) -> usize {
    let end = file.len() - 8;
    end - u32::from_le_bytes(file[end..end + 4].try_into().unwrap()) as usize
}

/// Replaces the first run of these bytes in the footer.
fn patched(file: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let (start, end) = (footer(file), file.len() - 8);
    let at = start + memchr::memmem::find(&file[start..], old).unwrap();
    let len = (end - start + new.len() - old.len()) as u32;
    [&file[..at], new, &file[at + old.len()..end], &len.to_le_bytes(), b"PAR1"].concat()
}

fn with_chunk(
    file: &[u8],
    change: impl Fn(&ColumnChunkMetaData, ColumnChunkMetaDataBuilder) -> ColumnChunkMetaDataBuilder,
) -> Vec<u8> {
    let metadata = ParquetMetaDataReader::decode_metadata(&file[footer(file)..file.len() - 8]);
    let mut metadata = metadata.unwrap().into_builder();
    let mut groups = metadata.take_row_groups();
    let chunk = &mut groups[0].columns_mut()[0];
    *chunk = change(chunk, chunk.clone().into_builder()).build().unwrap();
    let mut file = file[..footer(file)].to_vec();
    let metadata = metadata.set_row_groups(groups).build();
    ParquetMetaDataWriter::new(&mut file, &metadata).finish().unwrap();
    file
}

const TEXT: &str = "required binary text (STRING);";

fn birds(group: &mut Group) {
    column::<ByteArrayType>(group, &["owl".into(), "tit".into(), "owl".into()], None, None);
}

/// Asserts that all but the last row are copied, under the same schema.
#[track_caller]
fn is_copied(bytes: &[u8]) -> Vec<u8> {
    let dataset = read("a.parquet", bytes, &field("text"));
    let kept = without(&dataset, &[2]);
    assert_eq!(texts(dataset), ["owl", "tit", "owl"]);
    assert_eq!(texts(read("a.parquet", &kept, &field("text"))), ["owl", "tit"]);
    let [old, new] = [bytes, &kept].map(|it| SerializedFileReader::new(Bytes::copy_from_slice(it)));
    let [old, new] = [old, new].map(|file| file.unwrap().metadata().file_metadata().clone());
    assert_eq!(old.schema(), new.schema());
    kept
}

#[test]
fn the_row_groups_count_and_not_the_footer() {
    // The count follows the last node of the schema, and precedes the one row group.
    is_copied(&patched(&file(TEXT, birds), &[0, 0x16, 6, 0x19, 0x1C], &[0, 0x16, 0, 0x19, 0x1C]));
}

#[test]
fn a_dictionary_at_offset_zero_is_none() {
    let plain = page(b"\x03\0\0\0owl\x03\0\0\0tit\x03\0\0\0owl", 3, Encoding::PLAIN);
    let bytes = of_pages(TEXT, 3, Compression::UNCOMPRESSED, vec![(plain, 21)]);
    is_copied(&with_chunk(&bytes, |_, chunk| chunk.set_dictionary_page_offset(Some(0))));
    // Others give the place of the dictionary as that of the data.
    is_copied(&with_chunk(&file(TEXT, birds), |_, chunk| {
        chunk.set_dictionary_page_offset(Some(0)).set_data_page_offset(4)
    }));
}

#[test]
fn early_parquet_mr_left_a_header_out_of_the_size() {
    is_copied(&with_chunk(&written_by("parquet-mr", TEXT, birds), |old, chunk| {
        chunk.set_total_compressed_size(old.compressed_size() - 13)
    }));
}

#[test]
fn gzip_pages_may_have_several_members() {
    let members = [gzip(b"\x03\0\0\0owl\x03\0\0"), gzip(b"\0tit\x03\0\0\0owl")].concat();
    let pages = vec![(page(&members, 3, Encoding::PLAIN), 21)];
    is_copied(&of_pages(TEXT, 3, Compression::GZIP(Default::default()), pages));
}

#[test]
fn an_unknown_logical_type_is_written_as_it_was() {
    let bytes = file(&format!("{TEXT} required int32 day (DATE);"), |group| {
        birds(group);
        column::<Int32Type>(group, &[1, 2, 3], None, None);
    });
    // In place of the old and the new mark of a date, the type 99 with one member.
    let unknown = [0x0C, 0xC6, 0x01, 0x15, 0x54, 0, 0];
    let bytes = patched(&bytes, b"day\x25\x0C\x4C\x6C\0\0", &[b"day\x6C", &unknown[..]].concat());
    let kept = is_copied(&bytes);
    assert!(memchr::memmem::find(&kept, &unknown).is_some());
    let kept = SerializedFileReader::new(Bytes::from(kept)).unwrap();
    let day = kept.metadata().file_metadata().schema_descr().column(1);
    assert_eq!(day.logical_type_ref(), Some(&LogicalType::_Unknown { field_id: 99 }));
    assert_eq!(ids(&read("a.parquet", bytes, &id("day"))), ["1", "2", "3"]);
}

#[test]
fn converted_types_count_without_a_logical_type() {
    for (mark, first) in [("UINT_32", "4294967295"), ("TIME_MILLIS", "23:59:59.999")] {
        let bytes = file(&format!("{TEXT} required int32 key ({mark});"), |group| {
            birds(group);
            column::<Int32Type>(group, &[-1, 2, 3], None, None);
        });
        is_copied(&bytes);
        assert_eq!(ids(&read("a.parquet", bytes, &id("key")))[0], first);
    }
}

#[test]
fn old_times_and_decimals_are_ids_and_are_copied_exactly() {
    let fields = format!("{TEXT} required int96 at; required binary price (DECIMAL(4, 2));");
    let bytes = file(&fields, |group| {
        birds(group);
        let times = [5_373_484, 2_440_588, 0].map(|day| Int96::from(vec![1, 0, day]));
        column::<Int96Type>(group, &times, None, None);
        column::<ByteArrayType>(
            group,
            &[vec![0xFF].into(), vec![1, 0].into(), vec![0].into()],
            None,
            None,
        );
    });
    let kept = is_copied(&bytes);
    let ids_of = |name: &str| {
        ids(&read(
            "a.parquet",
            &kept,
            &with(|it| {
                (it.field, it.id) = (Some("text".into()), Some(name.into()));
            }),
        ))
    };
    assert_eq!(ids_of("at"), ["9999-12-31 00:00:00.000000001", "1970-01-01 00:00:00.000000001"]);
    assert_eq!(ids_of("price"), ["-0.01", "2.56"]);
}

#[test]
fn old_layouts_of_lists_and_maps_are_read_and_copied() {
    let lists = [
        "repeated int32 v;",
        "required group v (LIST) { repeated int32 array; }",
        "required group v (LIST) { repeated group bag { required int32 array_element; } }",
    ];
    // Presto lets keys be null.
    let map = "required group m (MAP) { repeated group map (MAP_KEY_VALUE) {
        optional int32 key; optional int32 value; } }";
    for list in lists {
        let bytes = file(&format!("{TEXT} {list} {map}"), |group| {
            birds(group);
            column::<Int32Type>(
                group,
                &[1, 2, 3, 4, 5, 6],
                Some(&[1; 6]),
                Some(&[0, 1, 0, 1, 0, 1]),
            );
            column::<Int32Type>(group, &[0, 1, 0], Some(&[2; 3]), Some(&[0; 3]));
            column::<Int32Type>(group, &[7, 9], Some(&[2, 1, 2]), Some(&[0; 3]));
        });
        let kept = is_copied(&bytes);
        assert_eq!(
            vectors(read("a.parquet", &kept, &want(Want::Vectors))),
            [[1.0, 2.0], [3.0, 4.0]]
        );
        let rows = |bytes: Vec<u8>| {
            let file = SerializedFileReader::new(Bytes::from(bytes)).unwrap();
            file.get_row_iter(None).unwrap().map(Result::unwrap).collect::<Vec<_>>()
        };
        assert_eq!(rows(kept), rows(bytes)[..2]);
    }
}

#[test]
fn an_encrypted_or_unfinished_file_is_refused_as_such() {
    let bytes = file(TEXT, birds);
    let body = &bytes[..bytes.len() - 4];
    refused("a.parquet", [body, b"PARE"].concat(), &defaults(), &["encrypted"]);
    refused("a.parquet", body, &defaults(), &["cut short"]);
}
