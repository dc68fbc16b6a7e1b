//! A reader, such as `head`, that leaves before the output ends.

use std::io::{self, ErrorKind};

use anyhow::Result;

pub(crate) fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let system = match error.downcast_ref() {
        Some(lsh_auto::Error::Io(error)) => Some(error),
        _ => error.downcast_ref::<io::Error>(),
    };
    system.is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
        || error.downcast_ref().is_some_and(lsh_io::Error::is_broken_pipe)
}

/// Ends one output quietly, so that the command goes on to its others.
pub(crate) fn unless_closed(written: Result<()>) -> Result<()> {
    written.or_else(|error| if is_broken_pipe(&error) { Ok(()) } else { Err(error) })
}
