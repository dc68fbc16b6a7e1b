//! CSV and TSV as spreadsheets and programs write them.

use lsh_core::Seed;
use lsh_io::Want;

use crate::common::*;

#[test]
fn dialects_titles_and_empty_rows_give_the_clean_result() {
    for text in [
        "id,text\na,\"owl, barn\"\nb,elk\n",
        "id;text\na;owl, barn\nb;elk\n",
        "id\ttext\na\towl, barn\nb\telk\n",
        "id|text\na|owl, barn\nb|elk\n",
        "sep=;\nid;text\na;owl, barn\nb;elk\n",
        "\"id\", \"text\"\n\"a\", \"owl, barn\"\n\"b\", \"elk\"\n",
        " ID ; Text \na;owl, barn\nb;elk\n",
        "Animals seen\nid;text\na;owl, barn\nb;elk\n",
        "Animals seen;\n;\nid;text\na;owl, barn\nb;elk\n",
        "Animals, by place, 2020\n\nid;text\na;owl, barn\nb;elk\n",
        "\nid;text\n\na;owl, barn\n;\nb;elk\n\n;\n",
        "id;text;;\na;owl, barn;;\nb;elk;;\n",
        "id;text\r\r\na;owl, barn\r\r\nb;elk\r\r\n",
    ] {
        for options in [defaults(), field("text"), field(" TEXT")] {
            assert_eq!(texts(read("a.csv", text, &options)), ["owl, barn", "elk"], "{text:?}");
        }
        assert_eq!(ids(&read("a.csv", text, &id("id"))), ["a", "b"], "{text:?}");
        assert_eq!(texts(read("piped", text, &field("text"))), ["owl, barn", "elk"], "{text:?}");
    }
}

#[test]
fn any_quoted_text_survives_across_batches() {
    let mut random = Seed::new(2).random();
    let mut cell = |_| -> String {
        let pieces = ["owl ", "elk", ",", "\"", "\n", "\r\n", ";", "\t", "é"];
        (0..random.below(60)).map(|_| pieces[random.below(pieces.len())]).collect()
    };
    let cells: Vec<String> = (0..30_000).map(&mut cell).collect();
    let row = |(cell, n): (&String, u32)| format!("r{n},\"{}\"\r\n", cell.replace('"', "\"\""));
    let file = "id,text\r\n".to_owned() + &cells.iter().zip(0..).map(row).collect::<String>();
    let dataset = read("a.csv", &file, &id("id"));
    assert!(without(&dataset, &[]) == file.as_bytes());
    assert!(ids(&dataset).iter().zip(0..).all(|(id, n)| *id == format!("r{n}")));
    assert!(texts(dataset) == cells);
    let line = format!("line {}:", file.matches('\n').count() + 1);
    refused("a.csv", file + "one,too,many\r\n", &defaults(), &[&line, "found 3"]);
}

#[test]
fn tab_separated_text_may_hold_stray_quotes() {
    let dataset = read("a.tsv", "n\ttext\n1\t\"an owl\n2\t\"elk\" they said\n", &defaults());
    assert_eq!(texts(dataset), ["\"an owl", "\"elk\" they said"]);
}

#[test]
fn numeric_columns_make_a_vector() {
    for text in [
        "x,y\n1.5,-2\n0.25,4\n",
        "x;y\n1,5;-2\n0,25;4\n",
        "x\ty\n1,5\t-2\n0,25\t4\n",
        "x,y\n\"1,5\",-2\n\"0,25\",4\n",
        "1.5,-2\n0.25,4\n",
        "1,5;-2\n0,25;4\n",
        "id,x,y\n7,1.5,-2\n8,0.25,4\n",
        ",0,1\n0,1.5,-2\n1,0.25,4\n",
        "Readings\n\nx,y\n1.5,−2\n2.5E-1, 4\n",
        "id,embedding\na,\"[1.5, -2]\"\nb,[0.25 4]\n",
    ] {
        let found = vectors(read("a.csv", text, &defaults()));
        assert_eq!(found, [[1.5, -2.0], [0.25, 4.0]], "{text:?}");
    }
    assert_eq!(vectors(read("a.csv", "x,y,z\n1,2,3\n", &field("z,x"))), [[3.0, 1.0]]);
}

#[test]
fn ambiguous_or_missing_numbers_are_refused() {
    refused("a.csv", "x,y\n\"1,234\",2\n", &defaults(), &["1,234", "thousands"]);
    refused("a.csv", "x;y\n1,5;2,5\n1.5;2\n", &defaults(), &["line 3", "decimal mark"]);
    refused("a.csv", "x,y\n1,2\n3,4\n5,\n", &defaults(), &["line 4", "not a number"]);
}

#[test]
fn the_metric_settles_the_field_or_the_error_lists_them() {
    let two = "title,body,year\nowl,a bird,1990\n";
    refused("a.csv", two, &defaults(), &["--field", "\"title\"", "\"body\""]);
    refused("a.csv", two, &field("text"), &["\"text\"", "\"title\", \"body\", \"year\""]);
    refused("a.csv", "t,T\nowl,elk\n", &field(" t"), &["several"]);
    assert_eq!(texts(read("a.csv", two, &id("title"))), ["a bird"]);
    let mixed = "text,vector\nowl,\"[1,2]\"\n";
    assert_eq!(texts(read("a.csv", mixed, &want(Want::Texts))), ["owl"]);
    assert_eq!(vectors(read("a.csv", mixed, &want(Want::Vectors))), [[1.0, 2.0]]);
}

#[test]
fn options_settle_the_header_and_the_delimiter() {
    assert_eq!(texts(read("a.csv", "owl\nelk\n", &with(|o| o.header = Some(0)))), ["owl", "elk"]);
    assert_eq!(texts(read("a.csv", "a\nb\ntext\nelk\n", &with(|o| o.header = Some(3)))), ["elk"]);
    let colons = with(|options| options.delimiter = ":".parse().ok());
    assert_eq!(texts(read("a.csv", "n:text\n1:owl, elk\n", &colons)), ["owl, elk"]);
    assert_eq!(texts(read("a.csv", "1,owl\n2,elk\n", &field("2"))), ["owl", "elk"]);
    refused("a.csv", "long words ".repeat(20) + "\nelk\n", &defaults(), &["--header"]);
}

#[test]
fn a_row_of_group_names_is_skipped_and_one_of_units_is_noted() {
    for groups in ["Details,,Values", "Details,Details,Values"] {
        let text = format!("{groups}\nid,text,price\na,owl,1\nb,elk,2\n");
        assert_eq!(texts(read("a.csv", text, &defaults())), ["owl", "elk"]);
    }
    let dataset = read("a.csv", "id,text,price\n,,$\na,owl,1\nb,elk,2\n", &defaults());
    assert!(dataset.warnings()[0].starts_with("line 2 may be a row of units"));
}

#[test]
fn malformed_rows_are_named_or_skipped_and_numbers_do_not_shift() {
    let text = "n,text\n0,\"two\nlines\"\n1,\"never closed\n2,elk\n3\n4,yak\n";
    refused("a.csv", text, &defaults(), &["a.csv, line 4", "quote", "--skip-bad"]);
    let dataset = read("a.csv", text, &skipping());
    assert_eq!(dataset.skipped_records(), 2);
    assert_eq!(ids(&dataset), ["0", "2", "4"]);
    assert_eq!(without(&dataset, &[1]), b"n,text\n0,\"two\nlines\"\n4,yak\n");
    assert_eq!(texts(dataset), ["two\nlines", "elk", "yak"]);
}

#[test]
fn a_header_alone_is_an_empty_table() {
    for options in [defaults(), field("text"), want(Want::Vectors)] {
        let dataset = read("a.csv", "id,text\n", &options);
        assert!(dataset.is_empty());
        assert_eq!(without(&dataset, &[]), b"id,text\n");
    }
}

#[test]
fn a_first_row_of_numbers_is_a_header_only_if_that_is_certain() {
    for text in ["0,1\n5,7\n", "2019,2020\n5.5,7\n", "1,2,3\n5.5,7.5,0.5\n", "1.5,oops,2\n5,7,1\n"]
    {
        refused("a.csv", text, &defaults(), &["--header"]);
    }
    for text in
        [",0,1\n0,5,7\n", "id,400,410\na,5,7\n", "a,b\nr1,5,7\n", "\"a\",\"b\"\n\"1\",5,7\n"]
    {
        assert_eq!(vectors(read("a.csv", text, &want(Want::Vectors))), [[5.0, 7.0]], "{text}");
    }
    for first in ["1.5,NA,2", "1.5"] {
        let dataset = read("a.csv", format!("{first}\n5,7,1\n6,1,1\n"), &skipping());
        assert_eq!(ids(&dataset), ["1", "2"]);
    }
}

#[test]
fn a_row_of_totals_is_no_record() {
    let rows = "name,x,y\nowl,1,20\nelk,2,30\nyak,4,10\nwren,5,20\n";
    for last in ["Total,12,80", "Average,3,20", ",12,80"] {
        let (text, mut options) = (format!("{rows}{last}\n"), want(Want::Vectors));
        refused("a.csv", &text, &options, &["line 6", "totals"]);
        options.skip_bad = true;
        assert_eq!(without(&read("a.csv", &text, &options), &[]), rows.as_bytes());
    }
    assert_eq!(read("a.csv", format!("{rows}total,7,9\n"), &want(Want::Vectors)).len(), 5);
}

#[test]
fn the_texts_of_one_column_may_hold_delimiters() {
    for expected in [["a; owl", "a; elk"], ["a, owl", "elk"], ["a, b, owl", "a, elk"]] {
        for options in [defaults(), field("text")] {
            let text = format!("text\n{}\n", expected.join("\n"));
            assert_eq!(texts(read("a.csv", text, &options)), expected);
        }
    }
    for text in ["text,\nowl,\n", "# Birds\n# 2020\ntext\nowl\n", "Birds\n\"\"\ntext\nowl\n"] {
        assert_eq!(texts(read("a.csv", text, &defaults())), ["owl"], "{text}");
    }
}

#[test]
fn a_quotation_does_not_swallow_the_rows_of_a_tsv() {
    let text = "id\ttext\n1\t\"owl\n2\telk\"\n";
    assert_eq!(texts(read("a.tsv", text, &defaults())), ["\"owl", "elk\""]);
    assert_eq!(texts(read("a.tsv", text, &with(|it| it.quoting = Some(true)))), ["owl\n2\telk"]);
    assert_eq!(texts(read("a.tsv", "id\ttext\n1\t\"a\n\tb\"\n", &defaults())), ["a\n\tb"]);
    let late =
        format!("id\ttext\n{}1\t\"owl\n2\telk\"\n", format!("0\t{:999}\n", "yak").repeat(999));
    refused("a.tsv", late, &skipping(), &["line 1001", "--quoting"]);
}

#[test]
fn a_backslash_escapes_a_quote_only_where_nothing_else_makes_sense() {
    let cells = [
        (r#""say \"hi\", Bob""#, r#"say "hi", Bob"#),
        (r#""a 5\" nail""#, r#"a 5" nail"#),
        (r#""5\", 6\\7""#, r#"5", 6\7"#),
        (r#""size 5\"""#, r#"size 5""#),
        ("\"\\\"two\nlines\"", "\"two\nlines"),
        (r#""C:\temp\""#, r"C:\temp\"),
        (r#""a\"",b""#, r#"a\",b"#),
    ];
    for last in ["x", "\"x\""] {
        // Enough for rows to straddle batches.
        let rows = String::from_iter(cells.map(|(cell, _)| format!("{cell},{last}\n")));
        let found =
            texts(read("a.csv", format!("text,n\n{}", rows.repeat(12_000)), &field("text")));
        assert!(found == cells.map(|(_, text)| text).repeat(12_000), "{:?}", &found[..7]);
    }
}

#[test]
fn the_nulls_of_databases_are_no_texts() {
    let dataset = read("a.csv", "id,text\n1,\"owl\"\n2,NA\n3,NULL\n4,\"NA\"\n", &defaults());
    assert!(dataset.notes().iter().any(|note| note.contains("nulls")));
    assert_eq!(texts(dataset), ["owl", "", "", "NA"]);
    let dataset = read("a.tsv", "id\ttext\n1\towl\n2\t\\N\n3\tNA\n", &defaults());
    assert!(dataset.warnings()[0].contains("NA or NULL"));
    assert_eq!(texts(dataset), ["owl", "", "NA"]);
}

#[test]
fn the_row_names_of_readr_are_no_coordinate() {
    let rows = "\n10,1,0\n500,0,1\n";
    assert_eq!(vectors(read("a.csv", format!("...1,V1,V2{rows}"), &defaults()))[0], [1.0, 0.0]);
    assert_eq!(vectors(read("a.csv", format!("...1,...2,...3{rows}"), &defaults()))[0].len(), 3);
}
