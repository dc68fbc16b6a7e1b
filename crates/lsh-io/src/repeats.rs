//! Finds the ids that do not tell their records apart.

use std::io;

use xxhash_rust::xxh3::xxh3_64;

use crate::Ids;
use crate::error::excerpt;

/// So much is taken whatever the budget, which keeps the passes few.
const LEAST_BYTES: u64 = 2 << 20;

/// The warnings about the names of these `records`: that some are empty, and that some repeat.
///
/// It sorts their hashes, in as many passes as it takes to stay within `memory`.
pub(crate) fn warnings(ids: &Ids, records: usize, memory: Option<u64>) -> io::Result<Vec<String>> {
    let bytes = (records * size_of::<u64>()) as u64;
    let passes = bytes.div_ceil(memory.unwrap_or(u64::MAX).max(LEAST_BYTES)).max(1);
    let share = records / passes as usize;
    let mut hashes = Vec::with_capacity(share + share / 64);
    let (mut empty, mut repeats, mut repeated) = (0, 0, None::<u64>);
    for pass in 0..passes {
        hashes.clear();
        ids.for_each_name(|name| match name.trim_ascii().is_empty() {
            true => empty += usize::from(pass == 0),
            false => {
                hashes.extend(Some(xxh3_64(name)).filter(|it| ((it >> 32) * passes) >> 32 == pass));
            }
        })?;
        hashes.sort_unstable();
        for pair in hashes.windows(2).filter(|pair| pair[0] == pair[1]) {
            repeats += 1;
            repeated.get_or_insert(pair[0]);
        }
    }
    let mut warnings = Vec::new();
    if let Some(example) = repeated.map(|hash| name_of(ids, hash)).transpose()?.flatten() {
        warnings.push(format!(
            "ids that repeat an earlier one: {repeats}, such as {example}; a result can then mean \
             several records (without --id, records are numbered)"
        ));
    }
    if empty > 0 {
        warnings.push(format!("records whose id is empty: {empty} (see --id)"));
    }
    Ok(warnings)
}

/// The name that has this hash twice. Two that differ can share one.
fn name_of(ids: &Ids, hash: u64) -> io::Result<Option<String>> {
    let (mut first, mut found) = (None, None);
    ids.for_each_name(|name| match &first {
        _ if found.is_some() || xxh3_64(name) != hash => {}
        None => first = Some(name.to_vec()),
        Some(first) => found = (first == name).then(|| excerpt(&String::from_utf8_lossy(name))),
    })?;
    Ok(found)
}
