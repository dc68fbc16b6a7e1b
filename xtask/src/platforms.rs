//! Type-checks the command and the Python module for macOS and Windows, without building them.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::{cargo, command, output, root, run};

const TARGETS: [&str; 2] = ["aarch64-apple-darwin", "x86_64-pc-windows-msvc"];
/// The first release from the workspace's own on for which conda-forge has both standard libraries.
const CONDA_RUST: &str = "1.96.0";
/// Their build scripts would need a C compiler for the target, and nothing is linked.
const C_LIBRARIES: [&str; 2] = ["lzma", "zstd"];

pub(crate) fn check() -> Result<()> {
    let mut check = cargo("check --locked --package lsh-cli --package lsh-py");
    if !TARGETS.iter().all(|target| has_standard_library(target)) {
        let rustc = conda_rustc().with_context(|| {
            format!("this needs micromamba, or `rustup target add {}`", TARGETS.join(" "))
        })?;
        check.env("RUSTC", rustc);
    }
    for target in TARGETS {
        check.args(["--target", target]);
        for library in C_LIBRARIES {
            check.arg(format!("--config=target.{target}.{library}.rustc-link-lib=[]"));
        }
    }
    // A folder of its own keeps another compiler's build scripts from displacing the usual ones.
    run(check
        .env("CARGO_TARGET_DIR", root().join("target/platforms"))
        .env("RUSTFLAGS", "-D warnings"))
}

fn has_standard_library(target: &str) -> bool {
    output(command("rustc").args(["--print", "target-libdir", "--target", target]))
        .is_ok_and(|folder| Path::new(folder.trim()).exists())
}

fn conda_rustc() -> Result<PathBuf> {
    let folder = root().join(format!(".cache/rust-{CONDA_RUST}"));
    let rustc = folder.join("bin/rustc");
    if !rustc.exists() {
        let host = output(command("rustc").args(["--print", "host-tuple"]))?;
        let libraries = [host.trim()].into_iter().chain(TARGETS);
        run(micromamba(&folder)
            .arg(format!("rust={CONDA_RUST}"))
            .args(libraries.map(|target| format!("rust-std-{target}={CONDA_RUST}"))))?;
    }
    Ok(rustc)
}

fn micromamba(folder: &Path) -> Command {
    let mut create = command("micromamba");
    create.args("create --quiet --yes --no-deps --channel conda-forge --prefix".split(' '));
    create.arg(folder);
    create
}
