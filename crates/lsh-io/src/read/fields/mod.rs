//! Chooses the field to compare, for every format that has fields.

mod choice;
mod columns;
mod field;
mod guess;
mod names;
mod value;

pub(super) use choice::{Choice, choose, push_joined};
pub(super) use field::{Field, Kind, is_reference};
pub(crate) use names::plain_name;
pub(super) use names::{check_unused, is_content, is_id, split_names, taken};
pub(super) use value::Value;
