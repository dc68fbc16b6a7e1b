//! `cargo xtask pin`: records what a release offers, for the checks in `compat/`.

mod command;
mod names;
mod rust;
mod rustdoc;
mod syntax;

use std::fs;

use anyhow::{Result, ensure};
use clap::Args;

use crate::process::{cargo, root, run};

#[derive(Debug, Args)]
pub(crate) struct Pin {
    /// What to call the release that is checked out.
    release: String,
}

impl Pin {
    pub(crate) fn run(self) -> Result<()> {
        let folder = root().join("compat/releases").join(&self.release);
        ensure!(!folder.exists(), "{} exists, and a pin is never rewritten", folder.display());
        let mut files = rustdoc::modules()?;
        run(&mut cargo("build --locked --lib --bins"))?;
        let signatures = crate::python::script("tests/signatures.py")?;
        files.push(("python.jsonl".into(), signatures));
        files.push(("command.tsv".into(), command::describe()?));
        fs::create_dir_all(&folder)?;
        files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))?;
        eprintln!("Now name {}/mod.rs in compat/src/lib.rs.", folder.display());
        Ok(())
    }
}
