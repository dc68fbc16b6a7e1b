//! Writes the kept rows of a sheet into a new workbook, or as CSV or TSV.

mod delimited;
mod sink;
mod workbook;

use calamine::DataRef;

use self::sink::Sink;
use super::mark::Mark;
use super::selection::{changed, check_alike};
use super::{Output, Rewrite, Writer};
use crate::error::excerpt;
use crate::layout::{Layout, Part, SheetLayout};
use crate::progress::Tracker;
use crate::read::xlsx::{Cell, Detail, Workbook};
use crate::{Format, Marks, Result};

pub(crate) struct XlsxWriter;

impl Writer for XlsxWriter {
    fn writes(&self, _: &Part, format: Format) -> bool {
        matches!(format, Format::Xlsx | Format::Csv | Format::Tsv)
    }

    fn loses(&self, part: &Part, format: Option<Format>) -> Option<String> {
        let layout = layout(part).ok()?;
        let lost = [(layout.has_others, "other sheets, "), (layout.has_formulas, "formulas, ")];
        let lost = String::from_iter(lost.iter().filter(|it| it.0).map(|it| it.1));
        let kept = if delimiter(format).is_some() { "values" } else { "values and number formats" };
        let sheet = excerpt(&layout.name);
        Some(format!(
            "only the {kept} of the sheet {sheet} are written, not {lost}styles, comments or charts"
        ))
    }

    fn check(&self, parts: &[&Part]) -> Result<()> {
        check_alike(
            parts,
            |a, b| matches!((a, b), (Layout::Sheet(a), Layout::Sheet(b)) if a.columns == b.columns),
        )
    }

    fn write(&self, rewrite: Rewrite, output: &mut Output) -> Result<()> {
        let first = layout(rewrite.parts[0])?;
        if let Some(delimiter) = delimiter(rewrite.format) {
            let width = first.width + added_names(&rewrite, first).len();
            return copy(rewrite, &mut delimited::Delimited { output, delimiter, width });
        }
        let mut sheet = workbook::NewSheet::new(&first.name, output.path())?;
        copy(rewrite, &mut sheet)?;
        output.put(&sheet.finish()?)
    }
}

fn delimiter(format: Option<Format>) -> Option<char> {
    match format {
        Some(Format::Csv) => Some(','),
        Some(Format::Tsv) => Some('\t'),
        _ => None,
    }
}

fn layout(part: &Part) -> Result<&SheetLayout> {
    match &part.layout {
        Layout::Sheet(layout) => Ok(layout),
        _ => Err(changed(part)),
    }
}

/// The partition columns that the sheet lacks, and the mark.
fn added_names(rewrite: &Rewrite, first: &SheetLayout) -> Vec<String> {
    let partitions =
        rewrite.partitions.iter().map(|it| it.name.clone()).filter(|name| is_new(name, first));
    partitions.chain(rewrite.marker.as_ref().map(|marker| marker.column.into())).collect()
}

fn is_new(name: &str, layout: &SheetLayout) -> bool {
    !layout.columns.contains(&name.to_lowercase())
}

/// A number if `may_be_number` and a cell holds it exactly, and otherwise a text.
fn cell(text: Option<&str>, may_be_number: bool) -> Cell<'static> {
    let number = text.and_then(|text| {
        text.parse::<f64>().ok().filter(|it| it.abs() < 1e15 && it.to_string() == text)
    });
    let value = match (text, number) {
        (_, Some(number)) if may_be_number => DataRef::Float(number),
        (Some(text), _) => DataRef::String(text.into()),
        (None, _) => DataRef::Empty,
    };
    Cell { value, style: 0 }
}

fn copy(mut rewrite: Rewrite, sink: &mut dyn Sink) -> Result<()> {
    let first = layout(rewrite.parts[0])?;
    let names =
        Vec::from_iter(added_names(&rewrite, first).iter().map(|name| cell(Some(name), false)));
    for (at, part) in rewrite.parts.iter().enumerate() {
        let (layout, tracker) = (layout(part)?, Tracker::new(None));
        let mut book = Workbook::open(part.source.stream(&tracker)?, &tracker)?;
        sink.start(&mut book, &layout.name)?;
        let partitions = rewrite.partitions.iter().filter(|it| is_new(&it.name, first));
        let constants =
            Vec::from_iter(partitions.map(|it| cell(it.values[at].as_deref(), it.is_integer)));
        let mut verdicts = rewrite.selection.of(part).into_iter();
        let (mut preamble, mut next) = (layout.preamble, 0);
        book.for_each_row(&layout.name, Detail::Styles, &mut |number, cells| {
            let gap = number.saturating_sub(std::mem::replace(&mut next, number + 1));
            let mut added = Vec::new();
            if preamble > 0 {
                preamble -= 1;
                if at > 0 {
                    return Ok(());
                }
                added.extend(names.iter().filter(|_| preamble == 0 && layout.has_header).cloned());
            } else if verdicts.next().ok_or_else(|| changed(part))? {
                added.clone_from(&constants);
                if let Some(marker) = &mut rewrite.marker {
                    let mark = marker.next()?;
                    let is_own_number =
                        first.has_numeric_ids && matches!(marker.marks, Marks::Ids(_));
                    added
                        .push(cell(mark.text(), is_own_number || matches!(mark, Mark::Literal(_))));
                }
            } else {
                return Ok(());
            }
            if added.is_empty() {
                return sink.row(gap, cells);
            }
            let own =
                cells.iter().cloned().chain(std::iter::repeat(Cell::default())).take(first.width);
            sink.row(gap, &Vec::from_iter(own.chain(added)))
        })?;
        if verdicts.next().is_some() {
            return Err(changed(part));
        }
    }
    Ok(())
}
