//! Uses every public item of every release, so it stops compiling when one is lost or changed.

#![forbid(unsafe_code)]
// The generated code is never called, and is not written to be read.
#![allow(warnings, clippy::all)]
#[rustfmt::skip]
#[path = "../releases/720f583/mod.rs"]
mod release_720f583;
