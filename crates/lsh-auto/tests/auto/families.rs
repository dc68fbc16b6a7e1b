//! Every family that can be named, under every metric that it serves.

use lsh_auto::{
    Banding, Closeness, Data, Error, Family, Index, Matrix, Metric, Options, Promise, Search, Seed,
    Structure, Watch,
};

use crate::common::{CASES, Case, Record, all_pairs, least_expected, records};

const ROWS: usize = 1200;

fn served(case: Case) -> Vec<Family> {
    use Family::*;
    let own = match (case, case.metric()) {
        (Case::Edit, _) => return vec![Dbh],
        (Case::Texts | Case::Sets, _) => {
            vec![OnePermutation, MinHash, DensifiedMinHash, BBitMinHash, SimHash]
        }
        (Case::Bits | Case::Symbols, _) => vec![BitSampling],
        (Case::Dense(_), Metric::Cosine) => vec![Hyperplanes, CrossPolytope, SimHash],
        (_, Metric::Cosine) => vec![Hyperplanes, SimHash],
        (Case::Dense(_), Metric::Manhattan) => vec![PStable, RandomBinning],
        _ => vec![PStable],
    };
    [own, vec![Ladder, Dbh]].concat()
}

fn options(case: Case, family: Family) -> Options {
    let mut options = case.options();
    options.family = Some(family);
    options
}

fn promise(family: Family) -> Promise {
    use Family::*;
    match family {
        CrossPolytope | Hyperplanes | DensifiedMinHash | Dbh => Promise::Calibrated,
        _ => Promise::Guaranteed,
    }
}

/// For each query, the rows that are close to it.
fn close(case: Case, queries: &[Record], all: &[Record]) -> Vec<Vec<u64>> {
    let rows = |query| (0..).zip(all).filter(move |it| case.is_close(query, it.1)).map(|it| it.0);
    queries.iter().map(|query| rows(query).collect()).collect()
}

/// Each count may fall four standard errors short of the recall asked.
#[test]
fn each_family_keeps_its_recall_through_its_own_buckets() {
    let all = records(ROWS + 100, 3);
    let (all, queries) = all.split_at(ROWS);
    for case in CASES.into_iter().filter(|&case| !matches!(case, Case::Texts | Case::Edit)) {
        let (truth, asked) = (close(case, queries, all), case.data(queries));
        for family in served(case) {
            let name = format!("{case:?} {family}");
            let mut index = Index::build(case.data(&all[20..]), &options(case, family)).unwrap();
            index.add(&case.data(&all[..20]), &Watch::default()).unwrap();
            let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
            assert_eq!(index.options().family, Some(family));

            let within = Search::within(case.closeness()).recall(0.8);
            let plan = index.plan_for(&within).unwrap();
            assert_eq!(
                (plan.structure, plan.promise),
                (Structure::Tables, promise(family)),
                "{name}"
            );
            let (mut found, mut distances) = (0, 0);
            for (answer, truth) in index.search(&asked, &within).unwrap().iter().zip(&truth) {
                let row = |id| (id + 20) % ROWS as u64;
                assert!(answer.hits.iter().all(|hit| truth.contains(&row(hit.id))), "{name}");
                assert!(answer.stats.buckets > 0, "{name}");
                (found, distances) =
                    (found + answer.hits.len(), distances + answer.stats.distances);
            }
            let wanted = truth.iter().map(Vec::len).sum();
            assert!(found >= least_expected(wanted, 0.8), "{name}: {found} of {wanted}");
            // Most records are equally far apart under Jaccard and Hamming, which tells pivots little.
            let share = if family == Family::Dbh { 1 } else { 4 };
            assert!(share * distances < 100 * ROWS as u64 * 3 / 4, "{name}: {distances} distances");

            let third = |id| id % 3 == 0;
            for (k, search) in [(1, Search::nearest(1)), (30, Search::nearest(30).filter(&third))] {
                let recall = index.check(&asked, &search.recall(0.9), 100).unwrap().unwrap();
                let least = least_expected(100 * k, 0.9) as f64 / (100 * k) as f64;
                assert!(recall >= least, "{name}: {recall} of the {k} nearest");
            }
        }
    }
}

#[test]
fn each_family_joins_through_tables() {
    let all = records(600, 4);
    for case in
        [Case::Texts, Case::Dense(Metric::Cosine), Case::Dense(Metric::Manhattan), Case::Bits]
    {
        let truth = close(case, &all, &all);
        let wanted = (truth.iter().map(Vec::len).sum::<usize>() - all.len()) / 2;
        for family in served(case) {
            let mut options = options(case, family);
            options.recall = Some(0.9);
            let found = all_pairs(case.data(&all), &options);
            for pair in &found {
                let score = case.score(&all[pair.a as usize], &all[pair.b as usize]);
                assert!((pair.score - score).abs() < 1e-5, "{case:?} {family}");
                assert!(truth[pair.a as usize].contains(&pair.b.into()), "{case:?} {family}");
            }
            assert!(
                found.len() >= least_expected(wanted, 0.9),
                "{case:?} {family}: {}",
                found.len()
            );
            let plan = lsh_auto::forecast(case.data(&all).into(), &options).unwrap().plan;
            if family != Family::OnePermutation {
                assert_eq!(plan.promise, promise(family), "{case:?} {family}: {plan}");
                assert!(family == Family::Ladder || plan.to_string().contains(family.name()));
            }
        }
    }
}

/// One record in a hundred is a hub at the centre, where every function cuts, and the hubs make
/// a third of the pairs. Every pair is counted, so the bound is the recall asked.
#[test]
fn a_dbh_join_of_two_collections_finds_the_pairs_of_its_hubs() {
    let mut random = Seed::new(8).random();
    let mut around = |centre: &[f32], spread: f32| {
        Vec::from_iter(centre.iter().map(|x| x + spread * random.gaussian() as f32))
    };
    let spread = |row: usize| if row.is_multiple_of(100) { 0.05 } else { 1.0 };
    let many = Vec::from_iter((0..5000).map(|row| around(&[0.0; 16], spread(row))));
    let few = Vec::from_iter((0..500).map(|row| around(&many[row], 0.1 * spread(row))));
    let [many, few] = [many, few].map(|rows| Data::Dense(Matrix::from_rows(16, rows).unwrap()));
    let mut options = options(Case::Dense(Metric::Euclidean), Family::Dbh);
    options.closeness = Some(Closeness::Radius(0.6));
    let mut pairs = |first: &Data, second: &Data, recall| {
        options.recall = Some(recall);
        let (first, second) = (first.clone().into(), second.clone().into());
        lsh_auto::pairs_between(first, second, &options, &mut |_| Ok(())).unwrap().matches as f64
    };
    let wanted = pairs(&few, &many, 1.0);
    for (first, second) in [(&few, &many), (&many, &few)] {
        let found = pairs(first, second, 0.9);
        assert!(found >= 0.9 * wanted, "{found} of {wanted}");
    }
}

#[test]
fn a_family_that_does_not_serve_is_refused_with_those_that_do() {
    for case in CASES {
        let names: Vec<_> = served(case).iter().map(|family| family.name()).collect();
        for &family in Family::ALL.iter().filter(|family| !served(case).contains(family)) {
            assert_eq!(family.name().parse::<Family>().unwrap(), family);
            let refused = Index::build(case.data(&records(8, 1)), &options(case, family));
            let Err(Error::Usage(message)) = refused else { panic!("{case:?} {family}") };
            assert!(message.ends_with(&names.join(", ")), "{message}");
        }
    }
}

#[test]
fn guarantees_and_bandings_are_honoured_or_answered_by_a_scan() {
    let (case, all) = (Case::Dense(Metric::Cosine), records(300, 5));
    let within = Search::within(case.closeness()).recall(0.9);
    let promise = |options: &Options, search: &Search<'_>| {
        let index = Index::build(case.data(&all), options).unwrap();
        let plan = index.plan_for(search).unwrap();
        let recall = index.check(&case.data(&all), search, 100).unwrap().unwrap();
        assert!(recall >= if plan.promise == Promise::Exact { 1.0 } else { 0.9 }, "{plan}");
        (plan.promise, index.plan().banding)
    };
    let mut options = options(case, Family::CrossPolytope);
    assert_eq!(promise(&options, &within.clone().guaranteed(true)).0, Promise::Exact);
    options.guaranteed = true;
    assert_eq!(promise(&options, &within).0, Promise::Guaranteed);
    assert_eq!(promise(&options, &Search::within(Closeness::Threshold(0.01))).0, Promise::Exact);
    for (k, tables, expected) in [(1, 12, Promise::Guaranteed), (8, 1, Promise::Exact)] {
        options.banding = Some(Banding::new(k, tables).unwrap());
        assert_eq!(promise(&options, &within), (expected, options.banding));
    }
    options.family = Some(Family::Dbh);
    assert!(matches!(Index::build(case.data(&all), &options), Err(Error::Usage(_))));
}

#[test]
fn an_index_keeps_its_family_as_it_grows_from_nothing_and_shrinks() {
    let (all, watch) = (records(400, 6), Watch::default());
    for (case, family) in [
        (Case::Texts, Family::BBitMinHash),
        (Case::Symbols, Family::Ladder),
        (Case::Bits, Family::BitSampling),
        (Case::Dense(Metric::Euclidean), Family::Dbh),
        (Case::Edit, Family::Dbh),
    ] {
        let mut index = Index::build(case.data(&[]), &options(case, family)).unwrap();
        for added in [&all[..1], &all[1..]] {
            index.add(&case.data(added), &watch).unwrap();
            index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        }
        index.remove(&Vec::from_iter(0..250), &watch).unwrap();
        assert_eq!(index.plan().structure, Structure::Tables, "{case:?}");
        let (asked, exact): (Data, _) =
            (case.data(&all[240..260]), Search::within(case.closeness()));
        let found = index.search(&asked, &exact.recall(1.0)).unwrap();
        for (answer, truth) in found.iter().zip(close(case, &all[240..260], &all[250..])) {
            let mut rows: Vec<_> = answer.hits.iter().map(|hit| hit.id - 250).collect();
            rows.sort_unstable();
            assert_eq!(rows, truth, "{case:?}");
        }
    }
}

/// Of 300 neighbours, four standard errors are 0.07.
#[test]
fn projections_serve_any_p() {
    let (case, all) = (Case::Dense(Metric::Manhattan), records(ROWS, 7));
    for (p, family) in [(0.5, Family::PStable), (1.5, Family::Ladder)] {
        let mut options = Options::default();
        (options.metric, options.p, options.family) =
            (Some(Metric::Minkowski), Some(p), Some(family));
        let index = Index::build(case.data(&all[300..]), &options).unwrap();
        let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        let plan = index.plan().to_string();
        assert!(plan.contains(&format!("p {p}, family p-stable")), "{plan}");
        let (queries, search) = (case.data(&all[..300]), Search::nearest(1).recall(0.9));
        assert!(index.check(&queries, &search, 300).unwrap().unwrap() >= 0.83, "{plan}");
        let work: u64 =
            index.search(&queries, &search).unwrap().iter().map(|it| it.stats.distances).sum();
        assert!(work < 300 * 900 / 2, "{plan}: {work}");
    }
}
