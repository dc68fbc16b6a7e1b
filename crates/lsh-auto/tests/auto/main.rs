//! Tests of the joins and the index through the public API.

mod budgets;
mod cells;
mod codes;
mod common;
mod containment;
mod digest;
mod dot;
mod failed_changes;
mod families;
mod fixtures;
mod folded;
mod forecast;
mod format_2;
mod hashed;
mod index;
mod joins;
mod listed;
mod neighbours;
mod observers;
mod segments;
mod stored;
mod text;
mod tfidf;
mod ties;
mod weighted;
