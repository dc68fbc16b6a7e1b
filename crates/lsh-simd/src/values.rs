//! Coordinates whose type is known only at run time.

use std::borrow::Cow;

use crate::coordinate::{Coordinate, F16};
use crate::lanes::{Lanes, Load, with_lanes};
use crate::{Backend, distance};

/// A vector, or several end to end, in any [`Coordinate`] type.
///
/// Its distances widen it in registers, and have the very bits that the functions of the same
/// names give for the query and a widened copy.
///
/// # Example
///
/// ```
/// assert_eq!(lsh_simd::Values::U8(&[4, 5]).euclidean_distance(&[1.0, 1.0]), 5.0);
/// ```
#[derive(Debug, Clone, Copy)]
pub enum Values<'a> {
    /// Single-precision floats.
    F32(&'a [f32]),
    /// Half-precision floats.
    F16(&'a [F16]),
    /// Integers from 0 to 255.
    U8(&'a [u8]),
    /// Integers from -128 to 127.
    I8(&'a [i8]),
}

macro_rules! typed {
    ($any:expr, |$values:ident| $body:expr) => {
        match $any {
            Values::F32($values) => $body,
            Values::F16($values) => $body,
            Values::U8($values) => $body,
            Values::I8($values) => $body,
        }
    };
}

impl<'a> Values<'a> {
    /// The number of coordinates.
    #[inline]
    #[must_use]
    pub fn len(self) -> usize {
        typed!(self, |values| values.len())
    }

    /// Whether there are no coordinates.
    #[must_use]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The memory that they take.
    #[inline]
    #[must_use]
    pub fn bytes(self) -> &'a [u8] {
        typed!(self, |values| bytemuck::cast_slice(values))
    }

    /// The same numbers as `f32`, written to `buffer` unless they are that already.
    #[inline]
    pub fn widen_in<'b>(self, buffer: &'b mut Vec<f32>) -> &'b [f32]
    where
        'a: 'b,
    {
        if let Self::F32(values) = self {
            return values;
        }
        self.widen_on(Backend::current(), buffer);
        buffer
    }

    /// The same numbers as `f32`, copied unless they are that already.
    #[must_use]
    pub fn widen(self) -> Cow<'a, [f32]> {
        if let Self::F32(values) = self {
            return values.into();
        }
        let mut wide = Vec::new();
        self.widen_on(Backend::current(), &mut wide);
        wide.into()
    }

    fn widen_on(self, backend: Backend, wide: &mut Vec<f32>) {
        wide.resize(self.len(), 0.0);
        typed!(self, |values| widen(backend, values, wide));
    }

    /// The [Euclidean distance](crate::euclidean_distance) from `query`.
    #[must_use]
    pub fn euclidean_distance(self, query: &[f32]) -> f64 {
        typed!(self, |values| distance::euclidean(query, values))
    }

    /// The [Manhattan distance](crate::manhattan_distance) from `query`.
    #[must_use]
    pub fn manhattan_distance(self, query: &[f32]) -> f64 {
        typed!(self, |values| distance::manhattan(query, values))
    }

    /// The [cosine distance](crate::cosine_distance) from `query`.
    #[must_use]
    pub fn cosine_distance(self, query: &[f32]) -> f64 {
        typed!(self, |values| distance::cosine(query, values))
    }

    /// The inner product with `query`, summed in `f64`.
    #[must_use]
    pub fn inner_product(self, query: &[f32]) -> f64 {
        typed!(self, |values| distance::wide_sum(query, values, |a, b| a * b))
    }
}

fn widen<C: Load>(backend: Backend, values: &[C], wide: &mut [f32]) {
    let ((values, rest), (wide, wide_rest)) = (values.as_chunks(), wide.as_chunks_mut());
    with_lanes!(backend, |lanes| {
        for (wide, values) in wide.iter_mut().zip(values) {
            *wide = lanes.store(C::load(lanes, values));
        }
    });
    wide_rest.iter_mut().zip(rest).for_each(|(wide, &value)| *wide = Coordinate::widen(value));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;
    use crate::sums::{Gap, SquaredGap, dot_and_squares, sum};

    /// Calls `test` with every finite half and every byte, in rows of many lengths.
    fn for_rows(test: impl Fn(Values<'_>, &[f32])) {
        let scrambled = || (0..=u16::MAX).map(|n| n.wrapping_mul(40_503));
        let halves: Vec<_> = scrambled().map(F16).filter(|half| half.widen().is_finite()).collect();
        let bytes: Vec<_> = scrambled().take(1000).map(|n| n as u8).collect();
        for length in (0..35).chain([100, 784, usize::MAX]) {
            let (halves, bytes) = (&halves[..length.min(halves.len())], &bytes[..length.min(1000)]);
            for row in
                [Values::F16(halves), Values::U8(bytes), Values::I8(bytemuck::cast_slice(bytes))]
            {
                test(row, &typed!(row, |row| row.iter().map(|x| x.widen()).collect::<Vec<_>>()));
            }
        }
    }

    #[test]
    fn every_path_widens_and_sums_like_the_portable_one_on_a_wide_copy() {
        for_rows(|row, wide| {
            let query = noise(wide.len(), 1);
            macro_rules! sums {
                ($backend:expr, $row:expr) => {
                    (
                        sum::<SquaredGap>($backend, &query, $row).to_bits(),
                        sum::<Gap>($backend, &query, $row).to_bits(),
                        dot_and_squares($backend, &query, $row).map(f32::to_bits),
                    )
                };
            }
            for backend in Backend::available() {
                let mut found = vec![7.0; 20];
                row.widen_on(backend, &mut found);
                assert_eq!(Values::F32(&found).bytes(), Values::F32(wide).bytes(), "{backend}");
                let found = typed!(row, |row| sums!(backend, row));
                assert_eq!(found, sums!(Backend::PORTABLE, wide), "{backend}, {}", wide.len());
            }
        });
    }

    #[test]
    fn distances_have_the_bits_of_those_to_a_wide_copy_at_every_scale() {
        for_rows(|row, wide| {
            let scaled = |scale: f32| noise(wide.len(), 2).iter().map(|x| x * scale).collect();
            for query in [scaled(1.0), scaled(1e-30), scaled(3e38), wide.to_vec()] {
                for (found, expected) in [
                    (row.euclidean_distance(&query), crate::euclidean_distance(&query, wide)),
                    (row.manhattan_distance(&query), crate::manhattan_distance(&query, wide)),
                    (row.cosine_distance(&query), crate::cosine_distance(&query, wide)),
                    (row.inner_product(&query), Values::F32(wide).inner_product(&query)),
                ] {
                    assert_eq!(found.to_bits(), expected.to_bits());
                }
            }
        });
    }
}
