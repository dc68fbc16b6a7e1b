use lsh_core::conformance::{Conformance, Failure};
use lsh_core::{CollisionLaw, Family, Hasher, Matrix, Planner, Result, Seed};
use lsh_index::{Forest, ForestShape, Scan, Search, Tables};
use lsh_join::{BandedSource, Linkage, Settings};
use lsh_kendall::{Kendall, PairOrder};

#[test]
fn the_family_conforms() -> Result<(), Failure> {
    let first = [0, 1, 2, 3, 4];
    let others = [[1, 0, 2, 3, 4], [0, 0, 4, 3, 2], [2, 4, 0, 3, 1], [4, 3, 2, 1, 0]];
    let pairs = others.map(|other| (first, other));
    Conformance::default().check(&PairOrder::new(5)?, &Kendall, &pairs)
}

#[test]
fn values_never_change() -> Result<()> {
    let mut values = [0; 10];
    PairOrder::new(5)?.draw(10, Seed::new(7))?.hash(&[2, 4, 0, 3, 1], &mut values)?;
    assert_eq!(values, [1, 0, 0, 1, 0, 1, 0, 0, 1, 1]);
    Ok(())
}

#[test]
fn tables_and_a_forest_find_close_rankings() -> Result<()> {
    let (family, seed, search) = (PairOrder::new(30)?, Seed::new(1), Search::default());
    let mut random = Seed::new(2).random();
    let mut ranking = || random.sample(30, 30).iter().map(|&place| place as u32).collect();
    let rankings: Vec<Vec<u32>> = (0..2000).map(|_| ranking()).collect();
    let scan = || Scan::new(Matrix::from_rows(30, &rankings)?, Kendall);

    // Swapping two of 30 items changes the order of at most 57 pairs.
    let plan = Planner::new(family.collision_probability(57.0), 0.99)?.background(0.5, 2000.0);
    let tables = Tables::build(scan()?, family, plan.cheapest()?, seed)?;
    let forest = Forest::build(scan()?, family, ForestShape::new(8, 16, 1)?, seed)?;

    let mut query = rankings[7].clone();
    query.swap(0, 1);
    for answer in [tables.within(&query, 57.0, &search)?, forest.nearest(&query, 1, &search)?] {
        assert_eq!(answer.neighbours[0].id, 7);
        assert!(answer.stats.distances < 200);
    }
    Ok(())
}

#[test]
fn a_join_lists_close_rankings_and_drops_the_later() -> lsh_join::Result<()> {
    let (family, seed, settings) = (PairOrder::new(30)?, Seed::new(1), Settings::default());
    let mut random = Seed::new(2).random();
    let mut ranking = || random.sample(30, 30).iter().map(|&place| place as u32).collect();
    let mut rankings: Vec<Vec<u32>> = (0..2000).map(|_| ranking()).collect();
    rankings[900] = rankings[7].clone();
    rankings[900].swap(0, 1);
    let rankings = Matrix::from_rows(30, &rankings)?;

    let banding = lsh_join::banding_for(&family, &Kendall, &rankings, 57.0, 0.999, seed)?;
    let hasher = family.draw(banding.functions(), seed)?;
    let source = BandedSource::new(&hasher, banding, &Kendall, &rankings, 57.0)?;

    let mut found = Vec::new();
    let listed = lsh_join::pairs(&source, &settings, &mut |pairs| {
        found.extend(pairs.iter().map(|pair| (pair.a, pair.b)));
        Ok(())
    })?;
    assert_eq!(found, [(7, 900)]);
    assert!(listed.stats.distances < 200_000);
    assert_eq!(lsh_join::dedup(&source, Linkage::Greedy, &settings)?.representatives[900], 7);
    Ok(())
}
