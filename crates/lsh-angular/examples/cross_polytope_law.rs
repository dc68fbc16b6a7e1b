//! Simulates cross-polytope hashing under true rotations, and prints the table in
//! `src/cross_polytope/law.rs`. Run it with `--release`.
//!
//! A point that moves along a great circle leaves its convex cell once and for all, so the angle at
//! which it leaves decides one trial at every angle.

use lsh_core::Seed;

const TRIALS: usize = 2_000_000;
const STEPS: usize = 18;
const POOL: usize = 1 << 20;

fn main() {
    let mut random = Seed::default().random();
    // Drawing fresh variates would take most of the time, so vectors are made of windows on a pool.
    // The start is a sum of two, or the pool's few largest values would decide every trial.
    let pool: Vec<f32> = (0..POOL + 1024).map(|_| random.gaussian() as f32).collect();
    for axes in (1..=10).map(|power| 1_usize << power) {
        let dimension = axes.max(64);
        let mut stayed = [0_u32; STEPS];
        for _ in 0..TRIALS {
            let [a, b, other] = [(); 3].map(|()| &pool[random.below(POOL)..][..dimension]);
            let start: Vec<f32> = a.iter().zip(b).map(|(a, b)| a + b).collect();
            let steps = (exit_angle(&start, other, axes) / 90.0 * STEPS as f32) as usize;
            stayed.iter_mut().take(steps).for_each(|count| *count += 1);
        }
        let row = stayed.map(|count| format!("{:.4}", (TRIALS as f64 / f64::from(count)).ln()));
        println!("    [{}],", row.join(", "));
    }
}

/// The degrees after which a point that turns from `start` toward `other` changes its value.
fn exit_angle(start: &[f32], other: &[f32], axes: usize) -> f32 {
    let (start_square, product) = (lsh_simd::dot(start, start), lsh_simd::dot(start, other));
    let along = product / start_square;
    let stretch = (start_square / (lsh_simd::dot(other, other) - along * product)).sqrt();
    let heading = |axis: usize| (other[axis] - along * start[axis]) * stretch;

    let largest = lsh_simd::largest_magnitude(&start[..axes]);
    let nearest = start.iter().position(|value| value.abs() == largest).unwrap_or_default();
    let rise = heading(nearest) * start[nearest].signum();
    let mut cotangent = f32::MIN;
    for axis in (0..axes).filter(|&axis| axis != nearest) {
        for end in [1.0, -1.0] {
            let (gain, lead) = (end * heading(axis) - rise, largest - end * start[axis]);
            if gain > cotangent * lead {
                cotangent = gain / lead;
            }
        }
    }
    1.0_f32.atan2(cotangent).to_degrees()
}
