//! `cargo xtask test` and `cargo xtask lint`.

use anyhow::Result;

use crate::process::{cargo, root, run};
use crate::{python, source};

/// Packages kept out of the workspace, so that their dependencies stay out of its lock file.
const OUTSIDERS: [&str; 3] = ["benches/criterion", "benches/lsh-rs", "fuzz"];

pub(crate) fn test() -> Result<()> {
    run(&mut cargo("test --locked"))?;
    // Every path gives the same bits, so measuring each recall again would show nothing new.
    let again = "test --locked --tests -- --skip recall --skip deliver";
    run(cargo(again).env("LSH_SIMD", "portable"))?;
    crate::theory::check()?;
    python::test_after_workspace()
}

pub(crate) fn dependencies() -> Result<()> {
    source::dependencies::check(["."].iter().chain(&OUTSIDERS).map(|folder| root().join(folder)))
}

pub(crate) fn lint() -> Result<()> {
    // Installing Python's tools leaves a core idle, so it goes on beside the compiler.
    let python = std::thread::spawn(python::lint);
    let rust = lint_rust();
    rust.and(python.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}

fn lint_rust() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    source::imports::check(&[])?;
    dependencies()?;
    run(&mut cargo("clippy --locked --workspace --all-targets --all-features -- -D warnings"))?;
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into());
    for package in OUTSIDERS {
        let manifest = format!("--manifest-path {package}/Cargo.toml");
        run(&mut cargo(&format!("fmt --check {manifest}")))?;
        let options = "--locked --all-targets";
        let mut clippy = cargo(&format!("clippy {manifest} {options} -- -D warnings"));
        run(clippy.env("CARGO_TARGET_DIR", &target))?;
    }
    crate::features::check()?;
    run(cargo("doc --locked --workspace --no-deps --all-features")
        .env("RUSTDOCFLAGS", "-D warnings"))
}
