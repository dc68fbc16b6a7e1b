//! Tests of the example family, and of the page that shows it.

mod family;
mod page;
