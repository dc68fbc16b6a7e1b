//! A lower bound on the collision probability of cross-polytope functions.

const STEPS: usize = 18;

/// Stretches -ln p, to cover the simulation's error and the gap between the fast rotation and a
/// true one.
const MARGIN: f64 = 1.02;

/// -ln p for 2, 4, ... 1,024 axes at 5, 10, ... 90 degrees, from `examples/cross_polytope_law.rs`.
/// Each row is for the shortest rotation that holds its axes; longer ones collide a little more.
#[rustfmt::skip]
#[allow(clippy::approx_constant)]
const SURPRISE: [[f64; STEPS]; 10] = [
    [0.0563, 0.1144, 0.1740, 0.2356, 0.2991, 0.3649, 0.4328, 0.5032, 0.5764, 0.6523, 0.7309, 0.8131, 0.8987, 0.9880, 1.0816, 1.1796, 1.2825, 1.3913],
    [0.0734, 0.1501, 0.2298, 0.3136, 0.4012, 0.4932, 0.5900, 0.6916, 0.7989, 0.9123, 1.0319, 1.1584, 1.2924, 1.4344, 1.5857, 1.7469, 1.9192, 2.1035],
    [0.0897, 0.1831, 0.2812, 0.3845, 0.4934, 0.6086, 0.7306, 0.8600, 0.9978, 1.1454, 1.3029, 1.4725, 1.6556, 1.8529, 2.0669, 2.2994, 2.5526, 2.8292],
    [0.1049, 0.2152, 0.3310, 0.4532, 0.5823, 0.7192, 0.8649, 1.0211, 1.1884, 1.3689, 1.5641, 1.7767, 2.0088, 2.2639, 2.5427, 2.8505, 3.1977, 3.5808],
    [0.1191, 0.2441, 0.3763, 0.5159, 0.6645, 0.8237, 0.9939, 1.1765, 1.3746, 1.5878, 1.8207, 2.0765, 2.3595, 2.6737, 3.0224, 3.4167, 3.8579, 4.3616],
    [0.1313, 0.2703, 0.4180, 0.5751, 0.7433, 0.9234, 1.1172, 1.3259, 1.5529, 1.8004, 2.0723, 2.3736, 2.7084, 3.0812, 3.5047, 3.9851, 4.5396, 5.1776],
    [0.1416, 0.2931, 0.4550, 0.6279, 0.8128, 1.0117, 1.2257, 1.4579, 1.7100, 1.9862, 2.2916, 2.6275, 3.0022, 3.4249, 3.8994, 4.4413, 5.0625, 5.7715],
    [0.1516, 0.3154, 0.4909, 0.6790, 0.8807, 1.0978, 1.3336, 1.5887, 1.8686, 2.1733, 2.5094, 2.8818, 3.2987, 3.7665, 4.2992, 4.9052, 5.5881, 6.3615],
    [0.1655, 0.3437, 0.5336, 0.7366, 0.9555, 1.1907, 1.4456, 1.7222, 2.0266, 2.3601, 2.7297, 3.1408, 3.5988, 4.1161, 4.6985, 5.3710, 6.1235, 7.0034],
    [0.1772, 0.3680, 0.5714, 0.7897, 1.0248, 1.2790, 1.5545, 1.8565, 2.1866, 2.5509, 2.9539, 3.4020, 3.9029, 4.4747, 5.1179, 5.8467, 6.6963, 7.6816],
];

pub(super) fn collision_probability(axes: usize, degrees: f64) -> f64 {
    let row = &SURPRISE[axes.ilog2() as usize - 1];
    let position = degrees / 90.0 * STEPS as f64;
    let surprise = if position < STEPS as f64 {
        // -ln p is convex in the angle, so a chord errs on the safe side.
        let step = position as usize;
        let before = step.checked_sub(1).map_or(0.0, |before| row[before]);
        before + (row[step] - before) * position.fract()
    } else {
        // Collisions are too rare to simulate here. -ln p grows about as the square of this
        // tangent at most, so its cube is a bound.
        let tangent = libm::tan(degrees.to_radians() / 2.0).max(1.0);
        row[STEPS - 1] * tangent * tangent * tangent
    };
    libm::exp(-MARGIN * surprise)
}
