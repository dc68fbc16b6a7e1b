//! Excel workbooks. The rows of one sheet go through the logic of any table.

mod cell;
mod choice;
mod workbook;

use std::borrow::Cow;
use std::mem::replace;
use std::path::Path;

pub(crate) use cell::Cell;
use workbook::Findings;
pub(crate) use workbook::{Detail, Workbook};

use super::Reader;
use super::collector::Collector;
use super::fields::plain_name;
use super::header::{self, Row};
use super::rows::Rows;
use super::table::{Origin, Table};
use super::totals::Totals;
use crate::layout::{Layout, SheetLayout};
use crate::stream::Stream;
use crate::{Error, Format, Place, Result};

const SAMPLE_ROWS: usize = 200;

/// The sample ends sooner if its texts are long.
const SAMPLE_BYTES: usize = 16 << 20;

const ROWS_PER_BLOCK: usize = 256;

pub(crate) struct XlsxReader;

impl Reader for XlsxReader {
    fn read(&self, stream: Stream, _: Option<Format>, collector: &mut Collector) -> Result<Layout> {
        if stream.head.is_empty() {
            return Ok(Layout::Empty);
        }
        let (path, unread) =
            (&stream.path.clone(), stream.plain.as_ref().map_or(0, |blob| blob.len()));
        let mut book = Workbook::open(stream, &collector.tracker)?;
        let Some(name) = choice::sheet(&mut book, path, collector)? else {
            return Ok(Layout::Empty);
        };
        let has_others = book.sheets().len() > 1;
        let layout = SheetLayout { name: name.clone(), has_others, ..SheetLayout::default() };
        let mut sheet = Sheet {
            path,
            layout,
            sample: Vec::new(),
            sample_bytes: 0,
            last_texts: Vec::new(),
            body: None,
        };
        let found = book.for_each_row(&name, Detail::Formulas, &mut |number, cells| {
            sheet.take(number, cells, collector)
        })?;
        sheet.finish(collector)?;
        collector.tracker.advance(unread);
        tell(&found, path, collector);
        Ok(Layout::Sheet(Box::new(SheetLayout {
            has_formulas: found.formulas > 0,
            ..sheet.layout
        })))
    }
}

/// Gathers the first rows, from which the table is judged, and then passes rows on.
struct Sheet<'a> {
    path: &'a Path,
    layout: SheetLayout,
    sample: Vec<Row<'static>>,
    sample_bytes: usize,
    /// For each column, the last row that has a string in it.
    last_texts: Vec<Option<usize>>,
    body: Option<Body>,
}

struct Body {
    table: Table,
    totals: Option<Totals>,
    /// Those that are not handed over yet.
    rows: Rows,
}

impl Body {
    fn hand_over(&mut self, path: &Path, is_last: bool, collector: &mut Collector) -> Result<()> {
        let mut rows = replace(&mut self.rows, Rows::new(self.table.shape));
        if let Some(totals) = &mut self.totals {
            totals.add(&rows);
            if is_last {
                totals.check_last(&mut rows);
            }
        }
        collector.append(path, rows, &|number| Place::Line(number as u64 + 1))
    }
}

impl Sheet<'_> {
    fn take(&mut self, number: usize, cells: &[Cell], collector: &mut Collector) -> Result<()> {
        self.last_texts.resize(self.last_texts.len().max(cells.len()), None);
        let texts = self.last_texts.iter_mut().zip(cells).filter(|(_, cell)| cell.len() > 0);
        texts.for_each(|(last, _)| *last = Some(number));
        let cells = cells.iter().map(Cell::text);
        if self.body.is_some() {
            return self.push(number, cells.collect(), collector);
        }
        if collector.options.header.is_some_and(|line| number + 1 < line) {
            self.layout.preamble += 1;
            return Ok(());
        }
        let cells: Vec<Cow<str>> = cells.map(|text| text.into_owned().into()).collect();
        self.sample_bytes += cells.iter().map(|text| text.len()).sum::<usize>();
        self.sample.push(Row { frame: number, cells });
        if self.sample.len() == SAMPLE_ROWS || self.sample_bytes > SAMPLE_BYTES {
            self.begin(collector)?;
        }
        Ok(())
    }

    fn begin(&mut self, collector: &mut Collector) -> Result<()> {
        let mut sample = std::mem::take(&mut self.sample);
        let width = sample.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        sample.iter_mut().for_each(|row| row.cells.resize(width, "".into()));
        let table = Table::new(&sample, Origin::Sheet, &|frame| frame as u64 + 1, collector);
        let table = table.map_err(|cause| Error::file(self.path, cause))?;
        collector.begin(self.path, table.shape, collector.options.id.is_some())?;
        let above = sample.iter().take_while(|row| row.frame < table.preamble).count();
        self.layout.preamble += above;
        self.layout.has_header = table.header.is_some();
        (self.layout.columns, self.layout.width) = (table.columns.clone(), table.width);
        self.body = Some(Body { totals: table.totals(), rows: Rows::new(table.shape), table });
        sample.drain(above..).try_for_each(|row| self.push(row.frame, row.cells, collector))
    }

    fn push(
        &mut self,
        number: usize,
        mut cells: Vec<Cow<str>>,
        collector: &mut Collector,
    ) -> Result<()> {
        let Some(body) = &mut self.body else { return Ok(()) };
        let held = body.rows.ends.len() + body.rows.gaps.len();
        if held == ROWS_PER_BLOCK || body.rows.bytes.len() > SAMPLE_BYTES {
            body.hand_over(self.path, false, collector)?;
        }
        cells.resize(cells.len().max(body.table.width), "".into());
        body.rows.record(number, |rows| body.table.push(&cells, rows));
        Ok(())
    }

    fn finish(&mut self, collector: &mut Collector) -> Result<()> {
        let is_header = |rows: &[Row]| match collector.options.header {
            Some(line) => line > 0,
            None => header::find(rows, collector.options) == Ok((0, true)),
        };
        // No field can be chosen from a header alone.
        if let [only] = &self.sample[..]
            && is_header(&self.sample)
        {
            self.layout.preamble += 1;
            (self.layout.has_header, self.layout.width) = (true, only.cells.len());
            return Ok(());
        }
        if !self.sample.is_empty() {
            self.begin(collector)?;
        }
        let Some(body) = &mut self.body else {
            let cause = "it has no header on the line that --header gives";
            return if self.layout.preamble == 0 {
                Ok(())
            } else {
                Err(Error::file(self.path, cause))
            };
        };
        let id = collector.options.id.as_deref().map(plain_name);
        let id = body.table.columns.iter().position(|name| Some(name) == id.as_ref());
        self.layout.has_numeric_ids =
            id.is_some_and(|at| self.last_texts[at].is_none_or(|row| row < body.table.preamble));
        body.hand_over(self.path, true, collector)
    }
}

/// Tells of the cells that are not read as they look.
fn tell(found: &Findings, path: &Path, collector: &mut Collector) {
    let Findings { errors, formulas, unsolved, zeros, merged } = found;
    let about = |what: &str, cells: &workbook::Tally| {
        format!("{}: {what}: {} (the first: {})", path.display(), cells.count, cells.first)
    };
    let advice = "open the workbook in a spreadsheet, recalculate it and save it";
    if errors.count > 0 {
        collector.warn(about("cells with an error such as #N/A are read as empty", errors));
    }
    if unsolved.count > 0 {
        let cells = about("formulas with no stored value are read as empty", unsolved);
        collector.warn(format!("{cells}; {advice}"));
    }
    if zeros.count > 1 && zeros.count == *formulas {
        let cells = about("all formulas have the value 0, as if they were never calculated", zeros);
        collector.warn(format!("{cells}; {advice}"));
    }
    if merged.count > 0 {
        collector.note(about("merged cells take the value above them", merged));
    }
}
