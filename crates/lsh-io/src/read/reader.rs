//! What each format implements to be read.

use super::collector::Collector;
use crate::layout::Layout;
use crate::stream::Stream;
use crate::{Format, Result};

/// Reads the files of one format, or of a few that are alike.
pub(crate) trait Reader: Sync {
    /// Hands the records of one file to `collector`, and returns what the format's writer needs to
    /// copy them. `format` is `None` if neither the user, the name nor the first bytes give it.
    fn read(
        &self,
        stream: Stream,
        format: Option<Format>,
        collector: &mut Collector,
    ) -> Result<Layout>;
}
