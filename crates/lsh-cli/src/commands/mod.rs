//! One module for each command.

mod build;
mod dedup;
mod info;
mod pairs;
mod plan;
mod query;
mod update;

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use clap::{CommandFactory, Subcommand};
use clap_complete::Shell;
use lsh_auto::{Error, Index};

use crate::console::Console;

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// List every close pair
    Pairs(pairs::Pairs),
    /// Write the input without its near-duplicates, in the same format
    Dedup(dedup::Dedup),
    /// Build an index file
    Build(build::Build),
    /// Find the neighbours of each query in an index
    Query(query::Query),
    /// Add records to an index
    Add(update::Add),
    /// Remove records from an index
    Remove(update::Remove),
    /// Describe an index, or check all of it for damage
    Info(info::Info),
    /// Show the parameters that pairs would choose, their cost and their S-curve
    Plan(plan::Plan),
    /// Print a shell's completion script
    #[command(after_help = "Examples:
  lsh completions bash > ~/.local/share/bash-completion/completions/lsh
  lsh completions fish > ~/.config/fish/completions/lsh.fish")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Command {
    pub(crate) fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Pairs(command) => command.run(console),
            Self::Dedup(command) => command.run(console),
            Self::Build(command) => command.run(console),
            Self::Query(command) => command.run(console),
            Self::Add(command) => command.run(console),
            Self::Remove(command) => command.run(console),
            Self::Info(command) => command.run(),
            Self::Plan(command) => command.run(console),
            Self::Completions { shell } => {
                // The generator panics on a write error, so it writes to memory.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut crate::Cli::command(), "lsh", &mut script);
                Ok(io::stdout().write_all(&script)?)
            }
        }
    }
}

fn open_index(path: &Path) -> Result<Index> {
    Index::open(path).with_context(|| path.display().to_string())
}

/// Refuses to write `output` over another file that the command uses.
fn check_distinct(output: Option<&Path>, other: Option<&Path>) -> Result<()> {
    let resolve = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    match output.zip(other) {
        Some((output, other)) if resolve(output) == resolve(other) => {
            Err(Error::Usage(format!("{} is named for two purposes", output.display())).into())
        }
        _ => Ok(()),
    }
}
