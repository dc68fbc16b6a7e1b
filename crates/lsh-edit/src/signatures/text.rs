//! A string made ready for signing: the Karp-Rabin hash of any part of it takes constant time.

use lsh_core::{Points, Result, Strings};

/// Segments that have contexts are so many and so long that no shorter text can be close.
const SHORTEST_WITH_CONTEXTS: usize = 19;
/// It is part of the file format.
const BASE: u64 = 0x9e37_79b9_7f4a_7c15;
const POWERS: [u64; 64] = {
    let (mut powers, mut exponent) = ([1_u64; 64], 1);
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1].wrapping_mul(BASE);
        exponent += 1;
    }
    powers
};

/// How many characters at the start and at the end of every string are left unsigned.
///
/// Taking as many from the same end of two strings never adds to their distance, whatever the
/// characters are. So a prefix or suffix that nearly all strings share costs nothing.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Trim(u16, u16);

impl Trim {
    /// What all but one in a hundred of `sample` share.
    pub(super) fn shared_by(sample: &[&str]) -> Self {
        let start = shared_prefix(sample.iter().map(|it| it.chars().collect()).collect());
        let rest = sample.iter().map(|it| Self(start, 0).core(it).chars().rev().collect());
        Self(start, shared_prefix(rest.collect()))
    }

    /// The most characters that a string loses.
    #[inline]
    pub(super) fn len(self) -> usize {
        usize::from(self.0) + usize::from(self.1)
    }

    /// What is left of `string`.
    #[inline]
    pub(super) fn core(self, string: &str) -> &str {
        let mut chars = string.chars();
        self.0.checked_sub(1).map(|last| chars.nth(last.into()));
        self.1.checked_sub(1).map(|last| chars.nth_back(last.into()));
        chars.as_str()
    }
}

fn shared_prefix(mut sample: Vec<Vec<char>>) -> u16 {
    // The strings with any one prefix are then together.
    sample.sort_unstable();
    let span = sample.len() - sample.len() / 100;
    let shared = |run: &[Vec<char>]| {
        run[0].iter().zip(&run[run.len() - 1]).take_while(|(a, b)| a == b).count()
    };
    sample.windows(span.max(2)).map(shared).max().unwrap_or(0).try_into().unwrap_or(u16::MAX)
}

/// The part of a string that is signed.
#[derive(Default)]
pub(super) struct Text {
    /// The hash of the first 0, 1, 2... characters.
    prefixes: Vec<u64>,
    /// Each character flips one bit, so a substitution changes at most two, and another edit one.
    pub(super) parities: u32,
    /// For each position of a long text, two bits of each character before it, the nearest lowest.
    contexts: Vec<u16>,
}

impl Text {
    #[inline]
    pub(super) fn set(&mut self, core: &str) {
        self.fill(core.chars().count(), core.chars().map(u32::from));
    }

    /// Sets it to what `trim` leaves of a row.
    #[inline]
    pub(super) fn read(&mut self, strings: &Strings, trim: Trim, row: u32) -> Result<()> {
        match strings.raw(row as usize)? {
            // Most strings need no decoding.
            bytes if bytes.is_ascii() && bytes.len() >= trim.len() => {
                let core = &bytes[trim.0.into()..bytes.len() - usize::from(trim.1)];
                self.fill(core.len(), core.iter().map(|&byte| byte.into()));
            }
            _ => self.set(trim.core(strings.point(row as usize)?)),
        }
        Ok(())
    }

    #[inline(always)]
    fn fill(&mut self, length: usize, chars: impl Iterator<Item = u32> + Clone) {
        self.contexts.clear();
        if length >= SHORTEST_WITH_CONTEXTS {
            self.contexts.push(0);
            // These two bits tell the four bases of DNA apart.
            self.contexts.extend(chars.clone().scan(0, |context: &mut u16, char| {
                *context = *context << 2 | (char >> 1 & 3) as u16;
                Some(*context)
            }));
        }
        let (mut hash, mut parities) = (0_u64, 0);
        self.prefixes.resize(length + 1, 0);
        for (prefix, char) in self.prefixes[1..].iter_mut().zip(chars) {
            hash = hash.wrapping_mul(BASE).wrapping_add(u64::from(char) + 1);
            parities ^= 1 << (char % 32);
            *prefix = hash;
        }
        self.parities = parities;
    }

    #[inline]
    pub(super) fn context(&self, position: usize) -> u32 {
        self.contexts.get(position).copied().unwrap_or(0).into()
    }

    /// The number of characters.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.prefixes.len() - 1
    }

    /// The hash of whatever has the hash `before`, followed by the characters `start..end`.
    #[inline(always)]
    pub(super) fn append(&self, before: u64, start: usize, end: usize) -> u64 {
        let power = match POWERS.get(end - start) {
            Some(&power) => power,
            None => BASE.wrapping_pow((end - start) as u32),
        };
        let shifted = before.wrapping_sub(self.prefixes[start]).wrapping_mul(power);
        shifted.wrapping_add(self.prefixes[end])
    }
}
