//! How a caller identifies its records.

use lsh_core::{Points, Strings};

/// Why an id or a label was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum IdError {
    /// There are too many rows, or stored data is damaged.
    #[error(transparent)]
    Core(#[from] lsh_core::Error),
    /// The labels do not suit the records or the ids so far.
    #[error("{0}")]
    Labels(String),
    /// A name was given twice.
    #[error("the id {0:?} is used twice")]
    Duplicate(String),
    /// No record has this id or name.
    #[error("no record has the id {0:?}")]
    Unknown(String),
}

/// How the records given to an index are identified.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Labels {
    /// By consecutive numbers, from the first that the index has not used.
    #[default]
    Consecutive,
    /// By these increasing offsets from that first number, for input with gaps.
    Positions(Vec<u64>),
    /// By distinct names, as well as consecutive numbers. All of an index is named, or none.
    Names(Strings),
}

impl Labels {
    pub(super) fn check(&self, records: usize, index_is_named: bool) -> Result<(), IdError> {
        let labels = match self {
            Self::Consecutive => records,
            Self::Positions(positions) => positions.len(),
            Self::Names(names) => names.len(),
        };
        Err(IdError::Labels(match self {
            _ if labels != records => format!("{records} records have {labels} ids"),
            Self::Names(_) if index_is_named => return Ok(()),
            Self::Names(_) => "this index numbers its records, so new ones take no ids".into(),
            _ if index_is_named => "this index names its records, so new ones need ids".into(),
            Self::Positions(all) if !all.is_sorted_by(|a, b| a < b) => {
                "positions must strictly increase".into()
            }
            _ => return Ok(()),
        }))
    }

    /// How far the id of a record lies after the first that was unused.
    pub(super) fn offset(&self, record: usize) -> u64 {
        if let Self::Positions(positions) = self { positions[record] } else { record as u64 }
    }

    pub(super) fn name(&self, record: usize) -> lsh_core::Result<Option<&str>> {
        if let Self::Names(names) = self { names.point(record).map(Some) } else { Ok(None) }
    }
}
