//! Rolling the numbers of words or characters into the hashes of shingles.

use lsh_core::mix;

/// Windows are hashed this many at a time, one in each vector lane.
const LANES: usize = 16;

const START: u64 = 0x243f_6a88_85a3_08d3;

/// The bits of a code point, so that three characters enter the state without overlapping.
const ROTATION: u32 = 21;

/// How many characters the state holds before it has to be mixed.
pub(super) const CHARACTERS_PER_MIX: usize = 3;

/// Word hashes are random already, so they need mixing far less often.
pub(super) const WORDS_PER_MIX: usize = 8;

/// Appends the hash of each run of `size` units, of which there is at least one.
#[inline(always)]
pub(super) fn append(units: &mut Vec<u64>, size: usize, per_mix: usize, hashes: &mut Vec<u64>) {
    let (length, windows) = (units.len(), units.len() + 1 - size);
    let total = hashes.len() + windows;
    units.extend_from_slice(&[0; LANES]);
    hashes.reserve(windows + LANES);
    for first in (0..windows).step_by(LANES) {
        let units = &units[first..first + size + LANES - 1];
        let mut states = [START; LANES];
        let mut unmixed = 0;
        for column in units.array_windows::<LANES>() {
            if unmixed == per_mix {
                mix_all(&mut states);
                unmixed = 0;
            }
            for (state, &unit) in states.iter_mut().zip(column) {
                *state = state.rotate_left(ROTATION).wrapping_add(unit);
            }
            unmixed += 1;
        }
        mix_all(&mut states);
        hashes.extend_from_slice(&states);
    }
    hashes.truncate(total);
    units.truncate(length);
}

#[inline(always)]
fn mix_all(states: &mut [u64; LANES]) {
    for state in states {
        *state = mix(*state);
    }
}
