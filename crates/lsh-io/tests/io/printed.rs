//! Vectors, sets, codes and numbers that are written as text.

use lsh_core::{Points, Seed, hash_token};
use lsh_io::{Content, Dataset, Decimal, ReadOptions, Want};

use crate::common::*;

/// The string in a table, and in JSON.
fn files(cell: &str) -> [(&'static str, String); 2] {
    let table = format!("id,v\n7,\"{}\"\n", cell.replace('"', "\"\""));
    [("a.csv", table), ("a.jsonl", serde_json::json!({"id": 7, "v": cell}).to_string())]
}

fn jaccard() -> ReadOptions {
    with(|options| (options.want, options.sets) = (Want::Texts, true))
}

#[track_caller]
fn first_set(mut dataset: Dataset) -> Vec<u64> {
    let Some(Content::Sets(sets)) = dataset.take_content() else { panic!("expected sets") };
    sets.point(0).unwrap().to_vec()
}

#[test]
fn vectors_may_be_printed_by_any_program() {
    for cell in [
        "[1,-2.5]",
        "{1,-2.5}",
        "[ 1.\n -2.5]",
        "(1, -2.5)",
        "[[1. -2.5]]",
        "c(1, -2.5)",
        "array([ 1. ,\n  -2.5], dtype=float32)",
        "tensor([1., -2.5], device='cpu')",
        "[np.float32(1.0), np.float32(-2.5)]",
        r#"["1", "-2.5"]"#,
        "1 -2.5",
    ] {
        for (name, file) in files(cell) {
            assert_eq!(vectors(read(name, &file, &want(Want::Vectors))), [[1.0, -2.5]], "{file}");
        }
    }
    for lines in ["[ 1.\n -2.5]\n[3. 4.]\n", "(1, -2.5)\n(3, 4)\n", "x y\n1 -2.5\n3 4\n"] {
        assert_eq!(vectors(read("a.txt", lines, &want(Want::Vectors))), [[1.0, -2.5], [3.0, 4.0]]);
    }
    for (name, file) in files("[1. 2. ... 8. 9.]") {
        refused(name, file, &defaults(), &["...", "lost"]);
    }
}

#[test]
fn sparse_vectors_may_be_pgvectors_or_sparks() {
    for (name, file) in ["{1:0.5,3:2}/5", "(5,[0,2],[0.5,2.0])"].into_iter().flat_map(files) {
        let content = read(name, &file, &defaults()).take_content();
        let Some(Content::Sparse(rows)) = content else { panic!("{file} is not sparse") };
        let entries = rows.point(0).unwrap().iter().map(|entry| (entry.index, entry.value));
        assert_eq!(Vec::from_iter(entries), [(0, 0.5), (2, 2.0)]);
    }
    refused("a.csv", "v\n{6:1}/5\n", &defaults(), &["\"6\"", "5 dimensions"]);
}

#[test]
fn lists_of_tokens_are_sets_with_pythons_hashes() {
    let expected = ["it's", "a, b", "é🦉"].map(hash_token);
    for cell in [
        r#"["it's", "a, b", "\u00e9\ud83e\udd89"]"#,
        r#"['it\'s', 'a, b', '\xe9\U0001f989']"#,
        "[\"it's\" 'a, b'\n 'é🦉']",
        r#"{it's,"a, b",é🦉}"#,
    ] {
        for (name, file) in files(cell) {
            assert_eq!(first_set(read(name, &file, &jaccard())), expected, "{file}");
            assert_eq!(texts(read(name, &file, &want(Want::Texts))), [cell]);
        }
    }
    let set = |json: &str| first_set(read("a.jsonl", format!("{{\"t\":{json}}}"), &jaccard()));
    assert_eq!(
        set("[7, -1, 18446744073709551615]"),
        [7, hash_token((-1i128).to_le_bytes()), u64::MAX]
    );
    assert_eq!(set("[\"7\"]"), [hash_token("7")]);
    assert_eq!(set("[0, 1, 1]"), [1, 2]);
    assert_eq!(set("[true, false]"), [0]);
    refused("a.jsonl", "{\"t\":[0.5]}", &jaccard(), &["vectors", "--metric"]);
    refused("a.jsonl", "[\"a\"]\n[\"a\"]\n[null]\n", &jaccard(), &["line 3", "null"]);
}

#[test]
fn a_hash_is_the_same_code_however_it_is_written() {
    let hashes = [0xF0F0_1234_5678_9ABD_u64, 0x123];
    let expected = hashes.map(u64::to_le_bytes);
    let hex = with(|options| options.hex = true);
    for (cells, options) in [
        (hashes.map(|it| it.to_string()), want(Want::Codes)),
        (hashes.map(|it| (it as i64).to_string()), want(Want::Codes)),
        (hashes.map(|it| format!("{it:016X}")), hex.clone()),
        (hashes.map(|it| format!("{it:#x}")), hex.clone()),
    ] {
        let [a, b] = &cells;
        let mut files = vec![
            ("a.txt", format!("{a}\n{b}\n")),
            ("a.csv", format!("path,hash\nimg/a.png,{a}\nimg/b.png,{b}\n")),
            ("a.jsonl", format!("{{\"h\":\"{a}\"}}\n{{\"h\":\"{b}\"}}")),
        ];
        if !options.hex {
            files.push(("a.jsonl", format!("{{\"h\":{a},\"w\":9}}\n{{\"h\":{b},\"w\":9}}")));
            files.push(("a.json", format!("[{a},{b}]")));
        }
        for (name, file) in files {
            assert_eq!(codes(read(name, &file, &options)), expected, "{file}");
        }
    }
    assert_eq!(codes(read("a.txt", "01ff\n", &hex)), [[1, 255]]);
    refused("a.txt", "01ff\n01ff\n1ff\n", &hex, &["line 3", "3 digits"]);
    refused("a.csv", "h\n1.7361396579511605e+19\n", &want(Want::Codes), &["float"]);
    for symbols in [["0101", "1100"], ["10115", "80331"], ["8f37", "8f3a"]] {
        assert_eq!(texts(read("a.txt", symbols.join("\n"), &want(Want::Codes))), symbols);
    }
    assert!(read("a.txt", "8f37\n", &want(Want::Codes)).notes()[0].contains("--hex"));
}

#[test]
fn figures_read_back_in_every_style() {
    let mut random = Seed::new(3).random();
    let styles = [(".", ","), (",", "."), (",", "\u{A0}"), (",", " "), (".", "'"), (".", "")];
    let signs = [("-", ""), ("−", ""), ("(", ")"), ("", "-"), ("-$", ""), (" - ", " € ")];
    for ((mark, between), (before, after)) in
        styles.iter().flat_map(|it| signs.map(|sign| (it, sign)))
    {
        let cents: Vec<usize> = (2..10).map(|digits| random.below(10usize.pow(digits))).collect();
        let cell = |cents: &usize| {
            let whole = (cents / 100).to_string();
            let groups = whole.as_bytes().rchunks(3).rev().map(|it| str::from_utf8(it).unwrap());
            let whole = Vec::from_iter(groups).join(between);
            format!("7,\"{before}{whole}{mark}{:02}{after}\"\n", cents % 100)
        };
        let file = "x,y\n".to_owned() + &String::from_iter(cents.iter().map(cell));
        let expected = cents.iter().map(|&cents| vec![7.0, (-(cents as f64) / 100.0) as f32]);
        assert_eq!(vectors(read("a.csv", &file, &defaults())), Vec::from_iter(expected), "{file}");
    }
    let file = "x,y,z\n12.5%,１２,\"1,23,456.5\"\n";
    assert_eq!(vectors(read("a.csv", file, &defaults())), [[0.125, 12.0, 123_456.5]]);
}

#[test]
fn doubtful_figures_are_refused_and_an_option_settles_them() {
    let file = "x;y\n1.234;5\n12;7\n";
    refused("a.csv", file, &defaults(), &["\"1.234\"", "--decimal"]);
    for (mark, value) in [(Decimal::Point, 1.234), (Decimal::Comma, 1234.0)] {
        assert_eq!(vectors(read("a.csv", file, &with(|it| it.decimal = Some(mark))))[0][0], value);
    }
    let late = format!("x,y\n{}\"1,234\",2\n", "5,7\n".repeat(300));
    refused("a.csv", late, &defaults(), &["line 302", "--decimal"]);
    refused("a.csv", "x,y\n$1,2\n€1,2\n", &defaults(), &["different units"]);
    refused("a.csv", "x,y,w\n1,2,3 kg\n", &want(Want::Vectors), &["\"3 kg\"", "--field"]);
    refused("a.csv", "x,y\n1,NA\n2,NA\n7,5\n", &defaults(), &["line 2", "\"y\"", "\"NA\""]);
}

#[test]
fn a_json_number_is_one_block_however_it_is_spelt() {
    let spellings =
        ["1", "1e0", "10E-1", "1.00", "1.50", "15e-1", "-0", "1e-2", "12345678901234567891e1"];
    let file = String::from_iter(spellings.map(|it| format!("{{\"t\":\"a\",\"b\":{it}}}\n")));
    let blocks = read("a.jsonl", file, &with(|it| it.block = Some("b".into()))).take_blocks();
    let expected = ["1", "1", "1", "1", "1.5", "1.5", "0", "0.01", "123456789012345678910"];
    assert_eq!(Vec::from_iter(blocks.iter()), expected);
}
