//! Gathers the records of all inputs into one data set.

use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;

use super::rows::{Rows, Shape};
use super::vectors::{VectorWriter, matrix};
use crate::error::AtPath;
use crate::ids::NameWriter;
use crate::layout::Part;
use crate::progress::Tracker;
use crate::stream::{Blob, Charset};
use crate::texts::{HeldFile, Syntax, TextWriter};
use crate::{Content, Error, Ids, Place, ReadOptions, Result, Scalars, Want, limits, repeats};

/// Notes past this many are dropped: a thousand shards need not say the same a thousand times.
const MOST_NOTES: usize = 10;

/// Further files are copied, to stay within the system's limit on open files.
const MOST_OPEN_FILES: usize = 100;

pub(super) const NO_FIELDS_TO_MARK: &str =
    "its records have no fields, so --mark cannot add one; --clusters lists the duplicates";

/// All that was read.
#[derive(Debug)]
pub(crate) struct Collected {
    pub(crate) content: Option<Content>,
    pub(crate) len: usize,
    pub(crate) ids: Ids,
    /// The values of the block, and of the order.
    pub(crate) scalars: [Scalars; 2],
    pub(crate) mark: Option<String>,
    pub(crate) has_fields: bool,
    pub(crate) parts: Vec<Part>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    pub(crate) skipped_files: usize,
}

pub(crate) struct Collector<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) tracker: Arc<Tracker>,
    pub(super) skipped_files: usize,
    pub(super) has_fields: bool,
    shape: Option<Shape>,
    len: usize,
    texts: TextWriter,
    vectors: Option<VectorWriter>,
    names: Option<NameWriter>,
    scalars: [Scalars; 2],
    gaps: Vec<u32>,
    first_fault: Option<String>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl<'a> Collector<'a> {
    pub(super) fn new(options: &'a ReadOptions) -> Result<Self> {
        Ok(Self {
            options,
            encoding: options.encoding.as_deref().map(Charset::encoding_named).transpose()?,
            tracker: Tracker::new(options.progress.clone()),
            skipped_files: 0,
            has_fields: false,
            shape: None,
            len: 0,
            texts: TextWriter::new(),
            vectors: None,
            names: None,
            scalars: Default::default(),
            gaps: Vec::new(),
            first_fault: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        })
    }

    /// The records read and the records skipped so far.
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.len, self.gaps.len())
    }

    /// A file that texts may stay in, unless too many are open.
    pub(super) fn hold(
        &self,
        path: &Path,
        blob: Option<&Blob>,
        syntax: Syntax,
    ) -> Option<Arc<HeldFile>> {
        let blob = blob.filter(|_| self.texts.open_files() < MOST_OPEN_FILES)?.clone();
        Some(Arc::new(HeldFile { path: path.into(), blob, syntax }))
    }

    pub(super) fn note(&mut self, note: String) {
        if self.notes.len() < MOST_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Like a note, for what the user must hear of even if they ask for quiet.
    pub(super) fn warn(&mut self, warning: String) {
        if self.warnings.len() < MOST_NOTES && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Refuses the options that name fields, for an input whose records have none.
    pub(super) fn expect_no_fields(&self, path: &Path) -> Result<()> {
        let cause = match self.options {
            ReadOptions { mark: Some(_), .. } => NO_FIELDS_TO_MARK,
            ReadOptions { block: Some(_), .. } => "its records have no fields for --block to name",
            ReadOptions { order: Some(_), .. } => "its records have no fields for --keep to name",
            ReadOptions { field: None, id: None, .. } => return Ok(()),
            _ => "its records have no fields for --field or --id to name",
        };
        Err(Error::file(path, cause))
    }

    /// Starts an input, whose records must be like those before it.
    pub(super) fn begin(&mut self, path: &Path, shape: Shape, named: bool) -> Result<()> {
        match self.shape.replace(shape) {
            None => {
                self.names = named.then(NameWriter::default);
                self.vectors = shape.kind().map(|kind| VectorWriter::new(kind, self.options));
            }
            Some(earlier) if earlier != shape => {
                let cause = format!("it holds {shape}, but the input before it holds {earlier}");
                return Err(Error::file(path, cause));
            }
            Some(_) if named != self.names.is_some() => {
                return Err(Error::Usage("folders and files cannot be inputs together".into()));
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Makes room for this many more rows, once the file is known to hold them.
    pub(super) fn reserve(&mut self, path: &Path, rows: usize) -> Result<()> {
        self.vectors.as_mut().map_or(Ok(()), |vectors| vectors.reserve(path, rows, 0))
    }

    fn count(&mut self, path: &Path, rows: usize) -> Result<()> {
        self.len += rows;
        if self.len + self.gaps.len() > limits::RECORDS {
            return Err(Error::file(path, format!("the limit is {} records", limits::RECORDS)));
        }
        self.tracker.report()
    }

    /// Takes parsed records. `place` turns the position of a malformed one into words.
    pub(super) fn append(
        &mut self,
        path: &Path,
        rows: Rows,
        place: &dyn Fn(usize) -> Place,
    ) -> Result<()> {
        self.append_from(path, None, rows, place)
    }

    /// The same for records whose texts may stay in `file`.
    pub(super) fn append_from(
        &mut self,
        path: &Path,
        file: Option<&Arc<HeldFile>>,
        mut rows: Rows,
        place: &dyn Fn(usize) -> Place,
    ) -> Result<()> {
        if let Some((position, cause)) = rows.first_fault.take() {
            if !self.options.skip_bad {
                return Err(Error::Record { path: path.into(), place: place(position), cause });
            }
            self.first_fault
                .get_or_insert_with(|| format!("{}, {}: {cause}", path.display(), place(position)));
            self.gaps.extend(rows.gaps.iter().map(|&before| (self.len + before) as u32));
        }
        self.count(path, rows.ends.len())?;
        if let Some(names) = &mut self.names {
            names.append(&rows.names).at_temporary_folder()?;
        }
        self.scalars.iter_mut().zip(&rows.scalars).for_each(|(all, more)| all.0.extend(more));
        if let Some((file, bounds)) = file.zip(rows.bounds.take()) {
            self.texts.append_held(file, bounds);
            return Ok(());
        }
        match &mut self.vectors {
            Some(vectors) => vectors.append(path, &rows),
            None => self.texts.append(&rows.bytes, &rows.ends).at_temporary_folder(),
        }
    }

    /// Takes the lines of a file without copying them.
    pub(super) fn append_lines(&mut self, file: &Arc<HeldFile>, bounds: Vec<u64>) -> Result<()> {
        self.count(&file.path, bounds.len() - 1)?;
        self.texts.append_held(file, bounds);
        Ok(())
    }

    pub(super) fn finish(mut self, parts: Vec<Part>) -> Result<Collected> {
        self.tracker.report()?;
        if let Some(first) = &self.first_fault {
            let count = self.gaps.len();
            self.notes.push(format!("malformed records skipped: {count} (the first: {first})"));
        }
        if self.skipped_files > 0 {
            self.notes.push(format!("binary or special files skipped: {}", self.skipped_files));
        }
        self.warnings.extend(self.vectors.as_ref().and_then(VectorWriter::warning));
        let names = self.names.take();
        let names = names.or_else(|| self.options.id.as_ref().map(|_| NameWriter::default()));
        let ids = Ids::new(names, std::mem::take(&mut self.gaps)).at_temporary_folder()?;
        if self.options.id.is_some() {
            let warnings = repeats::warnings(&ids, self.len, self.options.memory);
            warnings.at_temporary_folder()?.into_iter().for_each(|warning| self.warn(warning));
        }
        let content = match self.vectors {
            Some(vectors) => vectors.finish()?,
            None if self.shape.is_none() && self.options.want == Want::Vectors => {
                Content::Dense(matrix(1, Vec::new())?)
            }
            None => Content::Texts(self.texts.finish().at_temporary_folder()?),
        };
        Ok(Collected {
            content: Some(content),
            len: self.len,
            ids,
            scalars: self.scalars,
            mark: self.options.mark.clone(),
            has_fields: self.has_fields,
            parts,
            notes: self.notes,
            warnings: self.warnings,
            skipped_files: self.skipped_files,
        })
    }
}
