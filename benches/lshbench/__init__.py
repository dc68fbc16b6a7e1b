"""Data set recipes, peer drivers and the suites that `cargo xtask bench` runs."""
