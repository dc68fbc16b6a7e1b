use std::ops::Range;
use std::sync::Arc;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Result, Seed, Source};
use lsh_index::{CompactLists, Overlap, Search, Want};

use crate::codes::*;
use crate::{compact, forest, ladder, tables};

/// A body with no checksums, so that damage reaches the structures.
struct Unchecked(Vec<u64>);

impl Source for Unchecked {
    fn size(&self) -> usize {
        self.0.len() * 8
    }

    fn bytes(&self, range: Range<usize>) -> Option<&[u8]> {
        bytemuck::cast_slice(&self.0).get(range)
    }
}

fn parts(structure: &impl Store) -> [Vec<u8>; 2] {
    let mut writer = Writer::default();
    structure.write(&mut writer).unwrap();
    [writer.directory().to_vec(), writer.body().flatten().copied().collect()]
}

fn read<T: Store>([directory, body]: &[Vec<u8>; 2]) -> Result<T> {
    let mut reader =
        Reader::new(directory, Arc::new(Unchecked(bytemuck::pod_collect_to_vec(body))));
    let structure = T::read(&mut reader)?;
    reader.finish().map(|()| structure)
}

/// `exercise` changes and queries a structure. A stored copy must behave the same, and a damaged
/// one may fail but not panic.
fn check<T: Store>(mut original: T, exercise: fn(&mut T, &[Code]) -> Result<Vec<Answer>>) {
    let new = clustered(30, 2);
    exercise(&mut original, &new[..3]).unwrap();
    let stored = parts(&original);
    let mut copy: T = read(&stored).unwrap();
    assert_eq!(parts(&copy), stored);
    assert_eq!(exercise(&mut copy, &new), exercise(&mut original, &new));
    let (mut random, mut refused) = (Seed::new(1).random(), 0);
    for trial in 0..400 {
        let mut damaged = stored.clone();
        let part = &mut damaged[trial % 2];
        for _ in 0..1 + trial % 2 * 3 {
            let at = random.below(part.len());
            part[at] ^= 1 << random.below(8);
        }
        refused += usize::from(read(&damaged).and_then(|mut it| exercise(&mut it, &new)).is_err());
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn tables_survive_storage_and_damage() {
    let mut tables = tables::build(&clustered(120, 1), 1, (6, 3), 1);
    tables.remove(5).unwrap();
    check(tables, |tables, codes| {
        let (search, mut answers) = (Search::new(), Vec::new());
        for code in codes {
            answers.push(tables.nearest_probing(code, 3, 4, &search)?);
            answers.push(tables.decide(code, 20.0, 2.0, &search)?);
            tables.insert(code)?;
        }
        Ok(answers)
    });
}

#[test]
fn forests_survive_storage_and_damage() {
    let shape = forest::shape(2, 5, 1).with_least_leaf(4).unwrap().with_probe_depth(4).unwrap();
    let mut forest = forest::build(&clustered(200, 1), 1, 1, shape, 1);
    forest.remove(5).unwrap();
    assert_eq!(read::<forest::Trees>(&parts(&forest)).unwrap().shape(), shape);
    check(forest, |forest, codes| {
        let (search, mut answers) = (Search::new(), Vec::new());
        for code in codes {
            answers.push(forest.nearest(code, 3, &search)?);
            answers.push(forest.nearest_by_prefix(code, 3, 20, &search)?);
            forest.insert(code)?;
        }
        Ok(answers)
    });
}

#[test]
fn ladders_survive_storage_and_damage() {
    check(ladder::build(&clustered(30, 1)), |ladder, codes| {
        ladder.extend(&matrix(codes))?;
        codes.iter().take(5).map(|code| ladder.nearest(code, &Search::new())).collect()
    });
}

#[test]
fn compact_lists_survive_storage_and_damage() {
    let (decoder, mut lists) = (compact::Pairs(None), CompactLists::default());
    compact::extend(&mut lists, &compact::records(150, 9, 0..12, 1), &decoder);
    check(lists, |lists, codes| {
        let (decoder, search, mut answers) = (compact::Pairs(None), Search::new(), Vec::new());
        let queries = compact::records(codes.len() / 3, 9, 0..12, 2);
        for (query, want) in queries.iter().zip([Want::Nearest(3), Want::Within(0.5)].repeat(5)) {
            let query = lsh_index::Decoder::set(&decoder, query)?;
            answers.push(lists.search(&query, Overlap::Jaccard, want, 1.0, &search, &decoder)?);
        }
        lists.extend(&Vec::from_iter(queries.iter().map(Vec::as_slice)), &decoder)?;
        Ok(answers)
    });
}

/// Fixtures with tables or several blocks would take megabytes, so their bytes are pinned instead.
#[test]
fn large_compact_lists_keep_their_layout() {
    let decoder = compact::Pairs(Some(compact::MinHash));
    let hashes = [(5000, 16, 50..60), (70_000, 40, 4..7)].map(|(count, letters, lengths)| {
        let mut lists = CompactLists::default();
        compact::extend(&mut lists, &compact::records(count, letters, lengths, 3), &decoder);
        lsh_core::hash_token(parts(&lists).concat())
    });
    assert_eq!(hashes, [16_370_859_532_683_397_337, 6_253_298_349_766_839_796]);
}
