//! The cost model, in nanoseconds of a typical core.

/// Listing a signature.
pub(crate) const POSTING: f64 = 25.0;
/// Finding a list.
pub(crate) const PROBE: f64 = 30.0;
/// Pairing a signature with the rest of its list, in one pass over all the lists.
pub(crate) const SWEEP: f64 = 7.0;
/// Testing a listed tag.
pub(crate) const TAG: f64 = 0.5;
/// Fetching one profile and comparing it.
pub(crate) const SCREENING: f64 = 15.0;
/// Scanning one word of a profile.
pub(crate) const PROFILE_WORD: f64 = 0.35;
/// Adding a character to a profile.
pub(crate) const PROFILE_CHARACTER: f64 = 12.0;

/// Fetching a string of this length and comparing it, up to this many edits.
pub(crate) fn comparison(length: usize, edits: u32) -> f64 {
    let band = length.min(2 * edits as usize + 1).div_ceil(64);
    40.0 + 3.0 * (length * band) as f64
}

/// Ruling out a row whose tag passes, if its profile lets this share through.
pub(crate) fn candidate(comparison: f64, passing: f64) -> f64 {
    comparison.min(SCREENING + passing * comparison)
}
