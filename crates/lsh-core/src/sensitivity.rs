//! (d1, d2, p1, p2)-sensitivity, which defines a locality-sensitive family (Indyk and Motwani,
//! 1998).

use crate::{Error, Result, check};

/// Points within `near` collide with probability at least `p1`, and points beyond `far` with
/// probability at most `p2`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sensitivity {
    near: f64,
    far: f64,
    p1: f64,
    p2: f64,
}

impl Sensitivity {
    /// The sensitivity with these distances and probabilities.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] unless `0 <= near < far` and `0 <= p2 < p1 <= 1`.
    pub fn new(near: f64, far: f64, p1: f64, p2: f64) -> Result<Self> {
        check::radius(near)?;
        if far.is_nan() || far <= near {
            return Err(Error::parameter("the far distance", format_args!("above {near}"), far));
        }
        check::fraction("p1", p1)?;
        if !(0.0..p1).contains(&p2) {
            return Err(Error::parameter("p2", format_args!("at least 0 and below {p1}"), p2));
        }
        Ok(Self { near, far, p1, p2 })
    }

    /// The near distance, d1.
    #[must_use]
    pub fn near(&self) -> f64 {
        self.near
    }

    /// The far distance, d2.
    #[must_use]
    pub fn far(&self) -> f64 {
        self.far
    }

    /// The least collision probability of near points.
    #[must_use]
    pub fn p1(&self) -> f64 {
        self.p1
    }

    /// The greatest collision probability of far points.
    #[must_use]
    pub fn p2(&self) -> f64 {
        self.p2
    }

    /// ln p1 / ln p2: a query among n points costs about n^rho.
    #[must_use]
    pub fn rho(&self) -> f64 {
        (libm::log(self.p1) / libm::log(self.p2)).abs()
    }
}
