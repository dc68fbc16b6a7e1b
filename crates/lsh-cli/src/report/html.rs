//! Users' text as HTML that stays text.

/// `text` without markup, and without the characters that hide or reorder their neighbours.
pub(super) fn escape(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            _ if character.is_whitespace() => html.push(' '),
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => html.push('\u{FFFD}'),
            _ if character.is_control() => html.push('\u{FFFD}'),
            _ => html.push(character),
        }
    }
    html
}

/// At most the first `characters` of `text`, escaped, with a sign if there are more.
pub(super) fn start(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => escape(&text[..end]) + GAP,
        None => escape(text),
    }
}

/// Stands for text that is left out.
pub(super) const GAP: &str = "<i> … </i>";
