//! The `lsh` command.

#![forbid(unsafe_code)]

mod args;
mod commands;
mod console;
mod curve;
mod index_file;
mod input;
mod matching;
mod outcome;
mod pipe;
mod report;
mod results;

use std::io::{self, Write};
use std::num::NonZero;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};

use crate::commands::Command;
use crate::console::Console;
use crate::pipe::is_broken_pipe;

const EXAMPLES: &str = "Examples:
  lsh pairs articles.txt
  lsh dedup articles.jsonl -o unique.jsonl
  lsh build vectors.npy -o vectors.lsh
  lsh query vectors.lsh queries.npy -k 10 --recall 0.95";

/// Finds near neighbours and close pairs in text, vectors and bit codes.
///
/// Name a distance and a recall. Every parameter is chosen for you, and every answer is verified.
#[derive(Debug, Parser)]
#[command(name = "lsh", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The number of threads [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "Running")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Leave out progress, the plan and the summary
    #[arg(long, short, global = true, help_heading = "Running")]
    quiet: bool,
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_broken_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            // Nothing more can be done if standard error is closed.
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::from(if is_usage(&error) { 2 } else { 1 })
        }
    }
}

fn run(cli: Cli) -> Result<()> {
    let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
    // The main thread joins the pool, so that one thread means one.
    rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.map_or_else(cores, usize::from))
        .use_current_thread()
        .build_global()
        .context("cannot start the threads")?;
    let console = Console::new(cli.quiet);
    let outcome = cli.command.run(&console, Cli::command);
    console.end_stage();
    outcome
}

fn is_usage(error: &anyhow::Error) -> bool {
    use lsh_auto::Error::{Core, Usage};
    use lsh_core::Error::Parameter;
    matches!(error.downcast_ref(), Some(Usage(_) | Core(Parameter { .. })))
        || matches!(error.downcast_ref(), Some(Parameter { .. }))
        || matches!(error.downcast_ref(), Some(lsh_io::Error::Usage(_)))
}
