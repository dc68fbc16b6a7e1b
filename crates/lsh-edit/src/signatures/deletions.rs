//! Deletion neighbourhoods, or symmetric deletion: FastSS (Bocek, Hunt and Stiller, 2007).
//!
//! Two strings at most t edits apart become equal when each loses at most t characters. A
//! substitution is a loss at the same place in both, so the places bound the distance. A string of n
//! characters has about n^t / t! signatures, and hardly any false candidates.

use super::key::Signature;
use super::text::Text;

/// No string is given more signatures than this, nor does a query probe more.
pub(super) const MOST_VARIANTS: f64 = 2048.0;
/// The low bits of a tag mark the places of the losses, modulo this number. Several losses at one
/// place mark bits a third of it apart.
const PLACES: u32 = 20;

/// The number of ways to delete at most `depth` of `length` characters, or enough to be too many.
pub(super) fn variants(length: usize, depth: u32) -> f64 {
    let (mut ways, mut sum) = (1.0, 1.0);
    for lost in (0..length).take(depth.min(MOST_VARIANTS.log2() as u32 + 1) as usize) {
        ways = ways * (length - lost) as f64 / (lost + 1) as f64;
        sum += ways;
    }
    sum
}

/// Signs what is left of `text` after each deletion of at most `depth` characters.
#[inline]
pub(super) fn sign(text: &Text, depth: u32, each: &mut impl FnMut(Signature)) {
    each(Signature::new(text.append(0, 0, text.len()), 0).with(PLACES, 0));
    delete(text, Kept { hash: 0, length: 0, losses: 0, run: 0 }, 0, depth, each);
}

/// The characters before some position that were not deleted.
#[derive(Clone, Copy)]
struct Kept {
    hash: u64,
    length: u32,
    losses: u32,
    /// The losses since the last of them.
    run: u32,
}

fn delete(text: &Text, kept: Kept, start: usize, depth: u32, each: &mut impl FnMut(Signature)) {
    if depth == 0 {
        return;
    }
    for (lost, length) in (start..text.len()).zip(kept.length..) {
        let run = if lost == start { kept.run } else { 0 };
        let hash = text.append(kept.hash, start, lost);
        let losses = kept.losses | 1 << ((length + 7 * run) % PLACES);
        each(Signature::new(text.append(hash, lost + 1, text.len()), 0).with(PLACES, losses));
        if depth > 1 && lost + 1 < text.len() {
            delete(text, Kept { hash, length, losses, run: run + 1 }, lost + 1, depth - 1, each);
        }
    }
}

#[inline(always)]
pub(super) fn passes(a: u32, b: u32, edits: u32) -> bool {
    ((a ^ b) >> PLACES == 0) & (((a | b) % (1 << PLACES)).count_ones() <= edits)
}
