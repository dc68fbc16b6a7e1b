//! `cargo xtask test` and `cargo xtask lint`.

use anyhow::Result;

use crate::process::{beside, cargo, root, run};
use crate::{python, source};

/// Packages kept out of the workspace, so that their dependencies stay out of its lock file.
const OUTSIDERS: [&str; 3] = ["benches/criterion", "benches/lsh-rs", "fuzz"];

/// The tests that run again on the portable kernels: those of each family's hash values, and those
/// that open stored files. `lsh-simd` compares every kernel with its portable twin in any case.
const PORTABLE: [&str; 2] = [
    "--test angular --test edit --test euclid --test hamming --test minhash -- --skip recall",
    "--test auto -- fixtures format",
];

pub(crate) fn test() -> Result<()> {
    // Asking for the targets of `cargo test` gives each dependency the features that it has there.
    run(&mut cargo("build --locked --lib --tests"))?;
    // Python and Spark leave a core idle much of the time.
    beside(python::test_built, || {
        run(&mut cargo("test --locked"))?;
        for tests in PORTABLE {
            run(cargo(&format!("test --locked {tests}")).env("LSH_SIMD", "portable"))?;
        }
        crate::theory::check()
    })
}

pub(crate) fn dependencies() -> Result<()> {
    source::dependencies::check(["."].iter().chain(&OUTSIDERS).map(|folder| root().join(folder)))
}

pub(crate) fn lint() -> Result<()> {
    // Installing Python's tools leaves a core idle, so it goes on beside the compiler.
    beside(python::lint, lint_rust)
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
    Ok(())
}

/// These check the same crates many times over, for which CI has no time.
pub(crate) fn features_and_docs() -> Result<()> {
    crate::features::check()?;
    // With the examples come the features that clippy saw, so no dependency is checked again.
    run(cargo("doc --locked --workspace --lib --examples --no-deps --all-features")
        .env("RUSTDOCFLAGS", "-D warnings"))
}
