//! Files of format 1 with the parts that a small index lacks: postings, sample queries, measured
//! calibrations, an overflow, gaps in the ids, and settings other than the default.

use std::path::Path;

use lsh_auto::{
    Banding, Family, Hits, Index, Metric, Options, Search, Seed, StoredFile, Structure, Watch,
};

use crate::common::{Case, Record, least_expected, records};

/// The id that was removed before each file was written.
const REMOVED: usize = 5;
const QUERIES: usize = 150;

/// How a file was made. A fixture is never rewritten, so neither is its recipe.
struct Fixture {
    name: &'static str,
    case: Case,
    /// The records that the index was built from, and those added before it was written.
    rows: (usize, usize),
    sample_queries: usize,
    settings: fn(&mut Options),
    /// What the plan of the stored index mentions.
    plan: &'static str,
    family: Option<Family>,
}

impl Fixture {
    fn new(name: &'static str, case: Case, rows: (usize, usize), plan: &'static str) -> Self {
        Self { name, case, rows, sample_queries: 0, settings: |_| {}, plan, family: None }
    }

    fn named(name: &'static str, case: Case, family: Family, plan: &'static str) -> Self {
        let tables = |options: &mut Options| options.structure = Some(Structure::Tables);
        Self { family: Some(family), ..Self::new(name, case, (200, 4), plan).with(tables) }
    }

    fn sampled(self, sample_queries: usize) -> Self {
        Self { sample_queries, ..self }
    }

    fn with(self, settings: fn(&mut Options)) -> Self {
        Self { settings, ..self }
    }

    fn stored(&self) -> usize {
        self.rows.0 + self.rows.1
    }

    /// From one distribution: the stored records, half as many to add, and the sample queries.
    fn records(&self) -> [Vec<Record>; 3] {
        let mut stored = records(self.stored() * 3 / 2 + self.sample_queries, 11);
        let sample = stored.split_off(self.stored() * 3 / 2);
        let later = stored.split_off(self.stored());
        [stored, later, sample]
    }

    fn options(&self) -> Options {
        let (mut options, [.., sample]) = (self.case.options(), self.records());
        options.seed = Seed::new(7);
        options.sample_queries = (!sample.is_empty()).then(|| self.case.data(&sample));
        options.family = self.family;
        (self.settings)(&mut options);
        options
    }

    /// The last record that was added left a gap of one id before it, and one after.
    fn open(&self) -> Index {
        let path = format!("tests/format-1/{}.lsh", self.name);
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
        let file = StoredFile::open(&path).unwrap();
        file.verify().unwrap();
        assert_eq!(file.version(), 1);
        file.read().unwrap()
    }

    fn check_settings(&self, index: &Index) {
        let [stored, given] = [index.options(), self.options()].map(|options| {
            let Options { metric, closeness, guaranteed, seed, normalisation, .. } = options;
            let Options { memory, structure, banding, sample_queries, .. } = options;
            // Sample queries are the same if their exact answers are.
            let exact = Search::nearest(2).recall(1.0);
            let sample = sample_queries.map(|queries| index.search(&queries, &exact).unwrap());
            (metric, closeness, guaranteed, seed, normalisation, memory, structure, banding, sample)
        });
        assert_eq!((stored, index.options().p), (given, self.options().p), "{}", self.name);
        assert_eq!(index.options().family, self.family, "{}", self.name);
    }

    /// The ids and records that an index holds, given all that it was ever handed.
    fn live<'a>(&self, all: &'a [Record]) -> Vec<(u64, &'a Record)> {
        let id =
            |row| row + usize::from(row + 1 >= self.stored()) + usize::from(row >= self.stored());
        let rows = all.iter().enumerate().filter(|&(row, _)| row != REMOVED);
        rows.map(|(row, record)| (id(row) as u64, record)).collect()
    }

    /// Compares range and nearest queries with naive answers, and returns the approximate ones.
    fn check(&self, index: &Index, all: &[Record], queries: &[Record]) -> Vec<Hits> {
        let (case, name, live) = (self.case, self.name, self.live(all));
        assert_eq!(index.len(), live.len(), "{name}");
        let ask = |search: Search| index.search(&case.data(queries), &search).unwrap();
        let within = |recall| ask(Search::within(case.closeness()).recall(recall));
        let (exact, likely) = (within(1.0), within(0.8));
        let (mut close, mut found) = (0, 0);
        for ((query, exact), likely) in queries.iter().zip(&exact).zip(&likely) {
            let truth = live.iter().filter(|(_, record)| case.is_close(query, record));
            let truth: Vec<u64> = truth.map(|&(id, _)| id).collect();
            let mut ids: Vec<u64> = exact.hits.iter().map(|hit| hit.id).collect();
            ids.sort_unstable();
            assert_eq!(ids, truth, "{name}");
            assert!(likely.hits.iter().all(|hit| truth.contains(&hit.id)), "{name}");
            (close, found) = (close + truth.len(), found + likely.hits.len());
        }
        assert!(close >= 20 && found >= least_expected(close, 0.8), "{name}: {found} of {close}");

        let nearest = ask(Search::nearest(3).recall(0.8));
        let sign = if case.metric().is_similarity() { -1.0 } else { 1.0 };
        let mut found = 0;
        for (query, nearest) in queries.iter().zip(&nearest) {
            let mut scores: Vec<f64> = live.iter().map(|r| sign * case.score(query, r.1)).collect();
            scores.sort_unstable_by(f64::total_cmp);
            found += nearest.hits.iter().filter(|hit| sign * hit.score < scores[2] + 1e-4).count();
        }
        assert!(found >= least_expected(3 * queries.len(), 0.8), "{name}: {found} nearest");
        likely.into_iter().chain(nearest).collect()
    }
}

fn fixtures() -> Vec<Fixture> {
    let (cosine, euclidean) = (Case::Dense(Metric::Cosine), Case::Dense(Metric::Euclidean));
    let tables = |options: &mut Options| options.banding = Some(Banding::new(4, 16).unwrap());
    let forest = |options: &mut Options| options.structure = Some(Structure::Forest);
    let cells = |options: &mut Options| options.structure = Some(Structure::Cells);
    vec![
        Fixture::new("texts-postings", Case::Texts, (500, 4), "postings"),
        Fixture::new("dense-cosine-cells-calibrated", cosine, (2000, 40), "cells"),
        Fixture::new("dense-euclidean-cells-calibrated", euclidean, (2000, 40), "cells"),
        Fixture::new("dense-cosine-cells-sampled", cosine, (1100, 40), "cells").sampled(400),
        Fixture::new("edit-tables-calibrated", Case::Edit, (500, 20), "tables").with(tables),
        Fixture::new("edit-signatures", Case::Edit, (300, 20), "signatures")
            .with(|options| options.structure = Some(Structure::Signatures)),
        Fixture::new("edit-tables-sampled", Case::Edit, (400, 20), "tables")
            .sampled(250)
            .with(tables),
        Fixture::new("dense-cosine-cells-by-difficulty", cosine, (2000, 40), "cells"),
        Fixture::new("dense-cosine-cells-spilled", cosine, (2000, 40), "cells").with(cells),
        Fixture::new("dense-dot-cells", Case::Dense(Metric::Dot), (1100, 40), "cells").with(cells),
        Fixture::new("dense-minkowski", Case::Dense(Metric::Minkowski), (60, 4), "p 0.5")
            .with(forest),
        Fixture::new("sparse-minkowski", Case::Sparse(Metric::Minkowski), (60, 4), "p 0.5")
            .with(|options| options.structure = Some(Structure::SketchScan)),
        Fixture::new("sets-sampled", Case::Sets, (60, 4), "forest").sampled(8).with(forest),
        Fixture::new("dense-manhattan-sampled", Case::Dense(Metric::Manhattan), (60, 4), "forest")
            .sampled(8)
            .with(forest),
        Fixture::new("sparse-cosine-sampled", Case::Sparse(Metric::Cosine), (60, 4), "forest")
            .sampled(8)
            .with(forest),
        Fixture::new("bits-sampled", Case::Bits, (60, 4), "multi-index")
            .sampled(8)
            .with(|options| options.structure = Some(Structure::MultiIndex)),
        Fixture::named("family-cross-polytope", cosine, Family::CrossPolytope, "probes"),
        Fixture::named(
            "family-hyperplanes-sparse",
            Case::Sparse(Metric::Cosine),
            Family::Hyperplanes,
            "probes",
        ),
        Fixture::named("family-simhash", Case::Texts, Family::SimHash, "simhash"),
        Fixture::named("family-bit-sampling", Case::Bits, Family::BitSampling, "bit-sampling"),
        Fixture::named(
            "family-symbol-sampling",
            Case::Symbols,
            Family::BitSampling,
            "bit-sampling",
        ),
        Fixture::named(
            "family-p-stable-sparse",
            Case::Sparse(Metric::Manhattan),
            Family::PStable,
            "p-stable",
        ),
        Fixture::named(
            "family-random-binning",
            Case::Dense(Metric::Manhattan),
            Family::RandomBinning,
            "random-binning",
        ),
        Fixture::named("family-minhash", Case::Sets, Family::MinHash, "minhash"),
        Fixture::named(
            "family-densified-minhash",
            Case::Sets,
            Family::DensifiedMinHash,
            "densified",
        ),
        Fixture::named("family-b-bit-minhash", Case::Sets, Family::BBitMinHash, "b-bit"),
        Fixture::named(
            "family-one-permutation",
            Case::Sets,
            Family::OnePermutation,
            "one-permutation",
        ),
        Fixture::named("family-ladder", euclidean, Family::Ladder, "rungs"),
        Fixture::named("family-dbh", euclidean, Family::Dbh, "pivots"),
        Fixture::new("texts-settings", Case::Texts, (60, 4), "k 4, L 16").with(|options| {
            options.banding = Some(Banding::new(4, 16).unwrap());
            (options.guaranteed, options.memory) = (true, Some(1 << 20));
            options.normalisation.keep_case = true;
            options.normalisation.strip_punctuation = true;
            options.normalisation.strip_accents = true;
        }),
    ]
}

#[test]
fn each_file_opens_with_its_settings_and_answers() {
    for fixture in fixtures() {
        let (index, name, [stored, later, _]) = (fixture.open(), fixture.name, fixture.records());
        assert!(index.plan().to_string().contains(fixture.plan), "{name}: {}", index.plan());
        fixture.check_settings(&index);

        // New records, and stored ones that include the added.
        let queries = later.iter().take(QUERIES).chain(stored.iter().rev().take(QUERIES / 3));
        let answers = fixture.check(&index, &stored, &queries.copied().collect::<Vec<_>>());
        // Answers from a scan would prove nothing about the stored structure.
        let looked_up = answers.iter().any(|hits| hits.stats.hashes + hits.stats.buckets > 0);
        assert!(looked_up, "{name}");
    }
}

#[test]
fn each_file_takes_more_records_and_is_stored_again() {
    for fixture in fixtures() {
        let (mut index, [mut all, later, _]) = (fixture.open(), fixture.records());
        // A few wait beside the stored structure, and many are merged into it.
        for added in [&later[..3], &later[3..]] {
            let ids = index.add(&fixture.case.data(added), &Watch::default()).unwrap();
            assert_eq!(ids.start, all.len() as u64 + 2, "{}", fixture.name);
            all.extend(added);
            index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
            let queries = all.iter().rev().step_by(all.len().div_ceil(QUERIES));
            fixture.check(&index, &all, &queries.copied().collect::<Vec<_>>());
        }
        fixture.check_settings(&index);
    }
}
