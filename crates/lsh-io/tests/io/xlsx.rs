//! Excel workbooks.

use std::fs;
use std::io::{Cursor, Write};

use calamine::{Data, Reader, Xlsx};
use lsh_io::{Dataset, Marks, ReadOptions, Want};
use rust_xlsxwriter::{Format, Formula, Workbook};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::common::*;
use crate::mutation::survives;

/// A title, a gap and a table, with an empty sheet beside it.
fn birds() -> Workbook {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().set_name("Birds").unwrap();
    let (plain, date) = (Format::new(), Format::new().set_num_format("d mmm yyyy"));
    sheet.merge_range(0, 0, 0, 3, "Birds seen", &plain).unwrap();
    sheet.write_row(2, 0, ["id", "day", "site", "text"]).unwrap();
    for (row, (id, day)) in (3..).zip([(7.0, 45_292.0), (8.5, 45_292.5), (9.0, 0.25)]) {
        sheet.write(row, 0, id).unwrap().write_with_format(row, 1, day, &date).unwrap();
    }
    sheet.merge_range(3, 2, 4, 2, "007", &plain).unwrap();
    sheet.write(3, 3, "owl").unwrap().write(5, 3, "=1+1").unwrap();
    sheet.write(4, 3, Formula::new("D4&\", wren\"").set_result("owl, wren")).unwrap();
    sheet.write(5, 2, Formula::new("NA()").set_result("#N/A")).unwrap();
    book.add_worksheet();
    book
}

fn text_and(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = field("text");
    change(&mut options);
    options
}

#[test]
fn cells_are_read_as_they_look() {
    let file = birds().save_to_buffer().unwrap();
    let named = |id: &str| read("unnamed", &file, &text_and(|it| it.id = Some(id.into())));
    assert_eq!(ids(&named("id")), ["7", "8.5", "9"]);
    assert_eq!(ids(&named("day")), ["2024-01-01", "2024-01-01 12:00:00", "06:00:00"]);
    assert_eq!(ids(&named("site")), ["007", "007", ""]);
    assert!(named("id").warnings()[0].contains("1 (the first: C6)"));
    assert_eq!(texts(named("id")), ["owl", "owl, wren", "=1+1"]);
    refused("a.xlsx", &file, &text_and(|it| it.header = Some(9)), &["--header"]);
    survives("a.xlsx", &file, &field("text"), 50);
}

#[test]
fn a_sheet_is_chosen_only_where_that_is_certain() {
    let mut book = birds();
    book.add_worksheet()
        .set_name("Points")
        .unwrap()
        .write_row_matrix(0, 0, [[1.5, 2.0], [3.0, 4.0]])
        .unwrap();
    let file = book.save_to_buffer().unwrap();
    assert_eq!(read("a.xlsx", &file, &field("site,text")).len(), 3);
    refused("a.xlsx", &file, &field("2"), &["--sheet"]);
    refused("a.xlsx", &file, &defaults(), &["--sheet", "\"Birds\", \"Points\""]);
    let sheet = |name: &str| with(|it| (it.sheet, it.want) = (Some(name.into()), Want::Vectors));
    for name in ["points", "3"] {
        assert_eq!(vectors(read("a.xlsx", &file, &sheet(name))), [[1.5, 2.0], [3.0, 4.0]]);
    }
    refused("a.xlsx", &file, &sheet("Fish"), &["\"Fish\"", "\"Birds\""]);
    book.worksheet_from_name("Points").unwrap().set_hidden(true);
    let dataset = read("a.xlsx", book.save_to_buffer().unwrap(), &id("site"));
    assert!(dataset.notes().iter().any(|note| note.contains("not \"Points\"")));
}

#[test]
fn kept_rows_keep_their_types_and_the_input_is_never_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let input = save(folder.path(), "a.xlsx", birds().save_to_buffer().unwrap());
    let options = text_and(|it| (it.id, it.mark) = (Some("id".into()), Some("first".into())));
    let dataset = Dataset::open(&[&input], &options).unwrap();
    let message = dataset.check_rewrite(Some(&input)).unwrap_err().to_string();
    assert!(message.contains("other sheets, formulas"), "{message}");

    let kept = without(&dataset, &[0]);
    assert_eq!(kept, without(&dataset, &[0]));
    let cells = |bytes| Xlsx::new(Cursor::new(bytes)).unwrap().worksheet_range("Birds").unwrap();
    let (before, after) = (cells(fs::read(&input).unwrap()), cells(kept));
    let mut rows = Vec::from_iter([0, 1, 2, 4, 5].map(|row| before[row].to_vec()));
    rows[3][2] = Data::String("007".into());
    assert_eq!(Vec::from_iter(after.rows()), rows);

    let [csv, xlsx] = ["out.csv", "out.xlsx"].map(|name| folder.path().join(name));
    dataset.write_marked(Marks::Ids(&[0, 0, 2]), Some(&xlsx)).unwrap();
    assert_eq!(cells(fs::read(xlsx).unwrap())[(4, 4)], Data::Float(7.0));
    dataset.write_marked(Marks::Ids(&[0, 0, 2]), Some(&csv)).unwrap();
    let lines = "Birds seen,,,,\nid,day,site,text,first\n7,2024-01-01,007,owl,7\n\
                 8.5,2024-01-01 12:00:00,007,\"owl, wren\",7\n9,06:00:00,#N/A,'=1+1,9\n";
    assert_eq!(fs::read_to_string(csv).unwrap(), lines);
}

/// A workbook with this XML in one of its parts.
fn with_part(part: &str, xml: &str) -> Vec<u8> {
    let mut old = ZipArchive::new(Cursor::new(birds().save_to_buffer().unwrap())).unwrap();
    let mut new = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let file = old.by_index_raw(index).unwrap();
        if file.name_raw() != part.as_bytes() {
            new.raw_copy_file(file).unwrap();
        }
    }
    new.start_file(part, SimpleFileOptions::default()).unwrap();
    new.write_all(xml.as_bytes()).unwrap();
    new.finish().unwrap().into_inner()
}

fn with_rows(rows: &str) -> Vec<u8> {
    let header =
        r#"<dimension ref="A1:XFD1048576"/><sheetData><row><c t="str"><v>text</v></c></row>"#;
    with_part(
        "xl/worksheets/sheet1.xml",
        &format!("<worksheet>{header}{rows}</sheetData></worksheet>"),
    )
}

#[test]
fn a_header_alone_is_an_empty_table_and_is_kept() {
    let dataset = read("a.xlsx", with_rows(""), &defaults());
    let mut kept = Xlsx::new(Cursor::new(without(&dataset, &[]))).unwrap();
    assert_eq!(dataset.len(), 0);
    assert_eq!(kept.worksheet_range("Birds").unwrap().headers().unwrap(), ["text"]);
}

#[test]
fn formulas_that_were_never_calculated_are_told_of() {
    for (value, words) in [("<v/>", "no stored value"), ("<v>0</v>", "the value 0")] {
        let rows = format!("<row><c><f>B1</f>{value}</c></row>").repeat(2);
        let file = with_rows(&(rows + r#"<row><c t="str"><v>owl</v></c></row>"#));
        let dataset = read("a.xlsx", file, &field("text"));
        assert!(dataset.warnings()[0].contains(words) && dataset.warnings()[0].contains("A2"));
    }
}

#[test]
fn a_workbook_stops_at_the_limits() {
    let far = r#"<row r="1048576"><c r="A1048576" t="str"><v>owl</v></c></row>"#;
    assert_eq!(texts(read("a.xlsx", with_rows(far), &field("text"))), ["owl"]);
    refused(
        "a.xlsx",
        with_rows(r#"<row><c r="XFE2"><v>1</v></c></row>"#),
        &field("text"),
        &["column"],
    );
    let mut strings = with_part("xl/sharedStrings.xml", "<sst/>");
    // The directory's last entry now gives 16 MiB as its length.
    let entry = strings.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
    strings[entry + 27] = 1;
    refused("a.xlsx", strings, &field("text"), &["sharedStrings", "limit of 8 MiB"]);
}
