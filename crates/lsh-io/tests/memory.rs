//! Peak memory under a budget. It is a whole process's, so this test has a program to itself.

#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use lsh_io::{Content, Dataset, ReadOptions};

const ROWS: usize = 96 << 10;
const WIDTH: usize = 128;
const VALUE_BYTES: usize = ROWS * WIDTH * 4;

/// Without the program's own code, which is megabytes and is all that it maps.
fn peak_bytes() -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let [peak, code] = ["VmHWM:", "RssFile:"].map(|name| {
        let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        line.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10
    });
    peak.saturating_sub(code)
}

fn write_npy(mut file: impl Write, fortran_order: &str) {
    let header =
        format!("{{'descr': '<f4', 'fortran_order': {fortran_order}, 'shape': ({ROWS}, {WIDTH})}}");
    file.write_all(b"\x93NUMPY\x01\x00\x76\x00").unwrap();
    file.write_all(format!("{header:<117}\n").as_bytes()).unwrap();
    let column = 1.5_f32.to_le_bytes().repeat(ROWS);
    (0..WIDTH).for_each(|_| file.write_all(&column).unwrap());
}

/// One row group whose values are few enough to fit a dictionary, written without one.
#[cfg(feature = "parquet")]
fn write_parquet(path: &Path) {
    use parquet::data_type::FloatType;
    use parquet::file::{properties::WriterProperties, writer::SerializedFileWriter};

    let schema = "message rows { repeated float embedding; }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let properties = WriterProperties::builder().set_dictionary_enabled(false).build();
    let file = File::create(path).unwrap();
    let mut writer = SerializedFileWriter::new(file, schema.into(), properties.into()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let values: Vec<f32> = (0..1024 * WIDTH).map(|value| value as f32).collect();
    let repeated: Vec<i16> = (0..values.len()).map(|at| (at % WIDTH > 0).into()).collect();
    let defined = vec![1; values.len()];
    for _ in 0..ROWS / 1024 {
        column.typed::<FloatType>().write_batch(&values, Some(&defined), Some(&repeated)).unwrap();
    }
    column.close().unwrap();
    group.close().unwrap();
    writer.close().unwrap();
}

fn read_and_rewrite(path: &Path, memory: Option<u64>) -> Content {
    let mut options = ReadOptions::default();
    options.memory = memory;
    let mut dataset = Dataset::open(&[path], &options).unwrap();
    assert_eq!(dataset.len(), ROWS);
    dataset.write_kept(&|row| row != 7, Some(&path.with_file_name("kept"))).unwrap();
    dataset.take_content().unwrap()
}

#[test]
fn reading_and_rewriting_hold_a_fraction_of_a_large_input() {
    // Each thread has an arena of its own in the allocator.
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global().unwrap();
    let allowed = peak_bytes() + VALUE_BYTES / 2;
    let folder = tempfile::tempdir().unwrap();
    let check = |name: &str, write: &dyn Fn(&Path)| {
        let path = folder.path().join(name);
        write(&path);
        assert!(matches!(read_and_rewrite(&path, Some(2 << 20)), Content::Spilled(_)), "{name}");
        assert!(peak_bytes() < allowed, "{name}: {} bytes, not {allowed}", peak_bytes());
    };
    let file = |path: &Path| File::create(path).unwrap();
    let zstd = |path: &Path| zstd::Encoder::new(file(path), 1).unwrap().auto_finish();
    #[cfg(feature = "parquet")]
    check("a.parquet", &write_parquet);
    check("rows.npy.zst", &|path| write_npy(zstd(path), "False"));
    check("columns.npy", &|path| write_npy(file(path), "True"));
    check("columns.npy.zst", &|path| write_npy(zstd(path), "True"));

    read_and_rewrite(&folder.path().join("rows.npy.zst"), None);
    assert!(peak_bytes() > allowed, "the peak does not show an input that is held whole");
}
