//! Reads paths from tokens. A syntax tree would hide those inside macro calls.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// The segments of a path.
pub(super) type Segments = Vec<String>;

pub(super) fn flat(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

pub(super) fn word(token: Option<&TokenTree>) -> Option<String> {
    match token? {
        TokenTree::Ident(ident) => Some(ident.to_string().trim_start_matches("r#").to_owned()),
        _ => None,
    }
}

pub(super) fn is_mark(token: Option<&TokenTree>, mark: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == mark)
}

pub(super) fn group(token: Option<&TokenTree>, delimiter: Delimiter) -> Option<Vec<TokenTree>> {
    match token? {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(flat(group.stream())),
        _ => None,
    }
}

/// What follows a leading `::`.
pub(super) fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let [TokenTree::Punct(first), second, rest @ ..] = tokens else { return None };
    let is_joined = first.as_char() == ':' && first.spacing() == Spacing::Joint;
    (is_joined && is_mark(Some(second), ':')).then_some(rest)
}

/// The path that `tokens` start with, and what follows it.
pub(super) fn path(mut tokens: &[TokenTree]) -> (Segments, &[TokenTree]) {
    let mut segments = Vec::new();
    while let Some(segment) = word(tokens.first()) {
        segments.push(segment);
        tokens = &tokens[1..];
        match after_separator(tokens) {
            Some(rest) => tokens = rest,
            None => break,
        }
    }
    (segments, tokens)
}

/// Each name that the tree of a `use` binds, with its path. A glob binds `*`.
pub(super) fn bindings(prefix: &[String], tree: &[TokenTree]) -> Vec<(String, Segments)> {
    let (segments, rest) = path(after_separator(tree).unwrap_or(tree));
    let mut full = [prefix, &segments].concat();
    if let Some(branches) = group(rest.first(), Delimiter::Brace) {
        let branches = branches.split(|token| is_mark(Some(token), ','));
        let branches = branches.filter(|branch| !branch.is_empty());
        return branches.flat_map(|branch| bindings(&full, branch)).collect();
    }
    if is_mark(rest.first(), '*') {
        return vec![("*".into(), full)];
    }
    full.pop_if(|last| last == "self");
    let name = word(rest.get(1)).or_else(|| full.last().cloned());
    name.map(|name| (name, full)).into_iter().collect()
}

/// The type that an `impl` block is for, from the tokens after `impl`.
pub(super) fn implemented_type(tokens: &[TokenTree]) -> Segments {
    let (mut depth, mut start) = (0, None);
    for (at, token) in tokens.iter().enumerate() {
        let is_arrow = at > 0 && is_mark(tokens.get(at - 1), '-');
        match word(Some(token)).as_deref() {
            _ if is_mark(Some(token), '<') => depth += 1,
            _ if is_mark(Some(token), '>') && !is_arrow => depth -= 1,
            _ if depth > 0 => {}
            Some("where") => break,
            Some("for") => start = None,
            Some(_) => start = start.or(Some(at)),
            None if group(Some(token), Delimiter::Brace).is_some() => break,
            None => {}
        }
    }
    start.map(|start| path(&tokens[start..]).0).unwrap_or_default()
}
