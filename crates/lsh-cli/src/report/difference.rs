//! Short views of two texts of any length, with their differences marked.

use std::borrow::Cow;

use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::html::{GAP, escape};

/// The units of each text that are compared, from just before the first difference.
pub(super) const WINDOW: usize = 2000;

/// A longer word is cut into several units.
const WORD_CHARACTERS: usize = 40;

/// About how many characters of each text are shown, and of them in one unbroken stretch.
const VIEW_CHARACTERS: usize = 900;
const STRETCH_CHARACTERS: usize = 240;

/// What is compared as one.
#[derive(Debug, Clone, Copy)]
pub(super) enum Unit {
    Word { keep_case: bool },
    Character,
}

impl Unit {
    /// Words carry the white space after them.
    pub(super) fn split(self, mut text: &str) -> impl Iterator<Item = &str> {
        // Scripts from Thai to Han are written without spaces, but for these blocks.
        let is_letter = |c: char| {
            c.is_alphanumeric() && matches!(c, ..'\u{E00}' | '\u{1E00}'..'\u{2000}' | '가'..='힣')
        };
        std::iter::from_fn(move || {
            let mut len = text.chars().next()?.len_utf8();
            if let Self::Word { .. } = self {
                let letters = text.chars().take(WORD_CHARACTERS).take_while(|&c| is_letter(c));
                len = len.max(letters.map(char::len_utf8).sum());
                len = text.len() - text[len..].trim_start().len();
            }
            let unit;
            (unit, text) = text.split_at(len);
            Some(unit)
        })
    }

    pub(super) fn key(self, unit: &str) -> Cow<'_, str> {
        match self {
            Self::Word { keep_case: false } => unit.trim_end().to_lowercase().into(),
            Self::Word { keep_case: true } => unit.trim_end().into(),
            Self::Character => unit.into(),
        }
    }
}

/// The two texts as HTML. What only one of them has is within `<mark>`.
pub(super) fn marked(texts: [&str; 2], unit: Unit) -> [String; 2] {
    let texts = texts.map(|text| if let Unit::Character = unit { text } else { text.trim() });
    let [a, b] = texts.map(|text| unit.split(text).map(|piece| unit.key(piece)));
    let common = a.zip(b).take_while(|(a, b)| a == b).count();
    let skipped = if common > WINDOW / 2 { common - WORD_CHARACTERS } else { 0 };
    let mut rests = texts.map(|text| unit.split(text).skip(skipped));
    let windows: [Vec<&str>; 2] = rests.each_mut().map(|rest| rest.take(WINDOW).collect());
    let is_cut = rests.each_mut().map(|rest| rest.next().is_some());
    let keys: [Vec<_>; 2] = windows.each_ref().map(|all| all.iter().map(|u| unit.key(u)).collect());
    let mut edits = capture_diff_slices(Algorithm::Myers, &keys[0], &keys[1]);
    // Where a window ends, the difference is only that one text got further than the other.
    if is_cut.contains(&true) && edits.iter().filter(|e| e.tag() != DiffTag::Equal).count() > 1 {
        edits.pop_if(|edit| edit.tag() != DiffTag::Equal);
    }

    let mut views = [(); 2].map(|()| String::from(if skipped > 0 { GAP } else { "" }));
    let (mut shown, mut ends) = (0, [0; 2]);
    for edit in edits {
        if shown > VIEW_CHARACTERS {
            break;
        }
        let (tag, in_a, in_b) = edit.as_tag_tuple();
        let mut longest = 0;
        for (side, range) in [in_a, in_b].into_iter().enumerate().filter(|(_, r)| !r.is_empty()) {
            ends[side] = range.end;
            let (html, characters) = abridged(&windows[side][range].concat());
            longest = longest.max(characters);
            views[side] +=
                &if tag == DiffTag::Equal { html } else { format!("<mark>{html}</mark>") };
        }
        shown += longest;
    }
    for side in (0..2).filter(|&side| is_cut[side] || ends[side] < windows[side].len()) {
        views[side] += GAP;
    }
    views
}

/// A stretch as HTML, without its middle if it is long, and the characters that remain.
fn abridged(text: &str) -> (String, usize) {
    let characters = text.chars().count();
    if characters <= STRETCH_CHARACTERS {
        return (escape(text), characters);
    }
    let kept = STRETCH_CHARACTERS / 3;
    let offset = |nth| text.char_indices().nth(nth).map_or(0, |(offset, _)| offset);
    (escape(&text[..offset(kept)]) + GAP + &escape(&text[offset(characters - kept)..]), 2 * kept)
}
