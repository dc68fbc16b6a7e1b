//! Tests, lints, benchmarks and generated docs for the workspace.

fn main() {}
