//! Exact search, which compares only the strings that share a signature with the query.

use lsh_core::Result;

use crate::bounds::{Around, Bounds};
use crate::search::Search;
use crate::signatures::Signatures;

/// Fewer candidates than this are compared sooner than the query's profile is made.
const FEWEST_SCREENED: usize = 16;

/// Compares the listed strings that can matter, and returns whether that was all of them. A query
/// for the nearest widens its range until they are inside.
pub(crate) fn search<'a>(
    signatures: &Signatures,
    (bounds, around): (Option<&'a Bounds>, &mut Option<Around<'a>>),
    search: &mut Search<'_>,
) -> Result<bool> {
    let mut found = Vec::new();
    // No two strings are farther apart than the longer is long.
    let farthest = signatures.longest().max(search.length as u32);
    let mut edits = search.least_edits().min(farthest);
    loop {
        let (range, out) = ((search.tolerance(), edits), (&mut found, &mut search.stats));
        if !signatures.candidates((search.query, search.is_own), range, search.least, out)? {
            return Ok(false);
        }
        if found.len() >= FEWEST_SCREENED && around.is_none() {
            *around = bounds.map(|bounds| bounds.around(search.query));
        }
        let reach = |search: &Search<'_>| search.reach(0).unwrap_or(0).min(farthest);
        let is_last = edits >= reach(search);
        if let Some(around) = around {
            around.screen(&mut found, search)?;
        }
        found.sort_unstable();
        found.dedup();
        search.rows.prefetch(found.iter().copied());
        for &row in &found {
            if is_last { search.visit_last(row) } else { search.visit(row) }?;
        }
        if edits >= reach(search) {
            return Ok(true);
        }
        search.searched = edits + 1;
        edits = (edits + 1).max(edits + edits / 2).min(reach(search));
    }
}
