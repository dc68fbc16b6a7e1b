//! Installs the pinned peers and builds the programs that the suites time.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::Suite;
use crate::process::{cargo, command, root, run};

pub(super) struct Setup {
    cache: PathBuf,
    python: PathBuf,
    target: PathBuf,
}

impl Setup {
    pub(super) fn new(cache: &Path) -> Result<Self> {
        let own_path = std::env::current_exe()?;
        let target = own_path.ancestors().nth(2).context("xtask is not in a target folder")?;
        let python = cache.join("venv/bin/python");
        let setup = Self { cache: cache.to_owned(), python, target: target.to_owned() };
        if !setup.python.exists() {
            run(command("python3").args(["-m", "venv"]).arg(cache.join("venv")))?;
        }
        setup.install(&["--requirement", "benches/requirements.txt"])?;
        setup.build("--package lsh-cli --package lsh-bench-driver")?;
        Ok(setup)
    }

    /// Builds what only `suite` needs.
    pub(super) fn provide(&self, suite: Suite) -> Result<()> {
        match suite {
            Suite::Recall => self.build("--package lsh-bench-recall"),
            Suite::VectorPeers => self.build("--manifest-path benches/lsh-rs/Cargo.toml"),
            Suite::Sketches => self.build("--manifest-path benches/criterion/Cargo.toml"),
            Suite::Python => self.install(&["./crates/lsh-py"]),
            Suite::Spark => self.install(&["./crates/lsh-py[spark]", "pyspark==4.3.0"]),
            _ => Ok(()),
        }
    }

    /// The Python harness, still without its suite.
    pub(super) fn harness(&self) -> Command {
        let mut python = command(&self.python);
        python.current_dir(root().join("benches")).args(["-m", "lshbench"]);
        python.arg("--cache").arg(&self.cache).arg("--programs").arg(self.target.join("release"));
        python
    }

    fn install(&self, what: &[&str]) -> Result<()> {
        let pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
        run(command(&self.python).args(pip).args(what))
    }

    fn build(&self, what: &str) -> Result<()> {
        run(cargo(&format!("build --release --locked {what} --target-dir")).arg(&self.target))
    }
}
