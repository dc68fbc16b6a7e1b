//! Conversations, which are lists of messages that each have a speaker and some content.

use super::rows::Rows;

const ROLES: [&str; 5] = ["role", "from", "speaker", "author", "sender"];
const CONTENTS: [&str; 6] = ["content", "value", "text", "parts", "message", "utterance"];

fn position(known: &[&str], names: &[&str]) -> Option<usize> {
    known.iter().find_map(|known| names.iter().position(|name| name.eq_ignore_ascii_case(known)))
}

/// Which of a message's fields says who speaks.
pub(super) fn role_key(names: &[&str]) -> Option<usize> {
    position(&ROLES, names)
}

/// Which of these fields holds what is said, if they are those of a message.
pub(super) fn content_key(names: &[&str]) -> Option<usize> {
    role_key(names).and(position(&CONTENTS, names))
}

/// Adds a message to the record's text, on a line of its own. Roles are left out, so that a
/// conversation is the same whatever its format calls them.
pub(super) fn push_message(content: &str, rows: &mut Rows) {
    if !content.is_empty() {
        rows.push_text(if rows.is_record_empty() { "" } else { "\n" });
        rows.push_text(content);
    }
}
