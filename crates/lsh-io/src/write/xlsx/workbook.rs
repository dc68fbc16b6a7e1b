//! The rows of a sheet as a new workbook, with their types and number formats.

use std::path::{Path, PathBuf};

use calamine::{DataRef, NumberFormat};
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Formula, Worksheet, XlsxError};

use super::sink::Sink;
use crate::read::xlsx::{Cell, Workbook};
use crate::{Error, Result};

/// Number formats below this one are built in, and look as the reader's language has them.
const FIRST_CUSTOM_FORMAT: u32 = 164;

/// From the first day of 1900 to that of 1904, as Excel counts.
const DAYS_TO_1904: f64 = 1462.0;

pub(super) struct NewSheet {
    path: PathBuf,
    sheet: Worksheet,
    row: u32,
    /// For each style of the input.
    formats: Vec<Format>,
    /// What the input's dates lack.
    days: f64,
}

impl NewSheet {
    pub(super) fn new(name: &str, path: &Path) -> Result<Self> {
        if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("xlsm")) {
            return Err(Error::Usage(format!(
                "{}: macros are not kept; call it .xlsx",
                path.display()
            )));
        }
        let mut sheet = Worksheet::new();
        // Other programs allow names that Excel does not. Such a sheet gets the default name.
        let _ = sheet.set_name(name);
        Ok(Self { path: path.into(), sheet, row: 0, formats: Vec::new(), days: 0.0 })
    }

    pub(super) fn finish(self) -> Result<Vec<u8>> {
        let save = || {
            let mut book = rust_xlsxwriter::Workbook::new();
            // With the time of day in it, no two outputs would have the same bytes.
            let created = ExcelDateTime::from_ymd(1980, 1, 1)?;
            book.set_properties(&DocProperties::new().set_creation_datetime(&created));
            book.push_worksheet(self.sheet);
            book.save_to_buffer()
        };
        save().map_err(|cause| Error::file(&self.path, cause))
    }

    fn put(&mut self, column: u16, cell: &Cell) -> Result<(), XlsxError> {
        let (sheet, row, plain) = (&mut self.sheet, self.row, Format::new());
        let format = self.formats.get(cell.style).unwrap_or(&plain);
        match &cell.value {
            DataRef::Empty => return Ok(()),
            DataRef::Bool(value) => sheet.write_boolean_with_format(row, column, *value, format),
            DataRef::Int(value) => {
                sheet.write_number_with_format(row, column, *value as f64, format)
            }
            DataRef::Float(value) => sheet.write_number_with_format(row, column, *value, format),
            DataRef::DateTime(value) => {
                let is_date = value.is_datetime() && value.as_f64() >= 1.0;
                let days = value.as_f64() + if is_date { self.days } else { 0.0 };
                sheet.write_number_with_format(row, column, days, format)
            }
            DataRef::DateTimeIso(text)
                if *format != plain
                    && let Ok(time) = ExcelDateTime::parse_from_str(text) =>
            {
                sheet.write_datetime_with_format(row, column, time, format)
            }
            // An error is a formula that stands for itself.
            DataRef::Error(error) if CLASSIC_ERRORS.contains(&error.to_string().as_str()) => {
                let formula = Formula::new(error.to_string()).set_result(error.to_string());
                sheet.write_formula_with_format(row, column, formula, format)
            }
            DataRef::Error(error) => {
                sheet.write_string_with_format(row, column, error.to_string(), format)
            }
            _ => sheet.write_string_with_format(row, column, cell.text(), format),
        }
        .map(drop)
    }
}

const CLASSIC_ERRORS: [&str; 7] =
    ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"];

impl Sink for NewSheet {
    fn start(&mut self, book: &mut Workbook, sheet: &str) -> Result<()> {
        let format = |number: Option<NumberFormat>| match number {
            None => Format::new(),
            Some(NumberFormat {
                format_id: Some(id @ ..FIRST_CUSTOM_FORMAT), format_code, ..
            }) if format_code == "General" || matches!(id, 14 | 22) => {
                Format::new().set_num_format_index(id as u8)
            }
            Some(number) => Format::new().set_num_format(number.format_code),
        };
        self.formats = book.number_formats(sheet)?.into_iter().map(format).collect();
        self.days = if book.counts_from_1904() { DAYS_TO_1904 } else { 0.0 };
        Ok(())
    }

    fn row(&mut self, gap: usize, cells: &[Cell]) -> Result<()> {
        self.row = self.row.saturating_add(gap as u32);
        for (cell, column) in cells.iter().zip(0..) {
            self.put(column, cell).map_err(|cause| {
                let line = u64::from(self.row) + 1;
                Error::file(
                    &self.path,
                    format_args!("line {line} does not fit a sheet ({cause}); write .csv"),
                )
            })?;
        }
        self.row += 1;
        Ok(())
    }
}
