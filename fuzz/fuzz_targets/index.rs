//! Opens, searches and changes an index file whose checksums are made to match.

#![no_main]

use lsh_auto::{Closeness, Index, Labels, Search, Watch};

const HEADER: usize = 64;
const BLOCK: usize = 4096;

/// Mends the sizes and checksums, which would stop nearly every mutation short of the structures.
fn sealed(file: &[u8]) -> Option<Vec<u8>> {
    let mut file = file.to_vec();
    let (header, rest) = file.split_at_mut_checked(HEADER)?;
    let body_size = u64::from_le_bytes(header[16..24].try_into().ok()?);
    let (body, tail) = rest.split_at_mut_checked(body_size.try_into().ok()?)?;
    let (checksums, directory) = tail.split_at_mut_checked(body.len().div_ceil(BLOCK) * 4)?;
    for (checksum, block) in checksums.chunks_mut(4).zip(body.chunks(BLOCK)) {
        checksum.copy_from_slice(&crc32fast::hash(block).to_le_bytes());
    }
    header[24..32].copy_from_slice(&(directory.len() as u64).to_le_bytes());
    header[12..16].copy_from_slice(&crc32fast::hash(tail).to_le_bytes());
    let checksum = crc32fast::hash(&header[..HEADER - 4]);
    header[HEADER - 4..].copy_from_slice(&checksum.to_le_bytes());
    Some(file)
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let sealed = sealed(file);
    let Ok(mut index) = Index::from_bytes(sealed.as_deref().unwrap_or(file)) else { return };
    let _ = (index.plan(), index.name(1), index.find(&["r2"]));
    let Ok(queries) = index.records(&[0, 1]) else { return };
    let closeness = match index.metric().is_similarity() {
        true => Closeness::Threshold(0.8),
        false => Closeness::Radius(3.0),
    };
    for query in [Search::nearest(3), Search::nearest(3).recall(1.0), Search::within(closeness)] {
        let _ = index.search(&queries, &query);
    }
    let labels = match index.is_named() {
        true => Labels::Names(["x", "y"].into_iter().collect()),
        false => Labels::Consecutive,
    };
    let _ = index.add_labelled(&queries, &labels, &Watch::default());
    let _ = index.remove(&[2], &Watch::default());
    let _ = index.to_bytes();
});
