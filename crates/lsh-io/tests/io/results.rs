//! Ids stay text in every result format.

use lsh_io::{Id, ResultFormat, ResultWriter};

fn written(format: ResultFormat, id: &str, score: f64) -> String {
    let mut writer = ResultWriter::new(Vec::new(), format, ["a", "b", "score"]).unwrap();
    writer.write(Id::Text(id), Id::Number(7), score).unwrap();
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

#[test]
fn ids_cannot_break_a_row_or_become_a_formula() {
    for (id, tsv, csv) in [
        ("a\tb\nc\r\\", "a\\tb\\nc\\r\\\\", "\"a\tb\nc\r\\\""),
        ("=1+1", "'=1+1", "'=1+1"),
        (" @SUM(1,2)", "' @SUM(1,2)", "\"' @SUM(1,2)\""),
        ("-5", "-5", "-5"),
        ("=\x01", "'=\\x01", "'=\x01"),
        ("\"quoted\"", "\\\"quoted\"", "\"\"\"quoted\"\"\""),
        ("<script>é", "<script>é", "<script>é"),
    ] {
        assert_eq!(written(ResultFormat::Tsv, id, 0.5), format!("a\tb\tscore\n{tsv}\t7\t0.5\n"));
        assert_eq!(written(ResultFormat::Csv, id, 0.5), format!("a,b,score\n{csv},7,0.5\n"));
        assert!(Id::spellings(tsv).iter().any(|name| name == id), "{tsv}");
        let row: serde_json::Value =
            serde_json::from_str(&written(ResultFormat::JsonLines, id, 0.5)).unwrap();
        assert_eq!(row, serde_json::json!({"a": id, "b": 7, "score": 0.5}));
    }
}

#[test]
fn scores_hide_rounding_but_keep_their_size() {
    for (score, digits) in [(1.0, "1"), (1.0 - 0.7, "0.3"), (1e-60, "1e-60"), (1e60, "1e60")] {
        assert!(written(ResultFormat::Csv, "x", score).ends_with(&format!(",{digits}\n")));
    }
}

#[test]
fn json_is_one_array_of_any_length() {
    for rows in 0..3 {
        let mut writer =
            ResultWriter::new(Vec::new(), ResultFormat::Json, ["a", "b", "c"]).unwrap();
        (0..rows).for_each(|_| writer.write(Id::Text("x"), Id::Number(7), 0.5).unwrap());
        let all: Vec<serde_json::Value> =
            serde_json::from_slice(&writer.finish().unwrap()).unwrap();
        assert_eq!(all, vec![serde_json::json!({"a": "x", "b": 7, "c": 0.5}); rows]);
    }
}

#[test]
fn the_name_of_a_file_gives_its_format() {
    use ResultFormat::{Csv, Json, JsonLines, Parquet, Tsv};
    for (name, given, expected) in [
        ("a.CSV.xz", None, Some(Csv)),
        ("a.ndjson", None, Some(JsonLines)),
        ("a.json.gz", None, Some(Json)),
        ("a.parquet.gzip", None, Some(Parquet)),
        ("a.txt", None, Some(Tsv)),
        ("a.tsv", Some(Csv), Some(Csv)),
        ("a.parquet", Some(Csv), None),
        ("a.npy", None, None),
        ("a.csv.zip", None, None),
    ] {
        assert_eq!(ResultFormat::for_file(name.as_ref(), given).ok(), expected, "{name}");
    }
}
