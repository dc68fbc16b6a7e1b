//! Which records meet: the other collection of a join, and blocks.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lsh_auto::Options;
use lsh_input::{Collection, Records};

use crate::console::Console;
use crate::input::InputArgs;

#[derive(Debug, Args)]
pub(crate) struct MatchingArgs {
    /// The text or vector column of OTHER [default: that of --field]
    #[arg(long, value_name = "NAME", requires = "against", help_heading = "Input")]
    against_field: Option<String>,
    /// The column that names each record of OTHER [default: that of --id, if it has one]
    #[arg(long, value_name = "NAME", requires = "against", help_heading = "Input")]
    against_id: Option<String>,
    /// The sheet of OTHER [default: that of --sheet]
    #[arg(long, value_name = "NAME", requires = "against", help_heading = "Input")]
    against_sheet: Option<String>,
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
        let mut reading = reading.clone();
        reading.block = self.block.clone();
        let first = reading.read_with(options, console, |it| it.for_join().read(inputs))?;
        let (field, id) = (self.against_field.as_deref(), self.against_id.as_deref());
        let other = || {
            reading.read_with(options, console, |it| {
                it.for_join()
                    .meeting(&first.0)
                    .on_sheet(self.against_sheet.as_deref())
                    .read_other(against, field, id)
            })
        };
        let other = (!against.is_empty()).then(other).transpose()?;
        Ok((first, other))
    }

    /// Gives `options` the blocks of these collections, in the order that the join has them.
    pub(crate) fn set_blocks<'a>(
        &self,
        collections: impl IntoIterator<Item = &'a mut Records>,
        options: &mut Options,
        console: &Console,
    ) {
        let number = |column| lsh_input::blocks(collections, column, &|note| console.tell(note));
        options.blocks = self.block.as_deref().map(number);
    }
}
