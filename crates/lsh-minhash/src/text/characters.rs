//! What cleaning needs to know about a character, in a table that is filled as scripts are met.

use std::iter::once;
use std::sync::OnceLock;

use unicode_normalization::char::{canonical_combining_class, decompose_canonical};
use unicode_normalization::{IsNormalized, is_nfc_quick};
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};

const PAGE: usize = 256;
const PAGES: usize = char::MAX as usize / PAGE + 1;

/// A value for each character, computed a page at a time when first asked for.
pub(super) struct Pages<T>([OnceLock<Box<[T; PAGE]>>; PAGES]);

impl<T: Copy> Pages<T> {
    pub(super) const fn new() -> Self {
        Self([const { OnceLock::new() }; PAGES])
    }

    #[inline(always)]
    pub(super) fn get(&self, character: char, compute: impl Fn(char) -> T) -> T {
        let (page, offset) = (character as usize / PAGE, character as usize % PAGE);
        match self.0[page].get() {
            Some(values) => values[offset],
            None => self.fill(page, &compute)[offset],
        }
    }

    #[cold]
    fn fill(&self, page: usize, compute: &dyn Fn(char) -> T) -> &[T; PAGE] {
        let character = |offset| char::from_u32((page * PAGE + offset) as u32).unwrap_or_default();
        self.0[page].get_or_init(|| Box::new(std::array::from_fn(|at| compute(character(at)))))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Traits {
    /// The first character of its lower-case form.
    pub(super) lower: char,
    pub(super) combining_class: u8,
    flags: u8,
}

impl Traits {
    /// NFC or lower-casing may do more than replace it with `lower`.
    pub(super) const COMPLEX: u8 = 1;
    /// It is, or holds, an accent.
    pub(super) const ACCENTED: u8 = 2;
    pub(super) const SPACE: u8 = 4;
    pub(super) const PUNCTUATION: u8 = 8;
    /// Its script is written without spaces.
    pub(super) const UNSPACED: u8 = 16;

    #[inline]
    pub(super) fn of(character: char) -> Self {
        static TABLE: Pages<Traits> = Pages::new();
        TABLE.get(character, Self::look_up)
    }

    fn look_up(character: char) -> Self {
        let lower = lower_case(character).next().unwrap_or(character);
        let composed = |character| is_nfc_quick(once(character)) == IsNormalized::Yes;
        let simple = composed(character) && composed(lower) && lower_case(character).count() == 1;
        let mut accented = false;
        decompose_canonical(character, |part| accented |= is_accent(part));
        let punctuation = character.is_ascii_punctuation()
            || character.general_category_group() == GeneralCategoryGroup::Punctuation;
        let flags = [
            (!simple, Self::COMPLEX),
            (accented, Self::ACCENTED),
            (character.is_whitespace(), Self::SPACE),
            (punctuation, Self::PUNCTUATION),
            (is_unspaced(character), Self::UNSPACED),
        ];
        Self {
            lower,
            combining_class: canonical_combining_class(character),
            flags: flags.iter().filter(|(set, _)| *set).map(|(_, flag)| flag).sum(),
        }
    }

    #[inline]
    pub(super) fn has_any(self, flags: u8) -> bool {
        self.flags & flags != 0
    }

    /// Whether the text before this character can be normalised without seeing it.
    #[inline]
    pub(super) fn starts_segment(self) -> bool {
        self.combining_class == 0 && !self.has_any(Self::COMPLEX)
    }
}

/// Both small sigmas become one, so that no character's form depends on its neighbours.
pub(super) fn lower_case(character: char) -> impl Iterator<Item = char> {
    character.to_lowercase().map(|lower| if lower == 'ς' { 'σ' } else { lower })
}

pub(super) fn is_accent(character: char) -> bool {
    let in_block = matches!(
        u32::from(character),
        0x0300..=0x036f | 0x1ab0..=0x1aff | 0x1dc0..=0x1dff | 0xfe20..=0xfe2f // diacritics
        | 0x0591..=0x05c7 // Hebrew
        | 0x064b..=0x065f | 0x0670 // Arabic
    );
    in_block && canonical_combining_class(character) != 0
}

fn is_unspaced(character: char) -> bool {
    matches!(
        u32::from(character),
        0x0e00..=0x109f // Thai, Lao, Tibetan, Myanmar
        | 0x1780..=0x17ff // Khmer
        | 0x1950..=0x19ff | 0x1a20..=0x1aaf // Tai scripts
        | 0x1b00..=0x1b7f | 0xa980..=0xa9ff | 0xaa60..=0xaadf // Balinese, Javanese, more Tai
        | 0x2e80..=0x2fdf | 0x3005..=0x3007 | 0x3021..=0x3029 // Han radicals and signs
        | 0x3040..=0x312f | 0x31a0..=0x31ff | 0xff66..=0xff9f | 0x1aff0..=0x1b16f // kana, Bopomofo
        | 0x3400..=0x4dbf | 0x4e00..=0x9fff | 0xf900..=0xfaff | 0x20000..=0x3ffff // Han
        | 0xa000..=0xa4cf // Yi
    )
}
