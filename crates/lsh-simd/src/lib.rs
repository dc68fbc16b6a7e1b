#![doc = include_str!("../README.md")]
#![allow(unsafe_code)]

mod backend;

pub use backend::{Backend, UnknownBackend, prefetch};
