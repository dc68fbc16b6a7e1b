//! A file that is one JSON object: a record, a wrapper around the records, or a table by columns.

use super::messages::is_conversation;
use super::value::{Members, decode, elements};
use crate::ReadOptions;
use crate::error::excerpt;
use crate::read::fields::{Kind, is_content, plain_name};
use crate::stream::{Wrapped, members, value_end};

/// Whether the object that `head` starts with only wraps a list of the records.
pub(in crate::read) fn is_wrapper(head: &[u8], options: &ReadOptions) -> bool {
    let Some(list) = Wrapped::find(head) else { return false };
    let is_alone = value_end(head, 0).is_none_or(|end| head[end..].trim_ascii().is_empty());
    let first = value_end(head, list.start + 1).map(|end| &head[list.start + 1..end]);
    let first = String::from_utf8_lossy(first.unwrap_or_default());
    let outer: Vec<(String, bool)> = members(head, 0)
        .map(|(key, at)| (plain_name(&String::from_utf8_lossy(key)), head.get(at) == Some(&b'"')))
        .collect();
    let is_outer = |name: &str| {
        let step = plain_name(name.split(['.', '[', ',']).next().unwrap_or_default());
        outer.iter().any(|(key, _)| *key == step)
    };
    let is_record = match &options.field {
        Some(name) => is_outer(name),
        None => outer.iter().any(|(key, is_text)| *is_text && (is_content(key) || !list.is_usual)),
    };
    is_alone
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
