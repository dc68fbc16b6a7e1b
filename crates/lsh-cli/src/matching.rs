//! Which records meet: the other collection of a join, and blocks.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lsh_auto::{NO_BLOCK, Options};
use lsh_io::Scalars;

use crate::console::{Console, counted};
use crate::input::{InputArgs, Records, Values};

/// A collection as it was read.
pub(crate) type Collection = (Records, Values);

#[derive(Debug, Args)]
pub(crate) struct MatchingArgs {
    /// The text or vector column of OTHER [default: that of --field]
    #[arg(long, value_name = "NAME", requires = "against", help_heading = "Input")]
    against_field: Option<String>,
    /// The column that names each record of OTHER [default: that of --id, if it has one]
    #[arg(long, value_name = "NAME", requires = "against", help_heading = "Input")]
    against_id: Option<String>,
    /// Compare only records that agree in this column, or in several such as a,b; nulls never agree
    #[arg(long, value_name = "COL", help_heading = "Matching")]
    block: Option<String>,
}

impl MatchingArgs {
    /// Reads the inputs, and the other collection if `against` names one.
    pub(crate) fn read(
        &self,
        reading: &InputArgs,
        (inputs, against): (&[PathBuf], &[PathBuf]),
        options: &Options,
        console: &Console,
    ) -> Result<(Collection, Option<Collection>)> {
        let mut reading = reading.within(options.memory);
        reading.block = self.block.clone();
        let first = reading.read(inputs, options, console)?;
        let other = || self.read_other(&reading, against, options, console);
        Ok((first, (!against.is_empty()).then(other).transpose()?))
    }

    /// `--id` and `--field` hold for the other collection too, unless it lacks that id or all fields.
    fn read_other(
        &self,
        ours: &InputArgs,
        paths: &[PathBuf],
        options: &Options,
        console: &Console,
    ) -> Result<Collection> {
        let mut reading = ours.clone();
        reading.field = self.against_field.clone().or(reading.field);
        reading.id = self.against_id.clone().or(reading.id);
        (reading.order, reading.mark) = (None, None);
        let read = |reading: &InputArgs| reading.read(paths, options, console);
        // One plain line passes for the header of a table with no records.
        let is_refused = |outcome: &Result<Collection>| match outcome {
            Ok((records, _)) => records.dataset.is_empty(),
            Err(error) => matches!(error.downcast_ref(), Some(lsh_io::Error::File { .. })),
        };
        let mut outcome = read(&reading);
        // A pipe cannot be read again, and a folder read with no field has a record for each file.
        let is_file = |path: &PathBuf| path.is_file() && path.as_os_str() != "-";
        let are_files = paths.iter().all(is_file);
        let has_shards =
            reading.field.is_some() && paths.iter().all(|it| is_file(it) || it.is_dir());
        if is_refused(&outcome)
            && (are_files || has_shards)
            && self.against_id.is_none()
            && let Some(id) = reading.id.take()
        {
            outcome = read(&reading);
            if !is_refused(&outcome) {
                console.say(format!(
                    "note: with no {id:?}, the other records are numbered (see --against-id)"
                ));
            }
        }
        if is_refused(&outcome)
            && are_files
            && self.against_field.is_none()
            && reading.field.take().is_some()
            && let Ok(plain) = read(&reading)
            && !plain.0.dataset.has_fields()
            && !plain.0.dataset.is_empty()
        {
            console.say("note: the other records have no fields, so each is compared whole");
            return Ok(plain);
        }
        if outcome.as_ref().is_ok_and(|(records, _)| records.dataset.is_empty()) {
            console.insist("note: the other collection has no records");
        }
        outcome.map_err(|mut error| {
            if let Some(lsh_io::Error::File { cause, .. }) = error.downcast_mut() {
                *cause =
                    cause.replace("--field", "--against-field").replace("--id", "--against-id");
            }
            error
        })
    }

    /// Gives `options` the blocks of these collections, in the order that the join has them.
    pub(crate) fn set_blocks<'a>(
        &self,
        collections: impl IntoIterator<Item = &'a mut Records>,
        options: &mut Options,
        console: &Console,
    ) {
        let Some(column) = &self.block else { return };
        let values: Vec<_> = collections.into_iter().map(|it| it.dataset.take_blocks()).collect();
        if let Some(value) = values.iter().find_map(Scalars::like_a_null) {
            let advice = "leave the cell empty if it is missing";
            console.insist(format!("note: {value:?} is taken as a value of {column:?}; {advice}"));
        }
        let blocks = Scalars::numbered(&values).map(|block| block.unwrap_or(NO_BLOCK));
        let blocks = options.blocks.insert(blocks.collect());
        if let nulls @ 1.. = blocks.iter().filter(|&&block| block == NO_BLOCK).count() {
            let nulls = counted(nulls, "record");
            console.say(format!("note: {nulls} with no {column:?} will be compared with nothing"));
        }
    }
}
