//! The choice of a field is certain, or refused with the option that settles it.

use lsh_io::{Dataset, ReadOptions, Want};
use serde_json::{Value, json};

use crate::common::*;

const TEXTS: [&str; 4] = ["an owl", "an elk", "a yak", "a wren"];

fn records(record: impl Fn(usize, &str) -> Value) -> String {
    TEXTS.iter().enumerate().map(|(row, text)| format!("{}\n", record(row, text))).collect()
}

#[test]
fn labels_ids_roles_and_urls_are_passed_over() {
    for file in [
        records(|_, text| json!({"text": text, "replies": [{"author": "a", "text": "yes"}]})),
        records(|_, text| json!({"role": "user", "content": text})),
        records(|n, text| json!({"url": format!("https://a.example/{n}"), "doc": {"body": text}})),
        records(|n, text| json!({"userId": format!("u {n}"), "_id": {"$oid": "x"}, "t": text})),
        records(
            |_, text| json!({"source": "desk", "messages": [{"role": "user", "content": text}]}),
        ),
    ] {
        assert_eq!(texts(read("a.jsonl", &file, &defaults())), TEXTS, "{file}");
    }
    let copies = records(|_, _| json!({"t": "owl", "seen": true}));
    assert_eq!(texts(read("a.jsonl", copies, &defaults())), ["owl"; 4]);
    assert_eq!(vectors(read("a.csv", "name,a\n3M,5\n", &want(Want::Vectors))), [[5.0]]);
    let flowers = "a,b,species\n1,2,iris\n3,4,iris\n";
    assert_eq!(vectors(read("a.csv", flowers, &defaults())), [[1.0, 2.0], [3.0, 4.0]]);
    let addresses = "id,url\n1,https://a.example\n";
    assert_eq!(texts(read("a.csv", addresses, &defaults())), ["https://a.example"]);
}

#[test]
fn a_doubtful_string_is_not_taken_for_the_text() {
    for file in [
        records(|n, _| json!({"label": "good", "score": n})),
        records(|n, _| json!({"link": format!("https://a.example/{n}"), "size": n})),
        records(|n, _| json!({"day": format!("2024-02-1{n}"), "size": n})),
        records(|n, _| json!({"name": format!("item{n}"), "text": null})),
        records(|_, text| json!({"channel": "desk", "history": [[text, "yes"]]})),
        records(|_, text| json!({"title": text, "paragraphs": [{"text": text}]})),
        records(|n, text| json!({"name": text.replace(' ', ""), "a": n, "b": 1, "c": 2})),
    ] {
        refused("a.jsonl", file, &defaults(), &["--field"]);
    }
}

#[test]
fn conversations_are_their_contents_in_any_layout() {
    for messages in [
        json!([{"role": "user", "content": "owl"}, {"role": "assistant", "content": "elk"}]),
        json!([{"from": "human", "value": "owl"}, {"from": "gpt", "value": "elk"}]),
        json!([{"role": "user", "content": [{"type": "text", "text": "owl"}, "elk"]}]),
        json!([{"role": "user", "parts": [{"text": "owl"}]}, {"role": "model", "parts": ["elk"]}]),
    ] {
        let file = json!({"id": 1, "turns": messages}).to_string();
        assert_eq!(texts(read("a.jsonl", &file, &defaults())), ["owl\nelk"], "{file}");
    }
    let call = r#"{"m":[{"role":"assistant","content":null,"tool_calls":[{"name":"f"}]}]}"#;
    assert_eq!(texts(read("a.jsonl", call, &defaults())), [r#"{"name":"f"}"#]);

    let system = json!({"role": "system", "content": "You are a helpful keeper."});
    let file = records(|_, text| json!({"m": [system, {"role": "user", "content": text}]}));
    refused("a.jsonl", &file, &defaults(), &["system prompts", "--field m.user"]);
    for name in ["m.user", "m.1.content", "m[1].content"] {
        assert_eq!(texts(read("a.jsonl", &file, &field(name))), TEXTS);
    }
    assert_eq!(texts(read("a.jsonl", &file, &field("m")))[0], "You are a helpful keeper.\nan owl");
}

#[test]
fn keys_that_differ_in_case_are_two_fields_if_a_record_has_both() {
    let file = records(|_, text| json!({"Text": "label", "text": text}));
    assert_eq!(texts(read("a.jsonl", &file, &field("text"))), TEXTS);
    refused("a.jsonl", file + "{\"Text\":\"x\"}", &field("text"), &["line 5", "no field"]);
}

#[test]
fn fields_may_start_after_the_sample() {
    let nulls = "{\"url\":\"https://a.example\",\"text\":null}\n".repeat(300);
    let file = nulls + "{\"url\":\"https://b.example\",\"text\":\"owl\"}";
    assert_eq!(texts(read("a.jsonl", file, &defaults()))[300], "owl");

    // These fill more than the first batch.
    let file = format!("{{\"name\":\"{:2000}\"}}\n", "an elk").repeat(700) + "{\"text\":\"owl\"}";
    refused("a.jsonl", &file, &skipping(), &["line 701", "\"text\"", "--field"]);
    assert_eq!(texts(read("a.jsonl", &file, &field("name,text")))[699..], ["an elk", "owl"]);
    refused("a.jsonl", &file, &field("name,txet"), &["no record has", "txet"]);

    let table = format!("x,y,z\n{}1,2,3\n", "1,2,\n".repeat(300));
    refused("a.csv", table, &skipping(), &["line 302", "\"z\"", "--field"]);
}

#[test]
fn row_numbers_and_classes_are_no_coordinates() {
    let table = |name: &str| format!("{name},a,b\n1,.5,.5\n2,.5,.5\n3,.5,.5\n4,.5,.5\n");
    for name in ["", "id", "No.", "rowId", "Unnamed: 0", "label"] {
        let dataset = read("a.csv", table(name), &defaults());
        assert!(
            dataset.notes().iter().any(|note| note.contains(&format!("out {name:?}"))),
            "{name}"
        );
        assert_eq!(vectors(dataset), [[0.5; 2]; 4]);
    }
    refused("a.csv", table("step"), &defaults(), &["counts the rows", "--id \"step\""]);
    assert!(
        read("a.csv", "5,1\n9,2\n7,3\n5,4\n", &defaults()).warnings()[0].contains("count the rows")
    );
    assert_eq!(vectors(read("a.csv", "file,a\n1.jpg,5\n", &want(Want::Vectors))), [[5.0]]);
    assert_eq!(vectors(read("a.csv", "index,a\n3.5,1\n", &defaults())), [[3.5, 1.0]]);
    assert_eq!(vectors(read("a.csv", table("x"), &defaults()))[3], [4.0, 0.5, 0.5]);
}

#[test]
fn numeric_columns_are_matched_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let open = |name: &str, second: &str| {
        let paths = [save(folder.path(), "a.csv", "x,y\n1,2\n"), save(folder.path(), name, second)];
        Dataset::open(&paths, &defaults())
    };
    for (name, file) in [
        ("b.csv", "Y,x\n4,3\n"),
        ("b.jsonl", "{\"y\":4,\"x\":3}"),
        ("b.csv", "3,4\n"),
        ("b.csv", "east,north\n3,4\n"),
    ] {
        assert_eq!(vectors(open(name, file).unwrap()), [[1.0, 2.0], [3.0, 4.0]], "{file}");
    }
    for file in ["y,z\n3,4\n", "x,y,z\n3,4,5\n"] {
        assert!(open("b.csv", file).unwrap_err().to_string().contains("--field"), "{file}");
    }
    let first = read("a.csv", "x,y\n1,2\n", &want(Want::Vectors));
    let options: ReadOptions = with(|options| options.compared = first.compared().into());
    assert_eq!(vectors(read("b.csv", "y,x\n4,3\n", &options)), [[3.0, 4.0]]);
}

#[test]
fn records_may_lie_inside_an_object() {
    for (before, after) in [
        (r#"{"count": 2, "status": "ok", "data": ["#, r#"], "next": null}"#),
        (r#"{"schema": {"fields": [{"name": "t"}]}, "data": ["#, "]}\n"),
        (r#"{"hits": {"total": 2, "hits": ["#, "]}}"),
        ("{\n \"birds\": [", "]\n}\n"),
    ] {
        let file = format!(r#"{before}{{"t":"owl"}},{{"t":"elk"}}{after}"#);
        for options in [defaults(), field("t")] {
            let dataset = read("a.json", &file, &options);
            assert_eq!(
                without(&dataset, &[0]),
                format!(r#"{before}{{"t":"elk"}}{after}"#).as_bytes()
            );
            assert_eq!(texts(dataset), ["owl", "elk"]);
        }
    }
    let file = r#"{"title":"birds","items":[{"t":"owl"},{"t":"wren"}]}"#;
    refused("a.json", file, &defaults(), &["\"items\"", "--field"]);
    assert_eq!(texts(read("a.json", file, &field("items.t"))), ["owl", "wren"]);
    for (name, options) in [("a.json", field("title")), ("a.jsonl", defaults())] {
        assert_eq!(texts(read(name, file, &options)), ["birds"]);
    }
    refused("a.json", r#"{"a":[{"t":"x"}],"b":[{"t":"y"}]}"#, &skipping(), &["several lists"]);
    refused("a.json", r#"{"data":[{"t":"x"}],"b":"#, &skipping(), &["broken"]);
}

#[test]
fn a_table_by_columns_is_not_one_record() {
    for file in [
        r#"{"x":{"0":1,"1":2},"y":{"0":3,"1":4}}"#,
        r#"{"0":{"x":1,"y":3},"1":{"x":2,"y":4}}"#,
        r#"{"columns":["x","y"],"index":[0,1],"data":[[1,3],[2,4]]}"#,
        r#"{"id":[1,2],"text":["owl","elk"]}"#,
    ] {
        refused("a.json", file, &defaults(), &["orient=\"records\""]);
    }
    let rows = r#"[[1,"owl"],[2,"elk"]]"#;
    refused("a.json", rows, &defaults(), &["--field 0"]);
    assert_eq!(texts(read("a.json", rows, &field("1"))), ["owl", "elk"]);
}
