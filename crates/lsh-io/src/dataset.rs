//! The records of one or more inputs.

use std::path::{Path, PathBuf};

use crate::read::{self, Collected};
use crate::stream::Source;
use crate::{Content, Error, Format, Ids, Marks, Paths, ReadOptions, Result, Scalars, write};

/// The records of one or more inputs, in order.
///
/// # Example
///
/// ```
/// use lsh_io::{Dataset, ReadOptions};
///
/// let folder = tempfile::tempdir()?;
/// let (input, output) = (folder.path().join("birds.txt"), folder.path().join("kept.txt"));
/// std::fs::write(&input, "owl\nowl\nwren\n")?;
///
/// let dataset = Dataset::open(&[input], &ReadOptions::default())?;
/// dataset.write_kept(&|row| row != 1, Some(&output))?;
/// assert_eq!(std::fs::read_to_string(output)?, "owl\nwren\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Dataset {
    read: Collected,
    /// The inputs as they were named.
    paths: Vec<PathBuf>,
    /// The budget that it was read under, which also binds its rewriting.
    memory: Option<u64>,
}

impl Dataset {
    /// Reads files and folders on the current `rayon` thread pool. `-` is standard input.
    ///
    /// # Errors
    ///
    /// An input cannot be read, is malformed or ambiguous, passes a [limit](crate::limits) or
    /// differs in kind from the others; a temporary file cannot be written; or the progress
    /// callback cancels.
    pub fn open(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let read = read::paths(&paths, options)?;
        Ok(Self { read, paths: paths.iter().map(PathBuf::from).collect(), memory: options.memory })
    }

    /// Reads `bytes` as if they were a file called `name`.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn from_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        let read = read::source(Source::in_memory(name.into(), bytes.into()), options)?;
        Ok(Self { read, paths: Vec::new(), memory: options.memory })
    }

    /// The number of records, without those that were skipped.
    #[must_use]
    pub fn len(&self) -> usize {
        self.read.len
    }

    /// Whether there are no records.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.read.len == 0
    }

    /// The records' values, the first time that it is called.
    pub fn take_content(&mut self) -> Option<Content> {
        self.read.content.take()
    }

    /// The values of [`ReadOptions::block`], the first time that it is called. Those of several fields
    /// make one, which is null if any of them is.
    pub fn take_blocks(&mut self) -> Scalars {
        std::mem::take(&mut self.read.scalars[0])
    }

    /// The values of [`ReadOptions::order`], the first time that it is called.
    pub fn take_order(&mut self) -> Scalars {
        std::mem::take(&mut self.read.scalars[1])
    }

    /// Whether the records have fields, as those of a table, JSON objects and Parquet do.
    #[must_use]
    pub fn has_fields(&self) -> bool {
        self.read.has_fields
    }

    /// Whether the texts are sequences from FASTA or FASTQ.
    #[must_use]
    pub fn holds_sequences(&self) -> bool {
        self.read
            .parts
            .iter()
            .any(|part| matches!(part.format, Some(Format::Fasta | Format::Fastq)))
    }

    /// The names of the fields that are compared, in order, as the first input spells them.
    #[must_use]
    pub fn compared(&self) -> &[String] {
        &self.read.compared
    }

    /// For codes of 64 bits, whether the first input wrote them as integers, in decimal or
    /// hexadecimal, rather than as bytes.
    #[must_use]
    pub fn has_integer_codes(&self) -> Option<bool> {
        self.read.integer_codes
    }

    /// What the records are called.
    #[must_use]
    pub fn ids(&self) -> &Ids {
        &self.read.ids
    }

    /// What the user should be told: each choice that was made for them, and what was skipped.
    #[must_use]
    pub fn notes(&self) -> &[String] {
        &self.read.notes
    }

    /// What the user should be told even if they ask for quiet, since it can change the answer or
    /// its meaning.
    #[must_use]
    pub fn warnings(&self) -> &[String] {
        &self.read.warnings
    }

    /// The number of malformed records that were skipped.
    #[must_use]
    pub fn skipped_records(&self) -> usize {
        self.read.ids.gaps.len()
    }

    /// The number of files in folders that were skipped because they hold no text.
    #[must_use]
    pub fn skipped_files(&self) -> usize {
        self.read.skipped_files
    }

    /// Refuses a path for results that overlaps one of the inputs. [`Paths`] does so before they
    /// are read.
    ///
    /// # Errors
    ///
    /// As for [`Paths::check`].
    pub fn check_output(&self, path: &Path) -> Result<()> {
        Paths::new().read(&self.paths).write([path]).check()
    }

    /// Fails now if [`Self::write_kept`] would refuse this output.
    ///
    /// # Errors
    ///
    /// The output overlaps an input, or its extension names another format; the inputs differ in
    /// format or columns; or replacing the input would lose its malformed records.
    pub fn check_rewrite(&self, output: Option<&Path>) -> Result<()> {
        write::check_kept(&self.paths, &self.read.parts, output)
    }

    /// What the user should be told that `output` will lack, such as a workbook's other sheets.
    #[must_use]
    pub fn losses(&self, output: Option<&Path>) -> Option<String> {
        write::losses(&self.read, output)
    }

    /// Copies the records whose rows pass `keep` to `output`, or to standard output, in the format
    /// of the inputs. `output` is replaced only once it is complete, so it may be the input if
    /// that is a single file. Any other overlap is refused.
    ///
    /// An `output` that ends in `/`, or is an empty folder, gets one file for each input file, at
    /// the same relative path. The kept documents of a folder are copied into a new folder, or
    /// listed on standard output.
    ///
    /// # Errors
    ///
    /// [`check_rewrite`](Self::check_rewrite) fails, an input has changed since it was read, or the
    /// output cannot be written.
    pub fn write_kept(&self, keep: &dyn Fn(usize) -> bool, output: Option<&Path>) -> Result<()> {
        self.check_rewrite(output)?;
        let selection = write::Selection::new(keep, &self.read.ids.gaps);
        write::kept(&self.read, selection, None, self.memory, output)
    }

    /// Like [`write_kept`](Self::write_kept) for all the records, each with one more field: the one
    /// that [`ReadOptions::mark`] named.
    ///
    /// # Errors
    ///
    /// No field was named, there is not one mark for each record, or as for `write_kept`.
    pub fn write_marked(&self, marks: Marks<'_>, output: Option<&Path>) -> Result<()> {
        self.check_rewrite(output)?;
        let is_row = |&row: &u32| (row as usize) < self.len();
        if matches!(marks, Marks::Ids(rows) if rows.len() != self.len() || !rows.iter().all(is_row))
        {
            return Err(Error::Usage("each record needs the row of a record as its mark".into()));
        }
        let unnamed = || Error::Usage("the records were read with no field to mark".into());
        let marker =
            write::Marker::new(self.read.mark.as_ref().ok_or_else(unnamed)?, marks, self.ids());
        let selection = write::Selection::new(&|_| true, &self.read.ids.gaps);
        write::kept(&self.read, selection, Some(marker), self.memory, output)
    }
}
