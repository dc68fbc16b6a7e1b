//! Tests of the joins and the index through the public API.

mod codes;
mod text;
