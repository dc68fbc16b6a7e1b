//! Forecasts, against the joins that they foretell.

use lsh_auto::{
    Assumptions, Closeness, Data, Error, Forecast, Matrix, Metric, Options, Seed, Structure,
    Summary,
};

fn options(metric: Metric, bound: f64, structure: Option<Structure>) -> Options {
    let mut options = Options::default();
    let closeness = if metric.is_similarity() { Closeness::Threshold } else { Closeness::Radius };
    (options.metric, options.closeness) = (Some(metric), Some(closeness(bound)));
    options.structure = structure;
    options
}

/// Asserts that the plan and the promise are those of the join itself.
fn foretold(data: &Data, options: &Options) -> (Forecast, Summary) {
    let forecast = lsh_auto::forecast(data.clone().into(), options).unwrap();
    let summary = lsh_auto::pairs(data.clone().into(), options, &mut |_| Ok(())).unwrap();
    assert_eq!((&forecast.plan, forecast.recall), (&summary.plan, summary.recall));
    assert_eq!(forecast.records, summary.records);
    (forecast, summary)
}

fn assert_within_twice(forecast: f64, counted: u64) {
    assert!((0.5..2.0).contains(&(forecast / counted as f64)), "{forecast} for {counted}");
}

fn supposed(records: usize, options: &Options) -> lsh_auto::Result<Forecast> {
    let mut supposed = Assumptions::default();
    supposed.records = records;
    lsh_auto::forecast_without_data(&supposed, options)
}

fn sets(rows: usize) -> Data {
    let mut random = Seed::new(1).random();
    let set = |_| (0..60).map(|_| random.below(200) as u64).collect::<Vec<_>>();
    Data::Sets((0..rows).map(set).collect::<Vec<_>>().iter().collect())
}

#[test]
fn jaccard_has_the_plan_and_about_the_candidates_of_the_join() {
    let (forecast, summary) = foretold(&sets(2000), &options(Metric::Jaccard, 0.5, None));
    assert_eq!(forecast.plan.structure, Structure::Tables);
    assert_within_twice(forecast.candidates, summary.stats.candidates);
}

#[test]
fn a_plan_without_tables_comes_with_those_that_could_be_demanded() {
    let mut random = Seed::new(2).random();
    let values: Vec<f32> = (0..3000 * 16).map(|_| random.gaussian() as f32).collect();
    let vectors = Data::Dense(Matrix::new(16, values).unwrap());
    for (data, metric, bound) in [
        (&sets(50), Metric::Jaccard, 0.5),
        (&vectors, Metric::Cosine, 0.9),
        (&vectors, Metric::Euclidean, 1.5),
        (&vectors, Metric::Manhattan, 4.0),
    ] {
        let (chosen, _) = foretold(data, &options(metric, bound, None));
        let (tables, summary) = foretold(data, &options(metric, bound, Some(Structure::Tables)));
        assert_eq!(chosen.tables.as_deref(), Some(&tables), "{metric}");
        if metric != Metric::Jaccard {
            assert_within_twice(tables.candidates, summary.stats.candidates);
        }
    }
}

#[test]
fn evenly_spread_codes_are_planned_alike_with_and_without_data() {
    let mut random = Seed::new(3).random();
    let bytes: Vec<u8> = (0..20_000).flat_map(|_| random.word().to_le_bytes()).collect();
    let options = options(Metric::Hamming, 3.0, None);
    let codes = Data::Bits(Matrix::new(8, bytes).unwrap());
    let (sampled, summary) = foretold(&codes, &options);
    let imagined = supposed(20_000, &options).unwrap();
    assert_eq!((&imagined.plan, imagined.plan.structure), (&sampled.plan, Structure::MultiIndex));
    assert_within_twice(sampled.candidates, summary.stats.candidates);
    // The last rows of a self-join scan the few after them, which the formula leaves out.
    let both_ways =
        lsh_auto::pairs_between(codes.clone().into(), codes.into(), &options, &mut |_| Ok(()));
    assert_within_twice(2.0 * imagined.candidates, both_ways.unwrap().stats.candidates);
    assert_within_twice(imagined.memory as f64, sampled.memory);
}

#[test]
fn the_curve_keeps_the_recall_on_the_close_side_and_falls_beyond_it() {
    use Metric::{Cosine, Euclidean, Jaccard, Manhattan};
    for (metric, bound) in [(Jaccard, 0.8), (Cosine, 0.9), (Euclidean, 2.0), (Manhattan, 2.0)] {
        let forecast = supposed(1_000_000, &options(metric, bound, None)).unwrap();
        let mut points = forecast.curve.unwrap().points().to_vec();
        if metric.is_similarity() {
            points.reverse();
        }
        let at_bound = points.iter().position(|point| (point.0 - bound).abs() < 1e-9).unwrap();
        assert!(points[..=at_bound].iter().all(|point| point.1 >= 0.99), "{metric}");
        assert!(points[points.len() - 1].1 < 0.1, "{metric}");
    }
}

#[test]
fn a_budget_moves_signatures_to_disk() {
    let mut options = options(Metric::Jaccard, 0.8, None);
    let free = supposed(10_000_000, &options).unwrap();
    options.memory = Some(512 << 20);
    let tight = supposed(10_000_000, &options).unwrap();
    assert!(free.spilled == 0 && free.memory > 1 << 30);
    assert!(tight.spilled > 1 << 30 && tight.memory == 512 << 20);
}

#[test]
fn what_only_data_can_tell_is_refused() {
    let cells = options(Metric::Cosine, 0.9, Some(Structure::Cells));
    for options in [options(Metric::Edit, 2.0, None), cells] {
        assert!(matches!(supposed(1000, &options), Err(Error::Usage(_))));
    }
    assert!(supposed(0, &Options::default()).is_err());
}
