//! Testing the Python package and linting all Python, with pinned tools in `.cache/venv`.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::{built, cargo, command, output, root, run};

const PACKAGE: &str = "crates/lsh-py";

/// Runs the tests after those of the workspace. Asking for the same targets again gives every
/// dependency the same features, so that only the module itself is left to compile.
pub(crate) fn test_after_workspace() -> Result<()> {
    run(&mut cargo("build --locked --lib --tests"))?;
    pytest(&[])
}

/// Builds only what the Python tests need, and runs them.
pub(crate) fn test(arguments: &[String]) -> Result<()> {
    run(&mut cargo("build --locked --package lsh-py --package lsh-cli"))?;
    pytest(arguments)
}

pub(crate) fn lint() -> Result<()> {
    let python = environment()?;
    run(&mut tool(&python, "ruff check"))?;
    run(&mut tool(&python, "ruff format --check"))?;
    run(&mut tool(&python, "mypy"))
}

/// What a script in the package's folder prints. The module must have been built.
pub(crate) fn script(path: &str) -> Result<String> {
    output(with_package(command(environment()?))?.arg(path))
}

fn pytest(arguments: &[String]) -> Result<()> {
    run(with_package(tool(&environment()?, "pytest --quiet"))?.args(arguments))
}

/// Lets `python` import the package with the module that was last built, and find the command.
fn with_package(mut python: Command) -> Result<Command> {
    let sources = root().join(PACKAGE).join("python");
    let module =
        sources.join(if cfg!(windows) { "lshx/_native.pyd" } else { "lshx/_native.abi3.so" });
    // Writing over the old module would crash any process that has it loaded.
    if module.exists() {
        fs::remove_file(&module)?;
    }
    fs::copy(built(&format!("{DLL_PREFIX}lsh_py{DLL_SUFFIX}"))?, module)?;
    python
        .current_dir(root().join(PACKAGE))
        .env("PYTHONPATH", sources)
        .env("LSH_COMMAND", built(&format!("lsh{EXE_SUFFIX}"))?);
    Ok(python)
}

/// The interpreter of a virtual environment that holds the pinned requirements.
fn environment() -> Result<PathBuf> {
    let venv = root().join(".cache/venv");
    let python = venv.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (wanted, installed) =
        (root().join(PACKAGE).join("requirements-dev.txt"), venv.join("installed.txt"));
    // Lint and tests may both come here at once.
    fs::create_dir_all(root().join(".cache"))?;
    let lock = fs::File::create(root().join(".cache/venv.lock"))?;
    lock.lock()?;
    if !python.exists() || fs::read(&installed).ok() != Some(fs::read(&wanted)?) {
        run(command("python3").args(["-m", "venv"]).arg(&venv)).context(
            "this needs Python 3.11 or later with its venv module; `cargo test` does not",
        )?;
        let install = "pip install --quiet --disable-pip-version-check --no-compile --requirement";
        run(tool(&python, install).arg(&wanted))?;
        fs::copy(wanted, installed)?;
    }
    Ok(python)
}

/// A Python module run as a program, with `arguments` separated by spaces.
fn tool(python: &Path, arguments: &str) -> Command {
    let mut tool = command(python);
    tool.arg("-m").args(arguments.split_whitespace());
    tool
}
