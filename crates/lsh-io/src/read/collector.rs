//! Gathers the records of all inputs into one data set.

use std::any::Any;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;

use super::labels::Labels;
use super::precedent::Precedent;
use super::rows::{Rows, Shape};
use super::vectors::{VectorWriter, matrix};
use crate::error::AtPath;
use crate::ids::NameWriter;
use crate::layout::Part;
use crate::progress::Tracker;
use crate::stream::{Blob, Charset, Source};
use crate::texts::{HeldFile, Opening, Syntax, TextWriter};
use crate::{Content, Error, Ids, Place, ReadOptions, Result, Scalars, Want, limits, repeats};

/// Notes past this many are dropped: a thousand shards need not say the same a thousand times.
const MOST_NOTES: usize = 10;

pub(super) const NO_FIELDS_TO_MARK: &str =
    "its records have no fields, so --mark cannot add one; --clusters lists the duplicates";

const MIXED_CODES: &str = "some codes are 64-bit integers or 16 hexadecimal digits, and others 8 \
    bytes; they agree only if the bytes have the lowest first, which those of bytes.fromhex and \
    packbits do not; save both in one form";

const NULLS: &str = "\\N, and NA or NULL without quotes among quoted texts, are read as nulls, \
    which match nothing";

const NULL_WORDS: &str = "NA or NULL is compared as a text, so such records match each other; \
    leave the cell empty if it is missing";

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
    pub(crate) compared: Vec<String>,
    pub(crate) integer_codes: Option<bool>,
    pub(crate) parts: Vec<Part>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    pub(crate) skipped_files: usize,
}

/// What differs from one shard to the next.
pub(super) struct Setting<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) labels: Option<&'a Labels>,
    pub(super) partitions: &'a [String],
    /// The shard, if it may not be kept open.
    pub(super) reopened: Option<&'a Source>,
    /// Whether it was found in a folder, rather than named by the user.
    pub(super) is_in_folder: bool,
}

/// A reader's call that waits for the shards before its own.
enum Call {
    Begin(Shape, bool),
    Reserve(usize),
    Append(Option<Arc<HeldFile>>, Box<Rows>, Option<Place>),
    Lines(Arc<HeldFile>, Vec<u64>),
}

pub(crate) struct Collector<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) tracker: Arc<Tracker>,
    pub(super) skipped_files: usize,
    pub(super) has_fields: bool,
    /// The names of the fields that the first input with fields compared.
    pub(super) chosen: Vec<String>,
    pub(super) precedent: Option<Arc<Precedent>>,
    /// The same for Parquet and Arrow, in a type that only their reader knows.
    pub(super) columnar_precedent: Option<Arc<dyn Any + Send + Sync>>,
    pub(super) is_in_folder: bool,
    /// The plain names of the partition columns, which some writers put in the files too.
    pub(super) partitions: &'a [String],
    labels: Option<&'a Labels>,
    reopened: Option<&'a Source>,
    /// In a fork, the calls so far and the bytes that more may hold.
    waiting: Option<(Vec<Call>, usize)>,
    shape: Option<Shape>,
    /// Whether the first codes of 64 bits were integers.
    integer_codes: Option<bool>,
    len: usize,
    /// The count of records that the file being read must not pass.
    ceiling: u64,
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
        options.check_hex()?;
        let encoding = options.encoding.as_deref().map(Charset::encoding_named).transpose()?;
        Ok(Self::empty(options, encoding, Tracker::new(options.progress.clone())))
    }

    fn empty(
        options: &'a ReadOptions,
        encoding: Option<&'static Encoding>,
        tracker: Arc<Tracker>,
    ) -> Self {
        Self {
            options,
            encoding,
            tracker,
            labels: None,
            partitions: &[],
            reopened: None,
            waiting: None,
            skipped_files: 0,
            has_fields: false,
            chosen: Vec::new(),
            precedent: None,
            columnar_precedent: None,
            is_in_folder: false,
            shape: None,
            integer_codes: None,
            len: 0,
            ceiling: u64::MAX,
            texts: TextWriter::new(),
            vectors: None,
            names: None,
            scalars: Default::default(),
            gaps: Vec::new(),
            first_fault: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub(super) fn set(&mut self, setting: Setting<'a>) {
        Setting {
            options: self.options,
            labels: self.labels,
            partitions: self.partitions,
            reopened: self.reopened,
            is_in_folder: self.is_in_folder,
        } = setting;
    }

    /// A collector for a later shard, which only holds its records until [`Self::join`]. It fails
    /// if they take more bytes than `room`.
    pub(super) fn fork(&self, setting: Setting<'a>, room: usize) -> Self {
        let mut fork = Self::empty(self.options, self.encoding, Tracker::new(None));
        fork.set(setting);
        (fork.chosen, fork.precedent) = (self.chosen.clone(), self.precedent.clone());
        fork.columnar_precedent.clone_from(&self.columnar_precedent);
        fork.waiting = Some((Vec::new(), room));
        fork
    }

    /// Whether `fork` has settled something that the shards after its own would have to follow.
    pub(super) fn lags(&self, fork: &Self) -> bool {
        self.chosen.len() != fork.chosen.len()
            || self.precedent.is_some() != fork.precedent.is_some()
            || self.columnar_precedent.is_some() != fork.columnar_precedent.is_some()
    }

    /// Takes all that `fork` has read from `source`, as if it had been read now.
    pub(super) fn join(&mut self, source: &Source, fork: Self) -> Result<()> {
        // Each field is named, so that a new one is not forgotten here.
        let Self {
            has_fields,
            integer_codes,
            waiting,
            notes,
            warnings,
            options: _,
            encoding: _,
            tracker: _,
            skipped_files: _,
            chosen: _,
            precedent: _,
            columnar_precedent: _,
            is_in_folder: _,
            labels: _,
            partitions: _,
            reopened: _,
            shape: _,
            len: _,
            ceiling: _,
            texts: _,
            vectors: _,
            names: _,
            scalars: _,
            gaps: _,
            first_fault: _,
        } = fork;
        self.has_fields |= has_fields;
        if let Some(are_integers) = integer_codes {
            self.meet_codes(Shape::HASH, are_integers);
        }
        notes.into_iter().for_each(|note| self.note(note));
        warnings.into_iter().for_each(|warning| self.warn(warning));
        self.tracker.advance(source.len());
        let path = &source.path;
        waiting.unwrap_or_default().0.into_iter().try_for_each(|call| match call {
            Call::Begin(shape, named) => self.begin(path, shape, named),
            Call::Reserve(rows) => self.reserve(path, rows),
            Call::Append(file, rows, place) => {
                self.append_from(path, file.as_ref(), *rows, &|_| place.unwrap_or(Place::Row(0)))
            }
            Call::Lines(file, bounds) => self.append_lines(&file, bounds),
        })
    }

    /// Puts off a call of a fork. Too many bytes make it give up.
    fn defer(&mut self, call: Call, bytes: usize) -> Result<()> {
        let (calls, room) = self.waiting.get_or_insert_default();
        calls.push(call);
        *room = room.checked_sub(bytes).ok_or(Error::Cancelled)?;
        Ok(())
    }

    /// Lets `read` take as many records as a file of this size may hold.
    pub(super) fn within<T>(&mut self, bytes: u64, read: impl FnOnce(&mut Self) -> T) -> T {
        let allowed = limits::FILE_RECORDS + limits::RECORDS_PER_BYTE * bytes;
        self.ceiling = (self.len + self.gaps.len()) as u64 + allowed;
        let outcome = read(self);
        self.ceiling = u64::MAX;
        outcome
    }

    /// The records read and the records skipped so far.
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.len, self.gaps.len())
    }

    /// A file that texts may stay in.
    pub(super) fn hold(
        &self,
        path: &Path,
        blob: Option<&Blob>,
        syntax: Syntax,
    ) -> Option<Arc<HeldFile>> {
        let blob = blob?.clone();
        let opening = self.reopened.cloned().map_or(Opening::Once(blob), Opening::EachTime);
        Some(Arc::new(HeldFile { path: path.into(), opening, syntax }))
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

    /// Warns if an input writes codes of 64 bits in another way than one before it.
    pub(super) fn meet_codes(&mut self, shape: Shape, are_integers: bool) {
        if shape == Shape::HASH {
            let first = *self.integer_codes.get_or_insert(are_integers);
            if first != are_integers || self.options.integer_codes == Some(!are_integers) {
                self.warn(MIXED_CODES.into());
            }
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
        if self.waiting.is_some() {
            return self.defer(Call::Begin(shape, named), 0);
        }
        let named = named || self.labels.is_some_and(Labels::has_id);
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
                return Err(Error::Usage("inputs that name their records, as a folder of documents does, cannot be read with others that do not".into()));
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Makes room for this many more rows, once the file is known to hold them.
    pub(super) fn reserve(&mut self, path: &Path, rows: usize) -> Result<()> {
        if self.waiting.is_some() {
            return self.defer(Call::Reserve(rows), 0);
        }
        self.vectors.as_mut().map_or(Ok(()), |vectors| vectors.reserve(path, rows, 0))
    }

    /// Counts `count` records, and takes their names, blocks and orders from `rows`.
    fn append_labels(&mut self, path: &Path, rows: &mut Rows, count: usize) -> Result<()> {
        self.len += count;
        if self.len + self.gaps.len() > limits::RECORDS {
            return Err(Error::file(path, format!("the limit is {} records", limits::RECORDS)));
        }
        if (self.len + self.gaps.len()) as u64 > self.ceiling {
            return Err(Error::file(path, limits::too_many_in_a_file()));
        }
        self.labels.inspect(|labels| labels.add(rows, count));
        if let Some(names) = &mut self.names {
            names.append(&rows.names).at_temporary_folder()?;
        }
        self.scalars.iter_mut().zip(&rows.scalars).for_each(|(all, more)| all.0.extend(more));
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
        if let Some((position, cause)) = rows.refusal.take() {
            return Err(Error::file(path, format_args!("{}: {cause}", place(position))));
        }
        if self.waiting.is_some() {
            let (bytes, place) =
                (rows.held_bytes(), rows.first_fault.as_ref().map(|it| place(it.0)));
            return self.defer(Call::Append(file.cloned(), rows.into(), place), bytes);
        }
        if let Some((position, cause)) = rows.first_fault.take() {
            if !self.options.skip_bad {
                return Err(Error::Record { path: path.into(), place: place(position), cause });
            }
            self.first_fault
                .get_or_insert_with(|| format!("{}, {}: {cause}", path.display(), place(position)));
            self.gaps.extend(rows.gaps.iter().map(|&before| (self.len + before) as u32));
        }
        if rows.has_nulls {
            self.note(NULLS.into());
        }
        if rows.has_null_words {
            self.warn(NULL_WORDS.into());
        }
        let count = rows.ends.len();
        self.append_labels(path, &mut rows, count)?;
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
        if self.waiting.is_some() {
            let bytes = size_of_val(&*bounds);
            return self.defer(Call::Lines(file.clone(), bounds), bytes);
        }
        self.append_labels(&file.path, &mut Rows::new(Shape::Texts), bounds.len() - 1)?;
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
            compared: self.chosen,
            integer_codes: self.integer_codes,
            parts,
            notes: self.notes,
            warnings: self.warnings,
            skipped_files: self.skipped_files,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A real file that reaches the limit would take too long to read.
    #[test]
    fn each_file_may_hold_only_so_many_records() {
        let options = ReadOptions::default();
        let mut collector = Collector::new(&options).unwrap();
        let mut read = |count: u64| {
            let rows = &mut Rows::new(Shape::Texts);
            collector.within(10, |it| it.append_labels("a".as_ref(), rows, count as usize))
        };
        let most = limits::FILE_RECORDS + 10 * limits::RECORDS_PER_BYTE;
        read(most).unwrap();
        read(most).unwrap();
        assert!(read(most + 1).unwrap_err().to_string().contains(&limits::too_many_in_a_file()));
    }
}
