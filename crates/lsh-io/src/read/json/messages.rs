//! Conversations in JSON, as OpenAI, Anthropic, Gemini and ShareGPT lay them out.

use std::borrow::Cow;

use super::value::{Members, decode, elements, scalar};
use crate::error::excerpt;
use crate::read::chat;

pub(in crate::read) struct Message<'a> {
    pub(super) role: Cow<'a, str>,
    /// What is said, and the JSON of what is no text, such as an image or the call of a tool.
    parts: Vec<Cow<'a, str>>,
}

impl<'a> Message<'a> {
    pub(super) fn parse(json: &'a str) -> Option<Self> {
        let members = decode::<Members>(json).ok()?.0;
        let names: Vec<&str> = members.iter().map(|(key, _)| &**key).collect();
        let role = scalar(members[chat::role_key(&names)?].1).ok()?;
        let is_call = |key: &str| ["tool_calls", "function_call"].contains(&key);
        let calls = members.iter().filter(|(key, _)| is_call(key)).map(|&(_, json)| json);
        let content = chat::content_key(&names).map(|at| members[at].1);
        let all: Vec<&str> = content.into_iter().chain(calls).collect();
        let parts = all.iter().flat_map(|&json| elements(json).unwrap_or(vec![json])).map(part);
        (!all.is_empty()).then(|| Self { role, parts: parts.filter(|it| !it.is_empty()).collect() })
    }

    pub(in crate::read) fn text(&self) -> String {
        self.parts.join("\n")
    }
}

fn part(json: &str) -> Cow<'_, str> {
    let text = || {
        let members = decode::<Members>(json).ok()?.0;
        let &(_, text) = members.iter().find(|(key, text)| key == "text" && *text != "null")?;
        scalar(text).ok()
    };
    scalar(json).ok().or_else(text).unwrap_or(json.into())
}

pub(super) fn is_conversation(json: &str) -> bool {
    elements(json)
        .is_some_and(|all| all.first().is_some_and(|first| Message::parse(first).is_some()))
}

/// Whether a list is surely one conversation, and not a page of posts that each have an author.
pub(in crate::read) fn is_chat(json: &[u8]) -> bool {
    let all = str::from_utf8(json).ok().and_then(elements).unwrap_or_default();
    let has_speaker = |json| {
        decode::<Members>(json).is_ok_and(|all| all.0.iter().any(|(key, _)| key == "speaker"))
    };
    all.into_iter().take(3).any(|json| {
        Message::parse(json).is_some_and(|it| chat::is_chat_role(&it.role) || has_speaker(json))
    })
}

/// The messages of a list, or of a null, which has none.
pub(in crate::read) fn messages(json: &str) -> Result<Vec<Message<'_>>, String> {
    let all = if json == "null" { Some(Vec::new()) } else { elements(json) };
    let all = all.ok_or_else(|| format!("{} is not a list of messages", excerpt(json)))?;
    let parse = |json| {
        Message::parse(json).ok_or_else(|| format!("{} lacks a role or its content", excerpt(json)))
    };
    all.into_iter().map(parse).collect()
}
