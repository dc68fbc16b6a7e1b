//! Every text format, in every encoding, line end and compression.

use crate::common::*;

const TEXTS: [&str; 3] = ["café crème", "“naïve” owl – 5 €", "elk"];

/// The file with all of [`TEXTS`], and without the second.
const FILES: [(&str, &str, &str); 5] = [
    ("a.txt", "café crème\n“naïve” owl – 5 €\nelk\n", "café crème\nelk\n"),
    (
        "a.csv",
        "n,text\n1,café crème\n2,“naïve” owl – 5 €\n3,elk\n",
        "n,text\n1,café crème\n3,elk\n",
    ),
    (
        "a.tsv",
        "n\tt\n1\tcafé crème\n2\t“naïve” owl – 5 €\n3\telk\n",
        "n\tt\n1\tcafé crème\n3\telk\n",
    ),
    (
        "a.jsonl",
        "{\"t\":\"café crème\"}\n{\"t\":\"“naïve” owl – 5 €\"}\n{\"t\":\"elk\"}\n",
        "{\"t\":\"café crème\"}\n{\"t\":\"elk\"}\n",
    ),
    (
        "a.json",
        "[\n \"café crème\",\n \"“naïve” owl – 5 €\",\n \"elk\"\n]\n",
        "[\n \"café crème\",\n \"elk\"\n]\n",
    ),
];

const ENCODINGS: [fn(&str) -> Vec<u8>; 7] = [
    |text| text.into(),
    |text| format!("\u{FEFF}{text}").into(),
    |text| utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
    |text| utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
    |text| utf16(text, u16::to_le_bytes),
    |text| utf16(text, u16::to_be_bytes),
    windows_1252,
];

#[test]
fn encodings_and_line_ends_give_the_same_texts_and_are_kept() {
    for (name, all, kept) in FILES {
        for (number, encode) in ENCODINGS.into_iter().enumerate() {
            for end in ["\n", "\r\n", "\r"] {
                let case = format!("{name}, encoding {number}, {end:?}");
                let [all, kept] = [all, kept].map(|text| text.replace('\n', end));
                let dataset = read(name, encode(&all), &defaults());
                assert_eq!(without(&dataset, &[1]), encode(&kept), "{case}");
                assert_eq!(texts(dataset), TEXTS, "{case}");
                assert_eq!(texts(read(name, encode(all.trim_end()), &defaults())), TEXTS, "{case}");
            }
        }
    }
}

#[test]
fn compression_may_have_several_members_that_split_a_record() {
    for (name, all, kept) in FILES {
        for (extension, compress) in [("gz", gzip as fn(&[u8]) -> Vec<u8>), ("zst", zstd)] {
            let members: Vec<u8> = all.as_bytes().chunks(7).flat_map(compress).collect();
            for bytes in [compress(all.as_bytes()), members] {
                assert_eq!(texts(read(name, &bytes, &defaults())), TEXTS, "{name} unmarked");
                let dataset = read(&format!("{name}.{extension}"), &bytes, &defaults());
                assert_eq!(without(&dataset, &[1]), kept.as_bytes());
                assert_eq!(texts(dataset), TEXTS, "{name}.{extension}");
            }
        }
    }
}

#[test]
fn truncated_compression_is_refused_even_when_skipping() {
    for whole in [gzip(FILES[0].1.as_bytes()), zstd(FILES[0].1.as_bytes())] {
        for len in 4..whole.len() {
            refused("a.txt", &whole[..len], &skipping(), &["a.txt", "cut short"]);
        }
    }
}

#[test]
fn a_guessed_code_page_is_reported_even_far_into_a_file() {
    let text = "plain words\n".repeat(200_000) + "café\n";
    let dataset = read("a.txt", windows_1252(&text), &defaults());
    assert!(dataset.notes()[0].contains("windows-1252"));
    assert_eq!(texts(dataset).last().unwrap(), "café");
}

#[test]
fn another_code_page_must_be_named() {
    let text = "сова сидит на старой сосне и смотрит на луну";
    let bytes = encoding_rs::WINDOWS_1251.encode(text).0;
    refused("a.txt", &bytes, &defaults(), &["--encoding windows-1251"]);
    assert_eq!(texts(read("a.txt", &bytes, &with(|o| o.encoding = Some("cp1251".into())))), [text]);
    refused("a.txt", &bytes, &with(|o| o.encoding = Some("runes".into())), &["runes"]);
}

#[test]
fn a_damaged_line_of_utf8_is_a_malformed_record() {
    let bytes = ["é è à\n".as_bytes(), b"x\xFFy\n", "ü\n".as_bytes()].concat();
    refused("a.txt", &bytes, &defaults(), &["a.txt, line 2", "--skip-bad"]);
    assert_eq!(texts(read("a.txt", &bytes, &skipping())), ["é è à", "ü"]);
}

#[test]
fn what_is_not_text_is_named() {
    refused("a.zip", b"PK\x03\x04\x14\0\0\0\x08\0", &defaults(), &["zip"]);
    refused("a.txt", b"\xFF\xFE\0\0a\0\0\0", &defaults(), &["UTF-32"]);
    refused("a.bin", floats(&[1.0, 0.25, 3.0]), &defaults(), &["--input-format"]);
}

#[test]
fn encodings_go_by_their_names_in_python() {
    let named = |name: &str| with(|options| options.encoding = Some(name.into()));
    assert_eq!(texts(read("a.txt", "\u{FEFF}café", &named("utf-8-sig"))), ["café"]);
    assert_eq!(
        texts(read("a.txt", utf16("café", u16::to_be_bytes), &named("utf_16_be"))),
        ["café"]
    );
}
