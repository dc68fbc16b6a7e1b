//! Conversations, which are lists of messages that each have a speaker and some content.

use super::rows::{Parsed, Rows};

const ROLES: [&str; 5] = ["role", "from", "speaker", "author", "sender"];
const CONTENTS: [&str; 6] = ["content", "value", "text", "parts", "message", "utterance"];

const SYSTEM_ROLES: [&str; 2] = ["system", "developer"];
const TURN_ROLES: [&str; 7] = ["user", "assistant", "human", "gpt", "model", "bot", "ai"];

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

fn is_system(role: &str) -> bool {
    position(&SYSTEM_ROLES, &[role]).is_some()
}

/// Whether a role is one in a chat, rather than the author of a post.
pub(super) fn is_chat_role(role: &str) -> bool {
    is_system(role) || position(&TURN_ROLES, &[role]).is_some()
}

/// Refuses conversations in the field `name` that would be alike for their system prompts alone.
/// `messages` has the role and the length of each.
pub(super) fn check_prompts(name: &str, messages: &[(String, usize)]) -> Parsed {
    let (whole, dot) = if name.is_empty() { ("content", "") } else { (name, ".") };
    let (mut bytes, mut roles) = ([0, 0], Vec::new());
    for (role, len) in messages {
        bytes[usize::from(is_system(role))] += len;
        let path = format!("{name}{dot}{}", role.escape_debug());
        if !is_system(role) && roles.len() < 4 && !roles.contains(&path) {
            roles.push(path);
        }
    }
    if bytes[1] <= bytes[0] || roles.is_empty() {
        return Ok(());
    }
    Err(format!(
        "system prompts make up most of its conversations; give --field {whole} to compare them \
         too, or --field {} to leave them out",
        roles.join(",")
    ))
}
