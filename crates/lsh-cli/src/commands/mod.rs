//! One module for each command.

mod build;
mod dedup;
mod info;
mod pairs;
mod plan;
mod query;
mod update;

use std::io::{self, Write};

use anyhow::Result;
use clap::Subcommand;
use clap_complete::Shell;
use lsh_io::Paths;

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
    /// Rewrite an index without the records that were removed
    Compact(update::Compact),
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
    /// All that the command will read and write.
    fn paths(&self) -> Result<Paths> {
        Ok(match self {
            Self::Pairs(command) => command.paths(),
            Self::Dedup(command) => command.paths(),
            Self::Build(command) => command.paths()?,
            Self::Query(command) => command.paths(),
            Self::Add(command) => command.paths()?,
            Self::Info(command) => command.paths(),
            Self::Plan(command) => command.paths(),
            Self::Remove(_) | Self::Compact(_) | Self::Completions { .. } => Paths::new(),
        })
    }

    /// `grammar` describes the whole command line, for completions.
    pub(crate) fn run(self, console: &Console, grammar: fn() -> clap::Command) -> Result<()> {
        self.paths()?.check()?;
        match self {
            Self::Pairs(command) => command.run(console),
            Self::Dedup(command) => command.run(console),
            Self::Build(command) => command.run(console),
            Self::Query(command) => command.run(console),
            Self::Add(command) => command.run(console),
            Self::Remove(command) => command.run(console),
            Self::Compact(command) => command.run(console),
            Self::Info(command) => command.run(),
            Self::Plan(command) => command.run(console),
            Self::Completions { shell } => {
                // The generator panics on a write error, so it writes to memory.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut grammar(), "lsh", &mut script);
                Ok(io::stdout().write_all(&script)?)
            }
        }
    }
}
