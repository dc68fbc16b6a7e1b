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
    let mut dataset = read("a.jsonl", "[\"a\",\"b\"]\n[\"c\"]\n", &defaults());
    assert_eq!(dataset.len(), 2);
    assert!(matches!(dataset.take_content(), Some(lsh_io::Content::Sets(_))));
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

/// Large files are read again in place, except for the stretches that cannot be.
#[test]
fn a_large_file_gives_the_same_texts_wherever_they_are_kept() {
    let plain = |n: usize| format!("{n} say \"é\\\" 🦉\n{}", "and so on ".repeat(n % 40));
    let odd = [
        (r#"{"t": null}"#, ""),
        (r#"{"t": 12.5}"#, "12.5"),
        (r#"{"t": "a", "x": NaN}"#, "a"),
        (r#"{"t": "a", "t": "b"}"#, "b"),
        (r#"{"\u0074": "c"}"#, "c"),
        (r#"{"x": {"t": "]}"}, "t" : "\u0416 \u0416\/" , "y": "\"t\": 1"}"#, "Ж Ж/"),
    ];
    let record = |n: usize| match odd.get(n / 1500).filter(|_| n % 1500 == 700) {
        Some(&(json, text)) => (json.into(), text.into()),
        None => (serde_json::json!({"id": n, "t": plain(n), "z": [1]}).to_string(), plain(n)),
    };
    let (records, expected): (Vec<String>, Vec<String>) = (0..9000).map(record).unzip();
    let broken = [&records[..10], &[r#"{"t": "a", "x": "\q"}"#.into()], &records[10..]].concat();
    let mut options = skipping();
    options.field = Some("t".into());
    for (file, skipped) in [
        (records.join("\n"), 0),
        (format!("\u{feff}{}\r\n", broken.join("\r\n\r\n")), 1),
        (format!("[{}]", records.join(",\n")), 0),
    ] {
        let dataset = read("a.json", file, &options);
        assert_eq!(dataset.skipped_records(), skipped);
        assert!(texts(dataset) == expected);
    }

    // The encoding shows only after some texts have been left in the file.
    let expected =
        Vec::from_iter((0..3000).map(|n| ["e", "é"][n / 2990].repeat(3) + &" x".repeat(300)));
    let lines = String::from_iter(expected.iter().map(|text| format!("{{\"t\": \"{text}\"}}\n")));
    assert!(texts(read("a.jsonl", windows_1252(&lines), &defaults())) == expected);
}

#[test]
fn a_large_file_that_changes_after_it_was_opened_is_named() {
    let (folder, line) = (tempfile::tempdir().unwrap(), format!("{{\"t\":\"{:200}\"}}\n", 1));
    let path = save(folder.path(), "a.jsonl", line.repeat(8000));
    let mut dataset = lsh_io::Dataset::open(&[&path], &defaults()).unwrap();
    let Some(lsh_io::Content::Texts(texts)) = dataset.take_content() else { panic!("not texts") };
    assert_eq!(texts.get(7999).unwrap().trim(), "1");
    std::fs::write(&path, line.replace('"', "'").repeat(8000)).unwrap();
    assert!(texts.get(7999).unwrap_err().to_string().contains("a.jsonl"));
}

#[test]
fn a_broken_first_line_leaves_the_others_records() {
    for (first, rest) in [
        ("[NaN, 1]", "[1, 2]"),
        ("[]", "[1, 2]"),
        ("{\"t\":\"cu", "{\"t\":\"a\"}"),
        ("[INFO] go", "{\"t\":\"a\"}"),
    ] {
        for name in ["a.jsonl", "piped"] {
            let dataset = read(name, format!("{first}\n{rest}\n{rest}\n"), &skipping());
            assert_eq!(ids(&dataset), ["1", "2"], "{name}: {first}");
        }
    }
}

#[test]
fn a_list_of_messages_on_each_line_is_one_record() {
    let chat = |text: &str| {
        format!(r#"[{{"role":"user","content":"{text}"}},{{"role":"assistant","content":"ok"}}]"#)
    };
    let file = format!("{}\n{}\n", chat("owl"), chat("elk"));
    for name in ["a.jsonl", "a.json", "a"] {
        assert_eq!(without(&read(name, &file, &defaults()), &[0]), (chat("elk") + "\n").as_bytes());
        assert_eq!(texts(read(name, &file, &defaults())), ["owl\nok", "elk\nok"]);
    }
    assert_eq!(texts(read("a.json", file.replace(',', ",\n"), &field("user"))), ["owl", "elk"]);
    let prompted = file.replace('[', r#"[{"role":"system","content":"Answer in few words"},"#);
    refused("a.jsonl", &prompted, &defaults(), &["--field content", "--field user,assistant"]);
    assert_eq!(texts(read("a.jsonl", &prompted, &field("user,assistant"))), ["owl ok", "elk ok"]);
    let pages = file.replace("role", "author").replace("user", "ann").replace("assistant", "bo");
    assert_eq!(read("a.jsonl", pages, &field("content")).len(), 4);
}

#[test]
fn an_object_id_of_mongodb_names_its_record() {
    let file = r#"{"_id":{"$oid":"65a1"},"text":"owl"}"#;
    assert_eq!(ids(&read("a.jsonl", file, &id("_id"))), ["65a1"]);
}
