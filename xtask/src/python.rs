//! Testing the Python package and linting all Python, with pinned tools in `.cache`.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::{beside, built, cargo, command, output, root, run};

const PACKAGE: &str = "crates/lsh-py";

/// A folder in `.cache`, and the requirements of the virtual environment there.
type Environment = (&'static str, &'static str);

const NEWEST: Environment = ("venv", "requirements-dev.txt");
const OLDEST: Environment = ("venv-oldest", "requirements-oldest.txt");

/// The tests of what other libraries hand to the package.
const DATA_TESTS: &str = "tests/test_data.py tests/test_ids.py tests/test_tables.py";

/// Runs the tests with the module and the command that have been built.
pub(crate) fn test_built() -> Result<()> {
    place_module()?;
    let test = |libraries: Environment, files: &str| {
        let mut tests = tool(&environment(libraries)?, "pytest --quiet -p no:cacheprovider");
        let printed = report(with_package(&mut tests)?.args(files.split_whitespace()))?;
        eprintln!("Python, with {}:\n{printed}", libraries.1);
        Ok(())
    };
    beside(|| test(OLDEST, DATA_TESTS), || test(NEWEST, ""))
}

/// What the tests print, which is held back so that it does not mix with that of others.
fn report(tests: &mut Command) -> Result<String> {
    let done = tests.output().with_context(|| format!("cannot run {tests:?}"))?;
    let printed = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
    ensure!(done.status.success(), "{tests:?} failed:\n{printed}");
    Ok(printed)
}

/// Builds only what the Python tests need, and runs them.
pub(crate) fn test(arguments: &[String]) -> Result<()> {
    run(&mut cargo("build --locked --package lsh-py --package lsh-cli"))?;
    place_module()?;
    pytest(arguments)
}

pub(crate) fn lint() -> Result<()> {
    let python = environment(NEWEST)?;
    run(&mut tool(&python, "ruff check"))?;
    run(&mut tool(&python, "ruff format --check"))?;
    run(&mut tool(&python, "mypy"))
}

/// What a script in the package's folder prints. The module must have been built.
pub(crate) fn script(path: &str) -> Result<String> {
    place_module()?;
    output(with_package(&mut command(environment(NEWEST)?))?.arg(path))
}

fn pytest(arguments: &[String]) -> Result<()> {
    run(with_package(&mut tool(&environment(NEWEST)?, "pytest --quiet"))?.args(arguments))
}

/// Puts the module that was last built into the package.
fn place_module() -> Result<()> {
    let name = if cfg!(windows) { "_native.pyd" } else { "_native.abi3.so" };
    let module = root().join(PACKAGE).join("python/lshx").join(name);
    // Writing over the old module would crash any process that has it loaded.
    if module.exists() {
        fs::remove_file(&module)?;
    }
    fs::copy(built(&format!("{DLL_PREFIX}lsh_py{DLL_SUFFIX}"))?, module)?;
    Ok(())
}

/// Lets `python` import the package, and find the command.
fn with_package(python: &mut Command) -> Result<&mut Command> {
    Ok(python
        .current_dir(root().join(PACKAGE))
        .env("PYTHONPATH", root().join(PACKAGE).join("python"))
        .env("LSH_COMMAND", built(&format!("lsh{EXE_SUFFIX}"))?))
}

/// The interpreter of a virtual environment that holds the pinned requirements.
fn environment((folder, requirements): Environment) -> Result<PathBuf> {
    let venv = root().join(".cache").join(folder);
    let python = venv.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (wanted, installed) = (root().join(PACKAGE).join(requirements), venv.join("installed.txt"));
    // Lint and tests may both come here at once.
    fs::create_dir_all(root().join(".cache"))?;
    let lock = fs::File::create(venv.with_extension("lock"))?;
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
