//! Tests of the joins and the index through the public API.

mod codes;
mod common;
mod hashed;
mod index;
mod joins;
mod stored;
mod digest;
mod forecast;
mod text;
