//! JSON Lines and JSON arrays.

use lsh_io::Want;

use crate::common::*;

#[test]
fn the_content_decides_between_lines_and_arrays() {
    for text in [
        "{\"t\":\"a]\\\"\"}\n\n{\"t\":\"b\"}\n",
        "[{\"t\":\"a]\\\"\"},{\"t\":\"b\"}]",
        "[{\"t\":\"a]\\\"\"}]\n[{\"t\":\"b\"}]\n",
        "[\n {\n  \"t\": \"a]\\\"\"\n },\n {\n  \"t\": \"b\"\n }\n]\n",
        "{\n \"t\": \"a]\\\"\"\n}\n{\n \"t\": \"b\"\n}\n",
        "[\"a]\\\"\", \"b\"]",
    ] {
        for name in ["a.json", "a.jsonl", "piped"] {
            let dataset = read(name, text, &defaults());
            assert_eq!(texts(read(name, without(&dataset, &[0]), &defaults())), ["b"], "{text}");
            assert_eq!(texts(dataset), ["a]\"", "b"], "{name}: {text}");
        }
    }
}

#[test]
fn fields_may_be_nested_null_escaped_or_reordered() {
    let text = r#"{"id":12345678901234567890,"doc":{"body":"a\n\u00e9\ud83e\udd89"}}
{"doc":{"body":null},"id":"b"}
{"ID":"c","doc":{"Body":"half \ud83e"}}"#;
    let dataset = read("a.jsonl", text, &id("id"));
    assert_eq!(ids(&dataset), ["12345678901234567890", "b", "c"]);
    assert_eq!(dataset.notes(), ["comparing the field \"doc.body\""]);
    let found = texts(dataset);
    assert_eq!(found[..2], ["a\né🦉", ""]);
    assert!(found[2].starts_with("half \u{FFFD}"));
}

#[test]
fn pythons_nan_and_infinity_are_null() {
    let text = "{\"t\":\"NaN\",\"x\":NaN}\n{\"x\":[-Infinity,Infinity],\"t\":NaN}\n";
    let dataset = read("piped", text, &field("t"));
    assert_eq!(without(&dataset, &[]), text.as_bytes());
    assert_eq!(texts(dataset), ["NaN", ""]);
    refused("a.jsonl", "[1,2]\n[1,NaN]\n", &defaults(), &["line 2", "not a number"]);
}

#[test]
fn vectors_may_be_fields_or_bare() {
    for text in ["{\"v\":[1,2.5]}\n{\"v\":[3,-4]}", "[[1,2.5],[3,-4]]", "[1, 2.5]\n[3, -4]"] {
        assert_eq!(vectors(read("a.json", text, &defaults())), [[1.0, 2.5], [3.0, -4.0]]);
    }
    assert_eq!(codes(read("a.json", "[[1,255]]", &want(Want::Codes))), [[1, 255]]);
    refused("a.json", "[[1,256]]", &want(Want::Codes), &["256"]);
    refused("a.jsonl", "[1,2]\n[1,2]\n[1]\n", &defaults(), &["line 3", "expected 2"]);
}

#[test]
fn lists_of_words_are_not_taken_for_one_record_a_word() {
    refused("a.jsonl", "[\"a\",\"b\"]\n[\"c\"]\n", &defaults(), &["neither texts nor vectors"]);
}

#[test]
fn several_fitting_fields_are_listed() {
    refused("a.jsonl", r#"{"a":"x","b":"y"}"#, &defaults(), &["--field", "\"a\", \"b\""]);
    refused("a.jsonl", r#"{"a":"x"}"#, &id("key"), &["--id", "\"a\""]);
}

#[test]
fn malformed_records_are_named_or_skipped() {
    for bad in ["{\"t\":\"cut", "{\"other\":1}", "{\"t\":[1]}", "7", "{\"t\":\"a\"} x"] {
        let text = format!("{{\"t\":\"a\"}}\n\n{bad}\n{{\"t\":\"b\"}}\n");
        refused("a.jsonl", &text, &defaults(), &["a.jsonl, line 3", "--skip-bad"]);
        let dataset = read("a.jsonl", &text, &skipping());
        assert_eq!((dataset.skipped_records(), ids(&dataset)), (1, vec!["0".into(), "2".into()]));
        assert!(dataset.notes().iter().any(|note| note.contains("skipped: 1")));
    }
    refused("a.json", "[\n\"a\",\n\"b\"", &skipping(), &["line 3", "never ends"]);
    refused("a.json", "[\"a\"] x", &skipping(), &["outside"]);
}

#[test]
fn a_long_array_on_one_line_is_read_in_batches() {
    let expected: Vec<String> =
        (0..60_000).map(|n| format!("text, \"{n}\" ]}} and more")).collect();
    let dataset = read("a.json", serde_json::to_string(&expected).unwrap(), &defaults());
    let kept: Vec<String> = serde_json::from_slice(&without(&dataset, &[0, 59_999])).unwrap();
    assert!(kept == expected[1..59_999]);
    assert!(texts(dataset) == expected);
}

#[test]
fn an_empty_array_has_no_records() {
    let dataset = read("a.json", "[ ]\n", &defaults());
    assert!(dataset.is_empty());
    assert_eq!(without(&dataset, &[]), b"[ ]\n");
}
