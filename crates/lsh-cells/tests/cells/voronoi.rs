use lsh_cells::{Distance, Voronoi};
use lsh_core::{Error, Family, Hasher, Matrix, MultiProbe, Seed};

use crate::data::{gaussian, rows};

fn family() -> Voronoi {
    Voronoi::new(&gaussian(800, 6, 1, |x| x), Distance::Cosine, 20).unwrap()
}

#[test]
fn near_points_share_cells_or_are_found_by_the_first_probes() {
    let hasher = family().draw(2, Seed::new(1)).unwrap();
    let (points, noise) = (gaussian(500, 6, 2, |x| x), gaussian(500, 6, 3, |x| x));
    let (mut near, mut probed, mut far, mut alike) = (0, 0, 0, 0);
    for (point, other) in rows(&points).zip(rows(&noise)) {
        let moved: Vec<f32> = point.iter().zip(other).map(|(a, b)| a + 0.15 * b).collect();
        let ([mut own, mut of_moved, mut of_other], mut alternatives) = ([[0; 2]; 3], Vec::new());
        hasher.hash_with_alternatives(point, &mut own, &mut alternatives).unwrap();
        hasher.hash(&moved, &mut of_moved).unwrap();
        hasher.hash(other, &mut of_other).unwrap();
        assert!(alternatives.is_sorted_by_key(|other| (other.function, other.cost)));
        assert!(alternatives.len() == 2 * 19 && alternatives[0].cost >= 0.0);
        near += usize::from(own[0] == of_moved[0]);
        probed += alternatives[..2].iter().filter(|other| other.value == of_moved[0]).count();
        far += usize::from(own[0] == of_other[0]);
        alike += usize::from(own[0] == own[1]);
    }
    // Chance gives 25 of 500, and 50 is five standard deviations above that.
    assert!(near > 350 && near + probed > 480, "{near}, {probed}");
    assert!(far < 50 && alike < 150, "{far}, {alike}");
}

#[test]
fn values_are_stable() {
    let mut values = [0; 4];
    let hasher = family().draw(4, Seed::new(1)).unwrap();
    hasher.hash(&[1.0, -2.0, 3.0, 0.5, 0.0, 1.0], &mut values).unwrap();
    assert_eq!(values, [15, 6, 11, 6]);
}

#[test]
fn bad_input_is_refused() {
    let hasher = family().draw(1, Seed::default()).unwrap();
    assert_eq!(hasher.hash(&[0.0; 6], &mut [0]), Err(Error::EmptyPoint));
    assert_eq!(hasher.hash(&[f32::NAN; 6], &mut [0]), Err(Error::NotFinite));
    assert_eq!(hasher.hash(&[1.0; 5], &mut [0]), Err(Error::Length { expected: 6, found: 5 }));
    assert_eq!(hasher.hash(&[1.0; 6], &mut []), Err(Error::Length { expected: 1, found: 0 }));
    assert!(family().draw(0, Seed::default()).is_err());
    assert!(Voronoi::new(&Matrix::new(6, Vec::new()).unwrap(), Distance::Cosine, 20).is_err());
}
