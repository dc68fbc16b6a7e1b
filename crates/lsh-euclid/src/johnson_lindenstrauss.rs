//! Reducing the dimension while keeping Euclidean distances (Johnson and Lindenstrauss, 1984).
//!
//! The matrix has independent Gaussian entries (Indyk and Motwani, 1998), in place of a projection
//! on a random subspace.

use lsh_core::{Error, Result, Seed, check};
use lsh_simd::Projection;

/// A Gaussian projection, scaled so that squared distances keep their expected value.
///
/// # Example
///
/// ```
/// use lsh_euclid::{JohnsonLindenstrauss, Seed};
///
/// let outputs = JohnsonLindenstrauss::outputs_for(1000, 0.5, 0.01)?;
/// let projection = JohnsonLindenstrauss::new(900, outputs, Seed::default())?;
/// let mut image = vec![0.0; outputs];
/// projection.apply(&[1.0; 900], &mut image)?;
/// let squared_length: f32 = image.iter().map(|value| value * value).sum();
/// assert!((450.0..1350.0).contains(&squared_length));
/// # Ok::<(), lsh_euclid::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct JohnsonLindenstrauss {
    matrix: Projection,
}

impl JohnsonLindenstrauss {
    /// Draws a map from `dimension` coordinates to `outputs`.
    ///
    /// # Errors
    ///
    /// `dimension` is not from 1 to 2^20, `outputs` is not from 1 to 2^20, or the matrix would pass
    /// 512 MiB.
    pub fn new(dimension: usize, outputs: usize, seed: Seed) -> Result<Self> {
        check::dimension(dimension)?;
        check::functions_of_size(outputs, dimension * size_of::<f32>())?;
        let (mut random, root) = (seed.random(), (outputs as f64).sqrt());
        let matrix = Projection::from_fn(outputs, dimension, || (random.gaussian() / root) as f32);
        Ok(Self { matrix })
    }

    /// Enough outputs to keep every squared distance among `points` points within a factor of
    /// 1 ± `distortion`, except with probability `failure`.
    ///
    /// # Errors
    ///
    /// `distortion` or `failure` is outside (0, 1].
    pub fn outputs_for(points: usize, distortion: f64, failure: f64) -> Result<usize> {
        check::fraction("the distortion", distortion)?;
        check::fraction("the failure probability", failure)?;
        // The chi-squared tail on each side of each pair is at most exp(-outputs * rate).
        let rate = (distortion - libm::log1p(distortion)) / 2.0;
        let points = points.max(2) as f64;
        Ok((libm::log(points * (points - 1.0) / failure) / rate).ceil() as usize)
    }

    /// The number of coordinates in an output.
    #[must_use]
    pub fn outputs(&self) -> usize {
        self.matrix.outputs()
    }

    /// Writes the image of `point` into `image`, whose length is [`outputs`](Self::outputs).
    ///
    /// # Errors
    ///
    /// `point` or `image` has the wrong length, or a value of either is not finite.
    pub fn apply(&self, point: &[f32], image: &mut [f32]) -> Result<()> {
        check::length(self.matrix.inputs(), point.len())?;
        check::length(self.outputs(), image.len())?;
        check::finite(point)?;
        self.matrix.apply(point, image);
        check::finite(image)
            .map_err(|_| Error::InvalidPoint("the projection is too large for an f32".into()))
    }
}
