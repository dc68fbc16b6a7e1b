//! A file that is one JSON object: a record, a wrapper around the records, or a table by columns.

use super::messages::is_conversation;
use super::path::Path;
use super::value::{Members, decode, elements};
use crate::ReadOptions;
use crate::error::excerpt;
use crate::read::fields::{Kind, is_content, plain_name};
use crate::stream::{Wrapped, members, value_end};

/// Whether a string under this key tells about a response or an export, and not about a record.
fn is_envelope(key: &str) -> bool {
    const WORDS: [&str; 14] = [
        "status", "object", "kind", "type", "model", "version", "next", "prev", "cursor", "token",
        "url", "date", "time", "source",
    ];
    WORDS.iter().any(|word| key.contains(word))
}

/// Whether the object that `head` starts with only wraps a list of the records. `is_line` is
/// whether the file is said to have a record on each line.
pub(in crate::read) fn is_wrapper(head: &[u8], is_line: bool, options: &ReadOptions) -> bool {
    let Some(list) = Wrapped::find(head) else { return false };
    let is_alone = value_end(head, 0).is_none_or(|end| head[end..].trim_ascii().is_empty());
    let first = value_end(head, list.start + 1).map(|end| &head[list.start + 1..end]);
    let first = String::from_utf8_lossy(first.unwrap_or_default());
    let outer: Vec<(String, bool)> = members(head, 0)
        .map(|(key, at)| (plain_name(&String::from_utf8_lossy(key)), head.get(at) == Some(&b'"')))
        .collect();
    // `data.text` leads through the list, which `data` and `data.0.text` compare as one record's.
    let is_outer = |name: &str| {
        let steps = Path::parse(name.split(',').next().unwrap_or_default()).steps;
        let Some(first) = steps.first().map(|step| plain_name(step)) else { return false };
        let leads_through = steps.get(1).is_some_and(|step| step.parse::<u32>().is_err())
            && members(head, 0).any(|(key, at)| at == list.start && key == steps[0].as_bytes())
            && !is_content(&first);
        outer.iter().any(|(key, _)| *key == first) && !leads_through
    };
    let is_own = |(key, is_text): &(String, bool)| {
        *is_text && !(list.is_usual && is_envelope(key)) || key == "id"
    };
    let is_record = options.field.as_deref().map_or_else(|| outer.iter().any(is_own), is_outer);
    let is_plausible = !is_line || list.is_usual && first.trim_start().starts_with('{');
    is_alone
        && is_plausible
        && !is_record
        && !outer.iter().any(|(key, _)| key == "columns")
        && !is_conversation(&format!("[{first}]"))
}

/// Refuses a file's only object if it holds a table, which would be compared as one record.
pub(super) fn check_lone(
    json: &str,
    options: &ReadOptions,
    kind: impl Fn(&str) -> Option<Kind>,
) -> Result<(), String> {
    let all = decode::<Members>(json).unwrap_or_default().0;
    let has = |name: &str| all.iter().any(|(key, _)| key == name);
    let keys =
        |json| Some(Vec::from_iter(decode::<Members>(json).ok()?.0.into_iter().map(|it| it.0)));
    let first_keys = all.first().and_then(|(_, json)| keys(json)).unwrap_or_default();
    let is_numbered = |key: &str| key.parse::<i64>().is_ok();
    let is_nested = (all.len() > 1 || first_keys.iter().all(|key| is_numbered(key)))
        && !first_keys.is_empty()
        && all.iter().all(|(_, json)| keys(json).as_ref() == Some(&first_keys));
    let lengths: Option<Vec<usize>> =
        all.iter().map(|(_, json)| Some(elements(json)?.len())).collect();
    let is_strings = |name: &str| kind(name) == Some(Kind::Tokens);
    let is_lists = lengths.is_some_and(|all| all.iter().all(|&len| len == all[0] && len > 1))
        && match &options.field {
            Some(name) => is_strings(name),
            None => all.iter().any(|(key, _)| is_strings(key)),
        };
    let names_a_value = options
        .field
        .as_deref()
        .is_some_and(|name| matches!(kind(name), Some(Kind::Text | Kind::Vector(_))));
    let one = "--input-format jsonl reads a line as one record";
    if !names_a_value && (has("columns") && has("data") || is_nested || is_lists) {
        return Err(format!(
            "it is one object that holds a table by its columns or its index; save it as records, \
             in pandas with orient=\"records\" ({one})"
        ));
    }
    let is_records = |json: &str| {
        elements(json).is_some_and(|all| all.len() > 1 && all[0].starts_with('{'))
            && !is_conversation(json)
    };
    let has_content = all.iter().any(|(key, json)| is_content(key) && json.starts_with('"'));
    match all.iter().find(|(_, json)| is_records(json)) {
        Some((key, _)) if options.field.is_none() && !has_content => Err(format!(
            "it is one object, whose {} may hold the records; name a field of theirs, or of the \
             object, with --field",
            excerpt(key)
        )),
        _ => Ok(()),
    }
}
