//! Point collections and the k-nearest collector.

use lsh_core::{Matrix, Nearest, Neighbour, Points, PointsMut, QueryStats, Seed, Strings};

#[test]
fn a_row_of_another_length_is_named() {
    let error = Matrix::from_rows(2, [&[1, 2][..], &[3]]).unwrap_err();
    assert_eq!(error.to_string(), "row 1: expected 2 values, found 1");
    let mut matrix = Matrix::new(2, vec![1, 2]).unwrap();
    assert!(matrix.push(&[3]).is_err() && matrix.point(1).is_err());
    assert!(matrix.point(usize::MAX).is_err());
}

#[test]
fn strings_come_back_as_they_went_in() {
    let mut strings: Strings = ["é", ""].into_iter().collect();
    strings.push("owl").unwrap();
    assert_eq!([0, 1, 2].map(|row| strings.point(row).unwrap()), ["é", "", "owl"]);
    assert!(strings.point(3).is_err() && strings.point(usize::MAX).is_err());
}

#[test]
fn nearest_agrees_with_sorting_even_among_ties() {
    let mut random = Seed::new(1).random();
    let distances = [0.0, 1.0, 2.0, 3.0, f64::INFINITY];
    let offered: Vec<Neighbour> = (random.sample(50, 50).into_iter())
        .map(|id| Neighbour { id: id as u32, distance: distances[random.below(5)] })
        .collect();
    let mut sorted = offered.clone();
    sorted.retain(|neighbour| neighbour.distance.is_finite());
    sorted.sort();
    let collect = |mut nearest: Nearest| {
        offered.iter().for_each(|neighbour| nearest.offer(neighbour.id, neighbour.distance));
        nearest.into_answer(QueryStats::default()).neighbours
    };
    for k in 0..60 {
        assert_eq!(collect(Nearest::new(k)), sorted[..k.min(sorted.len())]);
    }
    sorted.retain(|neighbour| neighbour.distance <= 2.0);
    assert_eq!(collect(Nearest::within(2.0)), sorted);
}
