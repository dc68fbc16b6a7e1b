//! Files of format 2 for every metric and structure. Each has two segments, tombstones and dead bytes.

use std::path::{Path, PathBuf};

use lsh_auto::{
    Closeness, Data, Family, Index, Labels, Metric, Options, Search, Seed, StoredFile, Structure,
    Watch,
};

use crate::common::{Case, Record, records};
use crate::stored::kinds;

const BUILT: usize = 96;

/// How a file was made. A fixture is never rewritten, so neither is its recipe.
struct Fixture {
    name: String,
    case: Case,
    options: Options,
}

impl Fixture {
    fn new(name: &str, case: Case, metric: Metric, structure: Option<Structure>) -> Self {
        let mut options = case.options();
        if metric != case.metric() {
            (options.metric, options.closeness) = (Some(metric), Some(Closeness::Threshold(0.7)));
        }
        (options.structure, options.seed) = (structure, Seed::new(7));
        Self { name: name.into(), case, options }
    }

    fn data(&self, records: &[Record]) -> Data {
        let is_weighted = self.options.metric == Some(Metric::WeightedJaccard);
        // A vector's values are then all positive.
        let shift = |record: &Record| record.map(|symbol| symbol + 13 * u8::from(is_weighted));
        self.case.data(&Vec::from_iter(records.iter().map(shift)))
    }

    fn built(&self, options: &Options) -> Index {
        let names = Labels::Names((0..BUILT).map(|row| format!("r{row}")).collect());
        Index::build_labelled(self.data(&all()[..BUILT]), &names, options).unwrap()
    }

    /// Adds a record, replaces one, and removes one.
    fn change(&self, index: &mut Index, step: usize) -> lsh_auto::Result<()> {
        let (watch, new) = (Watch::default(), self.data(&all()[BUILT + step..][..1]));
        let name = |name: &str| Labels::Names([name].into_iter().collect());
        match step {
            0 => index.add_labelled(&new, &name("added"), &watch).map(drop),
            1 => index.replace(&new, &name("r7"), &watch).map(drop),
            2 => index.remove(&index.find(&["r5"])?, &watch),
            _ => index.add_labelled(&new, &name(&format!("later{step}")), &watch).map(drop),
        }
    }

    /// `LSH_ADD_FIXTURES=1` writes the file if it is missing.
    fn path(&self) -> PathBuf {
        let path = format!("tests/format-2/{}.lsh", self.name);
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
        if std::env::var_os("LSH_ADD_FIXTURES").is_some() && !path.exists() {
            self.built(&self.options).save(&path).unwrap();
            (0..3).for_each(|step| Index::update(&path, |it| self.change(it, step)).unwrap());
        }
        path
    }

    /// An exact scan in one segment, with the same history.
    fn twin(&self) -> Index {
        let mut options = self.options.clone();
        (options.structure, options.family) = (Some(Structure::Scan), None);
        let mut twin = self.built(&options);
        (0..3).for_each(|step| self.change(&mut twin, step).unwrap());
        twin
    }

    /// Seeded, and at this recall a miss anywhere means that the hash values have changed.
    fn check(&self, index: &Index, twin: &Index) {
        let rows = (0..BUILT + 6).filter(|row| row % 4 == 1 || *row == 7 || *row >= BUILT);
        let queries = self.data(&Vec::from_iter(rows.map(|row| all()[row])));
        for search in [Search::within(self.options.closeness.unwrap()), Search::nearest(2)] {
            let [found, right] = [index, twin].map(|index| {
                let found = index.search(&queries, &search.clone().recall(0.999_999)).unwrap();
                let hits = found.into_iter().flat_map(|found| found.hits);
                let name = |id| index.name(id).unwrap().unwrap().to_owned();
                Vec::from_iter(hits.map(|hit| (hit.id, name(hit.id), hit.score as f32)))
            });
            assert!(right.len() > 30 && found == right, "{} {search:?}", self.name);
        }
    }
}

fn all() -> Vec<Record> {
    records(BUILT + 6, 1)
}

fn fixtures() -> Vec<Fixture> {
    use Metric::{Containment, Cosine, Dot, Euclidean, Manhattan, Minkowski, TfIdf};
    use Structure::{Cells, Forest, Scan, Signatures, SketchScan, Tables};
    let plain = |name: &str, case: Case, it| Fixture::new(name, case, case.metric(), Some(it));
    let weighted = |name, case, it| Fixture::new(name, case, Metric::WeightedJaccard, Some(it));
    let mut all = Vec::from_iter(kinds().map(|(name, case, it)| plain(&name, case, it)));
    all.extend([
        plain("edit-signatures", Case::Edit, Signatures),
        plain("dense-dot-scan", Case::Dense(Dot), Scan),
        plain("dense-dot-cells", Case::Dense(Dot), Cells),
        plain("dense-minkowski-forest", Case::Dense(Minkowski), Forest),
        plain("sparse-minkowski-sketch-scan", Case::Sparse(Minkowski), SketchScan),
        Fixture::new("sparse-cosine-listed", Case::Sparse(Cosine), Cosine, None),
        Fixture::new("texts-containment", Case::Texts, Containment, None),
        Fixture::new("sets-containment-scan", Case::Sets, Containment, Some(Scan)),
        Fixture::new("short-texts", Case::Texts, Metric::Jaccard, None),
        Fixture::new("short-texts-weighted", Case::Texts, Metric::WeightedJaccard, None),
        Fixture::new("short-texts-containment", Case::Texts, Containment, None),
        Fixture::new("texts-tfidf", Case::Texts, TfIdf, None),
        Fixture::new("sets-tfidf-scan", Case::Sets, TfIdf, Some(Scan)),
        weighted("weighted-texts-forest", Case::Texts, Forest),
        weighted("weighted-dense-tables", Case::Dense(Cosine), Tables),
        weighted("weighted-sparse-forest", Case::Sparse(Cosine), Forest),
    ]);
    let families = [
        (Family::CrossPolytope, Case::Dense(Cosine)),
        (Family::Hyperplanes, Case::Sparse(Cosine)),
        (Family::SimHash, Case::Texts),
        (Family::BitSampling, Case::Bits),
        (Family::PStable, Case::Dense(Euclidean)),
        (Family::RandomBinning, Case::Dense(Manhattan)),
        (Family::MinHash, Case::Sets),
        (Family::DensifiedMinHash, Case::Sets),
        (Family::BBitMinHash, Case::Sets),
        (Family::OnePermutation, Case::Sets),
        (Family::Ladder, Case::Dense(Euclidean)),
        (Family::Dbh, Case::Symbols),
    ];
    all.extend(families.map(|(family, case)| {
        let mut fixture = plain(&format!("family-{family}"), case, Tables);
        fixture.options.family = Some(family);
        fixture
    }));
    all
}

#[test]
fn each_file_opens_whole_takes_more_and_is_compacted() {
    for fixture in fixtures() {
        let (file, name) = (StoredFile::open(fixture.path()).unwrap(), &fixture.name);
        file.verify().unwrap();
        let (mut index, mut twin): (Index, _) = (file.read().unwrap(), fixture.twin());
        let counts = (file.version(), index.segments(), index.len(), index.removed());
        assert_eq!(counts, (2, 2, BUILT, 2), "{name}");
        let (stored, given) = (index.options(), &fixture.options);
        assert_eq!((stored.structure, stored.family), (given.structure, given.family), "{name}");
        assert!(given.structure.is_none_or(|it| it == index.plan().structure), "{name}");
        fixture.check(&index, &twin);

        // The first of these joins the small segment, and the second merges the two.
        for (step, segments) in [(3, 2), (4, 1)] {
            [&mut index, &mut twin]
                .into_iter()
                .for_each(|index| fixture.change(index, step).unwrap());
            index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
            assert_eq!(index.segments(), segments, "{name}");
        }
        fixture.check(&index, &twin);
        [&mut index, &mut twin]
            .into_iter()
            .for_each(|index| index.compact(&Watch::default()).unwrap());
        assert_eq!(index.removed(), 0);
        fixture.check(&index, &twin);
    }
}

#[test]
fn the_first_change_to_a_file_of_format_1_migrates_it() {
    let (folder, watch) = (tempfile::tempdir().unwrap(), Watch::default());
    let old = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1");
    for file in old.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let path = folder.path().join(file.file_name().unwrap());
        std::fs::copy(&file, &path).unwrap();
        let before = Index::open(&path).unwrap();
        Index::update(&path, |index| index.remove(&[1], &watch)).unwrap();
        let (stored, after) = (StoredFile::open(&path).unwrap(), Index::open(&path).unwrap());
        stored.verify().unwrap();
        assert_eq!((stored.version(), after.len()), (2, before.len() - 1), "{file:?}");
        let ids = Vec::from_iter((0..2100).filter(|&id| id != 1 && before.name(id).is_ok()));
        assert!(
            ids.len() == after.len()
                && ids.iter().all(|&id| after.name(id).ok() == before.name(id).ok())
        );
        let (queries, exact) = (before.records(&ids[..3]).unwrap(), Search::nearest(9999));
        let [old, new] = [&before, &after].map(|index| {
            let found = index.search(&queries, &exact.clone().recall(1.0).filter(&|id| id != 1));
            Vec::from_iter(found.unwrap().into_iter().map(|found| found.hits))
        });
        assert!(old == new && old.iter().any(|hits| !hits.is_empty()), "{file:?}");
    }
}
