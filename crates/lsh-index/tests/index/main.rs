//! Tests of the scan, tables, forest and ladder through the public API.

mod adaptive;
mod codes;
mod compact;
mod forest;
mod hubs;
mod ladder;
mod scan;
mod sparse;
mod stored;
mod tables;
