//! Tests, lints, benchmarks and generated docs for the workspace.

mod bench;
mod chart;
mod checks;
mod features;
mod markdown;
mod packages;
mod pin;
mod platforms;
mod process;
mod python;
mod source;
mod theory;

use clap::Parser;

/// Tasks for working on the workspace.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run every test: Rust, its hash values again on the portable kernels, the theory page and Python.
    Test,
    /// Run only the Python tests.
    Python {
        /// Arguments for pytest.
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Check formatting, imports, dependencies, lints and types.
    Lint,
    /// Check each crate with each feature alone, and the API docs.
    Features,
    /// Check only that no crate has a circle of imports among its files.
    Imports {
        /// The packages to check, in place of all.
        packages: Vec<String>,
    },
    /// Check only that every declared dependency is used.
    Dependencies,
    /// Type-check the command and the Python module for macOS and Windows.
    Platforms,
    /// Measure speed, memory and recall beside other libraries, and write docs/benchmarks.md.
    Bench(bench::Bench),
    /// Measure the families and indexes against the theory, and write docs/theory.md.
    Theory(theory::Theory),
    /// Record the Rust items, flags, columns and Python signatures of a release in compat/.
    Pin(pin::Pin),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test => checks::test(),
        Task::Python { arguments } => python::test(&arguments),
        Task::Lint => checks::lint(),
        Task::Features => checks::features_and_docs(),
        Task::Imports { packages } => source::imports::check(&packages),
        Task::Dependencies => checks::dependencies(),
        Task::Platforms => platforms::check(),
        Task::Bench(bench) => bench.run(),
        Task::Theory(theory) => theory.run(),
        Task::Pin(pin) => pin.run(),
    }
}
