//! Nested values as JSON, so that they are judged as they would be in a JSON file.

use arrow_schema::{DataType, Field};

use crate::columnar::{Cell, Spelling};
use crate::read::chat;
use crate::read::json::messages;

/// The numbers of a list, or of a list of lists, as one list.
pub(super) fn flat(list: Cell) -> String {
    format!("[{}]", of(Some(list)).replace(['[', ']'], ""))
}

/// Null members are left out, since a struct has all those that any record had.
fn of(cell: Option<Cell>) -> String {
    let Some(cell) = cell else { return "null".into() };
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    if let DataType::Struct(members) = cell.kind() {
        let members = members.iter().enumerate().filter_map(|(at, member)| {
            Some(format!("{}:{}", quoted(member.name()), of(Some(cell.nth(at)?))))
        });
        return format!("{{{}}}", Vec::from_iter(members).join(","));
    }
    if let Some(items) = cell.items() {
        return format!("[{}]", Vec::from_iter(items.cells().map(of)).join(","));
    }
    let text =
        cell.spelt(&Field::new("", cell.kind().clone(), true), Spelling::Value).unwrap_or_default();
    if cell.number().is_some_and(f64::is_finite) { text.into() } else { quoted(&text) }
}

/// The role and the text of each message of a conversation.
pub(super) fn contents(conversation: Cell, each: &mut dyn FnMut(&str, &str)) -> Result<(), String> {
    let Some(all) = conversation.items() else { return Ok(()) };
    let DataType::Struct(members) = all.array.data_type() else { return Ok(()) };
    let names: Vec<&str> = members.iter().map(|member| &**member.name()).collect();
    let content = chat::content_key(&names).unwrap_or(0);
    let role = chat::role_key(&names).unwrap_or(0);
    for message in all.cells() {
        let message = message.ok_or("a message is null")?;
        let role = message.nth(role).and_then(Cell::text).transpose()?.unwrap_or_default();
        let members = || (0..names.len()).filter_map(|at| message.nth(at));
        if members().any(|member| member.kind().is_nested()) {
            let json = format!("[{}]", of(Some(message)));
            // A message may have no content at all.
            messages(&json)
                .unwrap_or_default()
                .iter()
                .for_each(|message| each(role, &message.text()));
        } else if let Some(text) = message.nth(content).and_then(Cell::text) {
            each(role, text?);
        }
    }
    Ok(())
}
