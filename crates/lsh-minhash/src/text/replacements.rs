//! The clean form of each character alone, in tables that are filled as scripts are met.

use std::sync::OnceLock;

use lsh_simd::TwoByteTable;

use super::Normalisation;
use super::characters::{Pages, Traits};
use super::plain::Rules;

/// Up to six bytes, then their number, then the character's combining class.
#[derive(Debug, Clone, Copy)]
pub(super) struct Replacement(pub(super) [u8; 8]);

impl Replacement {
    /// A replacement is at most this many times as long as its character.
    pub(super) const GROWTH: usize = 2;
    const NONE: Self = Self([u8::MAX; 8]);

    /// `None` for a character that must be cleaned together with its neighbours.
    #[inline(always)]
    pub(super) fn length(self) -> Option<usize> {
        (self.0[6] != u8::MAX).then_some(self.0[6].into())
    }

    #[inline(always)]
    pub(super) fn combining_class(self) -> u8 {
        self.0[7]
    }

    /// Its bytes, if there are `N` and no character before it has a bearing on them.
    #[inline(always)]
    pub(super) fn in_place<const N: usize>(self) -> Option<[u8; N]> {
        self.0.first_chunk().copied().filter(|_| self.0[6..] == [N as u8, 0])
    }

    fn new(character: char, rules: Rules) -> Self {
        let (traits, options) = (Traits::of(character), rules.options);
        let loses_accent = options.strip_accents && traits.has_any(Traits::ACCENTED);
        // The marks on either side of one that is dropped may need sorting.
        if traits.has_any(Traits::COMPLEX) || loses_accent && traits.combining_class != 0 {
            return Self::NONE;
        }
        let clean = &mut Vec::new();
        if loses_accent {
            rules.apply(character.encode_utf8(&mut [0; 4]), clean);
        } else {
            rules.push(if options.keep_case { character } else { traits.lower }, clean);
        }
        if clean.len() > (Self::GROWTH * character.len_utf8()).min(6) {
            return Self::NONE;
        }
        let mut bytes = [0, 0, 0, 0, 0, 0, clean.len() as u8, traits.combining_class];
        bytes[..clean.len()].copy_from_slice(clean);
        Self(bytes)
    }
}

/// The tables for one set of rules.
pub(super) struct Replacements {
    rules: Rules,
    pages: Box<Pages<Replacement>>,
    two_bytes: OnceLock<TwoByteTable>,
}

impl Replacements {
    pub(super) fn under(rules: Rules) -> &'static Self {
        static ALL: [OnceLock<Replacements>; 16] = [const { OnceLock::new() }; 16];
        let Normalisation { keep_case, strip_punctuation, strip_accents, .. } = rules.options;
        let flags = [keep_case, strip_punctuation, strip_accents, rules.by_words];
        ALL[flags.into_iter().fold(0, |all, flag| 2 * all + usize::from(flag))].get_or_init(|| {
            Self { rules, pages: Box::new(Pages::new()), two_bytes: OnceLock::new() }
        })
    }

    #[inline(always)]
    pub(super) fn of(&self, character: char) -> Replacement {
        self.pages.get(character, |each| Replacement::new(each, self.rules))
    }

    pub(super) fn two_bytes(&self) -> &TwoByteTable {
        self.two_bytes.get_or_init(|| TwoByteTable::new(|character| self.of(character).in_place()))
    }
}
