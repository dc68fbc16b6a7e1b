//! Opens a workbook within the limits, and goes through the rows of a sheet.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::cell::{Cell, address};
use crate::error::excerpt;
use crate::progress::Tracker;
use crate::stream::{Archive, BlobReader, Stream};
use crate::{Error, Result, guard, limits};

/// A row may have this many.
const FIRST_CELLS: usize = 1 << 14;

const LONGEST_NAME: usize = 256;

/// What is learnt of each cell besides its value. calamine gives one or the other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    Formulas,
    Styles,
}

/// A kind of cell that the user may have to be told about.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) count: usize,
    pub(super) first: String,
}

impl Tally {
    fn add(&mut self, position: (u32, u32)) {
        if self.count == 0 {
            self.first = address(position);
        }
        self.count += 1;
    }
}

/// What a sheet turned out to hold.
#[derive(Default)]
pub(crate) struct Findings {
    pub(super) errors: Tally,
    pub(super) formulas: usize,
    /// Formulas with no value, and with the 0 that some libraries store in place of one.
    pub(super) unsolved: Tally,
    pub(super) zeros: Tally,
    pub(super) merged: Tally,
}

/// Takes the number of a row from 0, and its cells up to the last that has a value.
type Visit<'a> = &'a mut dyn FnMut(usize, &[Cell]) -> Result<()>;

pub(crate) struct Workbook {
    path: PathBuf,
    bytes: u64,
    book: Xlsx<BufReader<BlobReader>>,
}

/// Runs a call into calamine, which panics on some damaged files.
fn guarded<T>(path: &Path, call: impl FnOnce() -> Result<T, XlsxError>) -> Result<T> {
    let outcome = guard::catch(call).ok_or_else(|| Error::file(path, "the workbook is damaged"))?;
    outcome.map_err(|cause| Error::file(path, format_args!("it cannot be read as xlsx ({cause})")))
}

impl Workbook {
    pub(crate) fn open(stream: Stream, tracker: &Tracker) -> Result<Self> {
        let path = stream.path.clone();
        let archive = Archive::open(&path, stream.into_blob(tracker)?)?;
        for member in &archive.members {
            // A sheet is read cell by cell. Strings, styles and the like are held whole.
            let is_sheet = member.name.contains("worksheets/") && member.name.ends_with(".xml");
            let free =
                if is_sheet { limits::RECORD_BYTES as u64 } else { limits::WORKBOOK_PART_BYTES };
            limits::check_expansion_past(free, member.packed, member.len).map_err(|cause| {
                Error::file(&path, format_args!("the part {}: {cause}", excerpt(&member.name)))
            })?;
        }
        let book = guarded(&path, || Xlsx::new(BufReader::new(archive.blob.reader(0))))?;
        Ok(Self { path, bytes: archive.blob.len(), book })
    }

    /// The name of each sheet of cells, and whether it is shown.
    pub(super) fn sheets(&self) -> Vec<(String, bool)> {
        let sheets = self.book.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
        sheets.map(|it| (it.name.clone(), it.visible == SheetVisible::Visible)).collect()
    }

    /// The texts of a sheet's first cells that have a value, among which its header is.
    pub(super) fn first_texts(&mut self, sheet: &str) -> Result<Vec<String>> {
        guarded(&self.path, || {
            let (mut cells, mut texts) = (self.book.worksheet_cells_reader(sheet)?, Vec::new());
            while texts.len() < FIRST_CELLS
                && let Some(cell) = cells.next_cell()?
            {
                let cell = Cell { value: cell.get_value().clone(), style: 0 };
                if !cell.is_blank() {
                    texts.push(cell.text().chars().take(LONGEST_NAME).collect());
                }
            }
            Ok(texts)
        })
    }

    /// The number format of each style, by its built-in number or else by its code.
    pub(crate) fn number_formats(
        &mut self,
        sheet: &str,
    ) -> Result<Vec<Option<calamine::NumberFormat>>> {
        let cells = guarded(&self.path, || self.book.worksheet_cells_reader(sheet))?;
        Ok(cells.styles().iter().map(|style| style.number_format.clone()).collect())
    }

    pub(crate) fn counts_from_1904(&self) -> bool {
        self.book.has_1904_epoch()
    }

    /// Goes through the rows that are not blank. The size that a sheet declares plays no part.
    pub(crate) fn for_each_row(
        &mut self,
        sheet: &str,
        detail: Detail,
        visit: Visit,
    ) -> Result<Findings> {
        let path = &self.path;
        let merged = guarded(path, || self.book.merge_cells_by_sheet_name(sheet))?;
        let tall = merged.iter().filter(|it| it.end.0 > it.start.0);
        let mut merges =
            Merges { ends: tall.map(|it| (it.start, it.end.0)).collect(), open: BTreeMap::new() };
        let mut reader = guarded(path, || self.book.worksheet_cells_reader(sheet))?;
        let (mut found, mut row, mut number) = (Findings::default(), Vec::<Cell>::new(), 0);
        let (mut cells, mut bytes) = (0, 0);
        loop {
            let next = guarded(path, || match detail {
                Detail::Formulas => Ok((reader.next_cell_with_formula_metadata()?)
                    .map(|it| (it.pos, Cell { value: it.value, style: 0 }, it.formula.is_some()))),
                Detail::Styles => Ok(reader.next_cell_with_style_id()?.map(|(it, style)| {
                    (it.get_position(), Cell { value: it.get_value().clone(), style }, false)
                })),
            })?;
            if next.as_ref().is_none_or(|(position, ..)| position.0 != number) {
                cells += row.len() as u64;
                if !row.iter().all(Cell::is_blank) {
                    merges.fill(number, &mut row, &mut found.merged);
                    bytes += row.iter().map(|cell| 1 + cell.len() as u64).sum::<u64>();
                    visit(number as usize, &row)?;
                }
                row.clear();
                // One shared string can stand in any number of cells.
                limits::check_expansion(self.bytes, bytes)
                    .map_err(|cause| Error::file(path, cause))?;
                if cells > limits::SHEET_CELLS {
                    let cause =
                        format!("a sheet has more than the limit of {} cells", limits::SHEET_CELLS);
                    return Err(Error::file(path, cause));
                }
            }
            let Some((position, cell, is_formula)) = next else { return Ok(found) };
            number = position.0;
            found.formulas += usize::from(is_formula);
            match cell.value {
                DataRef::Empty if is_formula => found.unsolved.add(position),
                DataRef::Float(0.0) if is_formula => found.zeros.add(position),
                DataRef::Error(_) => found.errors.add(position),
                _ => {}
            }
            if cell.value != DataRef::Empty {
                put(&mut row, position.1, cell);
            }
        }
    }
}

fn put<'a>(row: &mut Vec<Cell<'a>>, column: u32, cell: Cell<'a>) {
    row.resize(row.len().max(column as usize + 1), Cell::default());
    row[column as usize] = cell;
}

/// Cells that span several rows. The file has their value in the first, but it holds for all.
struct Merges<'a> {
    /// The last row of the range that starts at each position.
    ends: BTreeMap<(u32, u32), u32>,
    /// For a column, the last row and the value of the range that has started in it.
    open: BTreeMap<u32, (u32, Cell<'a>)>,
}

impl<'a> Merges<'a> {
    fn fill(&mut self, number: u32, row: &mut Vec<Cell<'a>>, filled: &mut Tally) {
        self.open.retain(|_, (last, _)| *last >= number);
        for (&column, (_, cell)) in &self.open {
            if row.get(column as usize).is_none_or(Cell::is_blank) {
                put(row, column, cell.clone());
                filled.add((number, column));
            }
        }
        for (&(_, column), &last) in self.ends.range((number, 0)..=(number, u32::MAX)) {
            if let Some(cell) = row.get(column as usize).filter(|cell| !cell.is_blank()) {
                self.open.insert(column, (last, cell.clone()));
            }
        }
    }
}
