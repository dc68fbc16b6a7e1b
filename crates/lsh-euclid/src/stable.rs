//! Symmetric p-stable distributions: their variates (Chambers, Mallows and Stuck, 1976), and the
//! collision law that they give (Datar, Immorlica, Indyk and Mirrokni, 2004).

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use lsh_core::{Error, Random, Result};

/// Bounds a variate, so that a sum of its products with `f32` values stays finite.
const LARGEST: f64 = 1e250;

/// The distribution with characteristic function exp(-|t|^p). At p = 2 it is scaled to the standard
/// normal, as is usual in hashing.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub(crate) struct Stable {
    p: f64,
}

impl Stable {
    pub(crate) fn new(p: f64) -> Result<Self> {
        if p > 0.0 && p <= 2.0 {
            return Ok(Self { p });
        }
        Err(Error::parameter("p", "above 0 and at most 2", p))
    }

    pub(crate) fn p(self) -> f64 {
        self.p
    }

    pub(crate) fn sample(self, random: &mut Random) -> f64 {
        if self.p == 2.0 {
            return random.gaussian();
        }
        let signed = 2.0 * random.uniform() - 1.0;
        self.magnitude(signed.abs(), random.uniform()).copysign(signed)
    }

    /// A variate's absolute value from two uniform numbers, by the method of Chambers, Mallows and
    /// Stuck.
    pub(crate) fn magnitude(self, u: f64, v: f64) -> f64 {
        let (p, angle) = (self.p, u * FRAC_PI_2);
        if p == 1.0 {
            return libm::tan(angle);
        }
        if p == 2.0 {
            return (-2.0 * libm::log(u)).sqrt() * libm::cos(v * FRAC_PI_2);
        }
        // In logarithms, since for small p the factors overflow in opposite directions.
        let mixing = libm::log(libm::cos((1.0 - p) * angle) / -libm::log(v));
        let exponent = ((1.0 - p) * mixing - libm::log(libm::cos(angle))) / p;
        (libm::sin(p * angle) * libm::exp(exponent)).min(LARGEST)
    }

    /// The probability that two points share a bucket whose width is `s` times their distance.
    pub(crate) fn collision_probability(self, s: f64) -> f64 {
        if s == f64::INFINITY {
            return 1.0;
        }
        // Outside these bounds the squares below would vanish or overflow.
        let bounded = s.clamp(1e-150, 1e150);
        let probability = if s <= 0.0 {
            0.0
        } else if self.p == 2.0 {
            let s = bounded;
            libm::erf(s / SQRT_2) + 2.0 * libm::expm1(-s * s / 2.0) / (s * (2.0 * PI).sqrt())
        } else if self.p == 1.0 {
            let s = bounded;
            (2.0 * libm::atan(s) - libm::log1p(s * s) / s) / PI
        } else {
            self.integrate(s)
        };
        probability.clamp(0.0, 1.0)
    }

    /// (2/pi) times the integral over u > 0 of (1 - cos u) exp(-(u/s)^p) / u^2.
    ///
    /// On the real line the integrand oscillates and fades slowly. But 1 minus the probability is
    /// the same integral of the real part of (1 - e^(iu)) (1 - exp(-(u/s)^p)) / u^2, whose path can
    /// turn to a ray in the upper half plane, where e^(iu) dies out. In the logarithm of the radius
    /// that integrand is smooth and fades at both ends, which suits the trapezoidal rule.
    fn integrate(self, s: f64) -> f64 {
        const ANGLE: f64 = PI / 8.0;
        const STEP: f64 = 0.125;
        let (sine, cosine) = libm::sincos(ANGLE);
        let (power_sine, power_cosine) = libm::sincos(self.p * ANGLE);
        let log_s = libm::log(s.max(1e-290));
        let shortfall = |x: f64| {
            let radius = libm::exp(x);
            let (real, imaginary) = one_minus_exp(-radius * sine, radius * cosine);
            let power = libm::exp(self.p * (x - log_s)).min(1e3);
            let (c, d) = one_minus_exp(-power * power_cosine, -power * power_sine);
            ((real * c - imaginary * d) * cosine + (real * d + imaginary * c) * sine) / radius
        };
        let first = ((log_s.min(0.0) - 30.0) / STEP) as i32;
        let mut sum: f64 = (first..=240).map(|step| shortfall(f64::from(step) * STEP)).sum();
        // The steps before the first fade slowly when p is small. There the integrand is a power
        // series in (u/s)^p, and each of its terms makes a geometric series over the steps.
        let (power, mut term) = (libm::exp(self.p * (f64::from(first) * STEP - log_s)), -1.0);
        for order in (1..=20).map(f64::from) {
            term *= -power / order;
            sum += term * libm::sin(order * self.p * ANGLE) / libm::expm1(order * self.p * STEP);
        }
        1.0 - sum * STEP / FRAC_PI_2
    }
}

/// 1 - e^(x + iy), without cancellation near 0.
fn one_minus_exp(x: f64, y: f64) -> (f64, f64) {
    if x < -50.0 {
        return (1.0, 0.0);
    }
    let (half_sine, half_cosine) = libm::sincos(y / 2.0);
    let growth = libm::expm1(x);
    let scale = 2.0 * (growth + 1.0) * half_sine;
    (scale * half_sine - growth, -scale * half_cosine)
}
