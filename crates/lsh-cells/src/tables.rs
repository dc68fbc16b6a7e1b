//! A vector that is ready for products with sketches.

use lsh_simd::SignTables;

/// The root of 1 - 2 / pi: the share of a vector of signs that lies across the vector it stands for.
pub(crate) const ACROSS: f32 = 0.603;

/// One query's tables, which serve every cell that is not very near it.
#[derive(Debug, Default)]
pub(crate) struct Tables {
    pub(crate) signs: SignTables,
    /// The standard deviation that rounding adds to a product.
    pub(crate) noise: f32,
    pub(crate) square: f32,
}

impl Tables {
    pub(crate) fn set(&mut self, vector: &[f32]) {
        self.signs.set(vector);
        (self.noise, self.square) = (self.signs.noise(), lsh_simd::dot(vector, vector));
    }

    pub(crate) fn copy(&mut self, other: &Self) {
        self.signs.clone_from(&other.signs);
        (self.noise, self.square) = (other.noise, other.square);
    }

    #[inline]
    pub(crate) fn prefetch(&self) {
        self.signs.prefetch();
    }
}
