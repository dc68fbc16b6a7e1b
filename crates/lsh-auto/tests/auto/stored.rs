//! Stored indexes: old files open, and damaged ones never give a wrong answer.

use std::path::Path;
use std::sync::Arc;

use lsh_auto::{
    FileError, Hits, Index, Labels, Metric, Search, Seed, StoredFile, Structure, Watch,
};
use lsh_core::store::{Reader, Store, Writer};

use crate::common::{CASES, Case, records};

/// Every engine, with each structure that it can store.
pub(crate) fn kinds() -> impl Iterator<Item = (String, Case, Structure)> {
    use Structure::{Cells, Forest, MultiIndex, Scan, SketchScan, Tables};
    CASES.into_iter().flat_map(|case| {
        let structures: &[_] = match case {
            Case::Sets => &[Forest],
            Case::Dense(Metric::Cosine | Metric::Euclidean) => {
                &[Scan, SketchScan, Tables, Forest, Cells]
            }
            Case::Bits => &[Scan, MultiIndex],
            Case::Edit => &[Scan, SketchScan, Tables, MultiIndex],
            _ => &[Scan, SketchScan, Tables, Forest],
        };
        structures.iter().map(move |&structure| {
            let name = format!("{case:?}-{structure}").to_lowercase();
            (name.replace('(', "-").replace(')', ""), case, structure)
        })
    })
}

/// 64 named records, of which 4 were added later and 1 is removed.
fn small_index(case: Case, structure: Structure) -> Index {
    let (all, mut options, watch) = (records(64, 1), case.options(), Watch::default());
    (options.structure, options.seed) = (Some(structure), Seed::new(7));
    let names =
        |rows: std::ops::Range<usize>| Labels::Names(rows.map(|r| format!("r{r}")).collect());
    let mut index = Index::build_labelled(case.data(&all[..60]), &names(0..60), &options)
        .unwrap_or_else(|error| panic!("{case:?} {structure}: {error}"));
    index.add_labelled(&case.data(&all[60..]), &names(60..64), &watch).unwrap();
    index.remove(&[5], &watch).unwrap();
    index
}

fn answers(index: &Index, case: Case) -> lsh_auto::Result<Vec<Hits>> {
    let queries = case.data(&records(64, 1)[..3]);
    let mut answers = index.search(&queries, &Search::nearest(3))?;
    answers.extend(index.search(&queries, &Search::within(case.closeness()))?);
    Ok(answers)
}

/// The files are what `small_index` gave in that format.
#[test]
fn files_of_format_1_open_and_answer() {
    let all = records(64, 1);
    for (name, case, structure) in kinds() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/format-1/{name}.lsh"));
        let file = StoredFile::open(&path).unwrap();
        file.verify().unwrap();
        let index: Index = file.read().unwrap();
        assert_eq!((file.version(), index.len(), index.plan().structure), (1, 63, structure));
        assert_eq!(index.name(62).unwrap(), Some("r62"));
        // Seeded, and at this recall a miss anywhere means that the hash values have changed.
        let query = Search::within(case.closeness()).recall(0.999_999);
        for (result, record) in index.search(&case.data(&all), &query).unwrap().iter().zip(&all) {
            let mut found: Vec<usize> = result.hits.iter().map(|hit| hit.id as usize).collect();
            found.sort_unstable();
            let truth = (0..64).filter(|&row| row != 5 && case.is_close(record, &all[row]));
            assert_eq!(found, truth.collect::<Vec<_>>(), "{name}");
        }
        let own = index.search(&case.data(&all[6..]), &Search::nearest(1).recall(0.5)).unwrap();
        let perfect = case.score(&all[0], &all[0]);
        assert!(own.iter().all(|own| (own.hits[0].score - perfect).abs() < 1e-9), "{name}");
        // Answers from a scan would prove nothing about the stored keys. Edit tables need a larger
        // sample than this before they are trusted; lsh-dbh pins their hash values.
        let looked_up = own.iter().any(|own| own.stats.hashes + own.stats.buckets > 0);
        let may_scan = structure == Structure::Scan
            || case == Case::Edit && structure != Structure::MultiIndex;
        assert!(looked_up || may_scan, "{name}");
    }
}

#[test]
fn a_reopened_index_gives_the_same_answers_and_the_same_bytes() {
    for (name, case, structure) in kinds() {
        let index = small_index(case, structure);
        let bytes = index.to_bytes().unwrap();
        let reopened = Index::from_bytes(&bytes).unwrap();
        assert_eq!(answers(&reopened, case).unwrap(), answers(&index, case).unwrap(), "{name}");
        assert!(reopened.to_bytes().unwrap() == bytes, "{name}");
    }
}

#[test]
fn a_changed_byte_gives_an_error_or_the_right_answer() {
    let mut random = Seed::new(2).random();
    for (name, case, structure) in kinds() {
        let index = small_index(case, structure);
        let (bytes, right) = (index.to_bytes().unwrap(), answers(&index, case).unwrap());
        for place in (0..64).chain(random.sample(bytes.len(), 60)) {
            let mut changed = bytes.clone();
            changed[place] ^= 1 << random.below(8);
            assert!(StoredFile::from_bytes(&changed).and_then(|file| file.verify()).is_err());
            match Index::from_bytes(&changed).and_then(|index| answers(&index, case)) {
                Ok(found) => assert_eq!(found, right, "{name} at {place}"),
                Err(_) if place < 8 => {}
                Err(error) => assert!(error.to_string().contains("damaged"), "{name}: {error}"),
            }
        }
    }
}

#[test]
fn each_kind_of_bad_file_has_its_own_error() {
    let bytes = small_index(Case::Bits, Structure::Scan).to_bytes().unwrap();
    let error = |bytes: &[u8]| StoredFile::from_bytes(bytes).unwrap_err();
    assert!(
        (1..bytes.len()).all(|end| matches!(error(&bytes[..end]), FileError::Truncated { .. }))
    );
    assert!(matches!(error(b""), FileError::NotAnIndex));
    assert!(matches!(error(b"a\tb\tscore\n"), FileError::NotAnIndex));
    let with_header = |place: usize, value: u8| {
        let mut changed = bytes.clone();
        changed[place] = value;
        let checksum = crc32fast::hash(&changed[..60]);
        changed[60..64].copy_from_slice(&checksum.to_le_bytes());
        changed
    };
    assert!(matches!(error(&with_header(8, 3)), FileError::NewerFormat(3)));
    assert!(matches!(error(&with_header(23, 0xff)), FileError::Truncated { .. }));
}

/// A body with no checksums, as if they had been made to match.
struct Unchecked(Vec<u64>);

impl lsh_core::Source for Unchecked {
    fn size(&self) -> usize {
        self.0.len() * 8
    }

    fn bytes(&self, range: std::ops::Range<usize>) -> Option<&[u8]> {
        bytemuck::cast_slice(&self.0).get(range)
    }
}

#[test]
fn nonsense_behind_valid_checksums_never_panics() {
    let mut random = Seed::new(3).random();
    for (name, case, structure) in kinds() {
        let (index, mut writer) = (small_index(case, structure), Writer::default());
        index.write(&mut writer).unwrap();
        let body = writer.body().collect::<Vec<_>>().concat();
        let mut refused = 0;
        for trial in 0..120 {
            let mut parts = [writer.directory().to_vec(), body.clone()];
            for _ in 0..[1, 30][trial % 2] {
                let place = random.below(parts[trial % 2].len());
                parts[trial % 2][place] = [0, 1, 0x7f, 0xff, random.word() as u8][random.below(5)];
            }
            let body = Arc::new(Unchecked(bytemuck::pod_collect_to_vec(&parts[1])));
            let opened = Index::read(&mut Reader::new(&parts[0], body)).map_err(Into::into);
            refused += usize::from(opened.and_then(|index| answers(&index, case)).is_err());
        }
        assert!(refused > 0, "{name}");
    }
}
