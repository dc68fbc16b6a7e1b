//! Finds a field within a JSON record.

use std::borrow::Cow;

use super::messages::Message;
use super::value::{Members, decode, elements, scalar, unwrapped};
use crate::read::fields::plain_name;

/// The steps to a field. In a list, a step is a position from 0, the role of some messages, or a key
/// of each element. The last two give their texts as one.
#[derive(Debug, Clone)]
pub(super) struct Path {
    pub(super) steps: Vec<String>,
    /// Whether a key in another case is another field.
    pub(super) is_exact: bool,
}

impl Path {
    /// From `a.b`, `a.0.b`, `a[0].b` or `a[].b`.
    pub(super) fn parse(name: &str) -> Self {
        let steps = name.split(['.', '[', ']']).map(str::trim).filter(|step| !step.is_empty());
        Self { steps: steps.map(String::from).collect(), is_exact: false }
    }

    pub(super) fn name(&self) -> String {
        self.steps.join(".")
    }

    pub(super) fn within<'a>(&self, members: &Members<'a>) -> Option<Cow<'a, str>> {
        self.member(members, &self.steps)
    }

    pub(super) fn find<'a>(&self, json: &'a str) -> Option<Cow<'a, str>> {
        self.descend(json, &self.steps)
    }

    fn member<'a>(&self, members: &Members<'a>, steps: &[String]) -> Option<Cow<'a, str>> {
        let (name, inner) = steps.split_first()?;
        let members = || members.0.iter().rev();
        let alike =
            || members().find(|(key, _)| !self.is_exact && plain_name(key) == plain_name(name));
        self.descend(members().find(|(key, _)| key == name).or_else(alike)?.1, inner)
    }

    fn descend<'a>(&self, json: &'a str, steps: &[String]) -> Option<Cow<'a, str>> {
        let (Some((name, inner)), false) = (steps.split_first(), json == "null") else {
            return Some(unwrapped(json).into());
        };
        let Some(all) = elements(json) else { return self.member(&decode(json).ok()?, steps) };
        if let Ok(position) = name.parse::<usize>() {
            return self.descend(all.get(position)?, inner);
        }
        let text = |json: &str| match Message::parse(json) {
            Some(message) if message.role.eq_ignore_ascii_case(name) || name == "content" => {
                Some(message.text())
            }
            _ => Some(scalar(&self.member(&decode(json).ok()?, steps)?).ok()?.into_owned()),
        };
        let texts: Vec<String> =
            all.into_iter().filter_map(text).filter(|it| !it.is_empty()).collect();
        let joined = Some(texts.join("\n")).filter(|text| !text.is_empty());
        Some(serde_json::Value::from(joined).to_string().into())
    }
}
