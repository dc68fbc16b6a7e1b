//! Reads the other collection of a join.

use std::path::PathBuf;

use lsh_io::{Error, Result};

use crate::{Collection, Note, Reader, Records};

impl Reader<'_> {
    /// Takes the fields that were compared in `first`, where the other collection has them too.
    #[must_use]
    pub fn meeting(mut self, first: &Records) -> Self {
        self.options.compared = first.dataset.compared().into();
        self.options.integer_codes = first.dataset.has_integer_codes();
        self
    }

    /// Takes this sheet of a workbook, if one is given, and not that of the first collection.
    #[must_use]
    pub fn on_sheet(mut self, sheet: Option<&str>) -> Self {
        self.options.sheet = sheet.map(String::from).or(self.options.sheet);
        self
    }

    /// Reads the collection that a join is against. Unless it is given a `field` or an `id` of its
    /// own, it has those of the first, or none if it lacks that id or all fields.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read).
    pub fn read_other(
        &self,
        paths: &[PathBuf],
        field: Option<&str>,
        id: Option<&str>,
    ) -> Result<Collection> {
        let mut other = self.clone();
        other.options.field = field.map(String::from).or(other.options.field);
        other.options.id = id.map(String::from).or(other.options.id);
        (other.options.order, other.options.mark) = (None, None);
        // One plain line passes for the header of a table with no records.
        let is_refused = |outcome: &Result<Collection>| match outcome {
            Ok((records, _)) => records.dataset.is_empty(),
            Err(error) => matches!(error, Error::File { .. }),
        };
        let mut outcome = other.read(paths);
        // A pipe cannot be read again.
        let is_stored =
            |path: &PathBuf| (path.is_file() || path.is_dir()) && path.as_os_str() != "-";
        let is_piped = !paths.iter().all(is_stored);
        if is_refused(&outcome)
            && !is_piped
            && id.is_none()
            && let Some(id) = other.options.id.take()
        {
            outcome = other.read(paths);
            if !is_refused(&outcome) {
                let note =
                    format!("with no {id:?}, the other records are numbered (see --against-id)");
                (self.tell)(Note::Choice(note));
            }
        }
        if is_refused(&outcome)
            && !is_piped
            && field.is_none()
            && other.options.field.take().is_some()
            && let Ok(plain) = other.read(paths)
            && !plain.0.dataset.has_fields()
            && !plain.0.dataset.is_empty()
        {
            let note = "the other records have no fields, so each is compared whole";
            (self.tell)(Note::Choice(note.into()));
            return Ok(plain);
        }
        if outcome.as_ref().is_ok_and(|(records, _)| records.dataset.is_empty()) {
            (self.tell)(Note::Caveat("the other collection has no records".into()));
        }
        let inherited = self.options.field.as_ref().filter(|_| field.is_none() && is_piped);
        outcome.map_err(|mut error| {
            if let Error::File { cause, .. } = &mut error {
                *cause = match inherited {
                    Some(name) if cause.contains("--field") => format!(
                        "{cause}; --field {name:?} applies to piped records too, so name their \
                         column with --against-field, or give plain lines as a file"
                    ),
                    _ => cause
                        .replace("--field", "--against-field")
                        .replace("--id", "--against-id")
                        .replace("--sheet", "--against-sheet"),
                };
            }
            error
        })
    }
}
