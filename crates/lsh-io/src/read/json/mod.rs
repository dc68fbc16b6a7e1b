//! JSON records: objects, or bare strings or lists.

mod choice;
mod document;
mod messages;
mod path;
mod record;
mod survey;
mod text;
mod value;

pub(super) use choice::parser;
pub(super) use document::is_wrapper;
pub(super) use messages::is_chat;
#[cfg(feature = "arrow")]
pub(super) use messages::messages;
