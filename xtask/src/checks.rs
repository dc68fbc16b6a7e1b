//! `cargo xtask test` and `cargo xtask lint`.

use anyhow::Result;

use crate::process::{cargo, run};
use crate::python;

pub(crate) fn test() -> Result<()> {
    run(&mut cargo("test --locked"))?;
    run(cargo("test --locked --tests").env("LSH_SIMD", "portable"))?;
    crate::theory::check()?;
    python::test_after_workspace()
}

pub(crate) fn lint() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --locked --workspace --all-targets --all-features -- -D warnings"))?;
    crate::features::check()?;
    run(cargo("doc --locked --workspace --no-deps --all-features")
        .env("RUSTDOCFLAGS", "-D warnings"))?;
    python::lint()
}
