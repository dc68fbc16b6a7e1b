//! The `lsh` command, run as users run it.

mod common;
mod containment;
mod indexes;
mod joins;
#[cfg(unix)]
mod manual;
#[cfg(unix)]
mod matching;
mod overlaps;
mod plan;
mod released;
mod report;
#[cfg(unix)]
mod writers;
