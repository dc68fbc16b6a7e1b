//! Choosing the width.

use lsh_core::{CollisionLaw, Error, Matrix, Seed};
use lsh_euclid::{Euclidean, PStable, best_width, width_for_data, width_for_radius};

fn rho(p: f64, width: f64, near: f64, far: f64) -> f64 {
    PStable::new(1, p, width).unwrap().sensitivity(near, far).unwrap().rho()
}

#[test]
fn no_width_on_a_grid_beats_the_best() {
    for (p, near, far) in [(2.0, 1.0, 1.2), (2.0, 5.0, 10.0), (2.0, 0.1, 1.0), (1.0, 1.0, 2.0)] {
        let best = rho(p, best_width(p, near, far).unwrap(), near, far);
        assert!(
            (10..=320)
                .all(|tenths| rho(p, near * f64::from(tenths) / 10.0, near, far) > best - 1e-6)
        );
    }
    assert!(best_width(2.0, 1.0, 1.0).is_err() && best_width(2.0, 0.0, 1.0).is_err());
}

#[test]
fn the_width_for_a_radius_is_nearly_the_best() {
    for far in [3.3, 6.0, 12.0] {
        let [usual, best] = [width_for_radius(3.0), best_width(2.0, 3.0, far)].map(Result::unwrap);
        assert!(rho(2.0, usual, 3.0, far) < rho(2.0, best, 3.0, far) + 0.03);
    }
    assert!(width_for_radius(0.0).is_err() && width_for_radius(f64::NAN).is_err());
}

#[test]
fn the_width_for_data_follows_the_nearest_distinct_point() {
    let width = |values: Vec<f32>| {
        width_for_data(&Matrix::new(1, values).unwrap(), &Euclidean, Seed::default())
    };
    let tripled_grid = (0..300_u16).map(|row| f32::from(row / 3) * 0.5).collect();
    assert_eq!(width(tripled_grid), width_for_radius(0.5));
    for degenerate in [vec![], vec![7.0], vec![7.0; 50]] {
        assert_eq!(width(degenerate), Ok(1.0));
    }
    assert_eq!(width(vec![1.0, 2.0, f32::NAN]), Err(Error::NotFinite.in_row(2)));
}
