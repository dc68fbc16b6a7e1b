//! Checks that read the Rust source: circles of imports, and unused dependencies.

pub(crate) mod dependencies;
#[cfg(test)]
mod fixture;
mod graph;
pub(crate) mod imports;
mod modules;
mod resolve;
mod tokens;
