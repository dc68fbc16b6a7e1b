//! The number types in which vectors are held. Every value of each is also an `f32`.

use bytemuck::{Pod, Zeroable};

/// A half-precision float (IEEE 754 binary16), as its bits.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct F16(pub u16);

/// A number type that widens to `f32` without loss.
///
/// # Example
///
/// ```
/// use lsh_simd::{Coordinate, F16};
///
/// assert_eq!(F16::narrow(0.75).map(F16::widen), Some(0.75));
/// assert_eq!((u8::narrow(200.0), i8::narrow(200.0)), (Some(200), None));
/// ```
pub trait Coordinate: Pod + Send + Sync {
    /// The same number as an `f32`.
    fn widen(self) -> f32;

    /// The number that widens to the very bits of `value`, if there is one. Only `f32` takes a
    /// value that is not finite.
    fn narrow(value: f32) -> Option<Self>;
}

impl Coordinate for f32 {
    #[inline(always)]
    fn widen(self) -> f32 {
        self
    }

    #[inline(always)]
    fn narrow(value: f32) -> Option<Self> {
        Some(value)
    }
}

/// What the exponent's bias differs by between the two floats, in the place it has in an `f32`.
const BIAS: u32 = (127 - 15) << 23;
/// The gap between subnormal halves, which is also that between `f32` values from 0.5 to 1.
const STEP: f32 = 1.0 / (1 << 24) as f32;

impl Coordinate for F16 {
    #[inline(always)]
    fn widen(self) -> f32 {
        let (sign, size) = (u32::from(self.0 & 0x8000) << 16, u32::from(self.0 & 0x7fff));
        let bits = match size {
            ..0x400 => (size as f32 * STEP).to_bits(),
            0x400..0x7c00 => (size << 13) + BIAS,
            _ => (size << 13) + 2 * BIAS,
        };
        f32::from_bits(sign | bits)
    }

    #[inline(always)]
    fn narrow(value: f32) -> Option<Self> {
        let size = if value.abs() < 1024.0 * STEP {
            (value.abs() + 0.5).to_bits() & 0x3ff
        } else {
            ((value.abs().to_bits() - BIAS) >> 13).min(0x7bff)
        };
        if_exact(Self((value.to_bits() >> 16 & 0x8000 | size) as u16), value)
    }
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Coordinate for $integer {
            #[inline(always)]
            fn widen(self) -> f32 {
                self.into()
            }

            #[inline(always)]
            fn narrow(value: f32) -> Option<Self> {
                // The sum has the integer in its low bits. A cast would saturate, and not vectorise.
                if_exact((value + (3 << 22) as f32).to_bits() as Self, value)
            }
        }
    )*};
}
integers!(u8 i8);

#[inline(always)]
fn if_exact<C: Coordinate>(narrow: C, value: f32) -> Option<C> {
    (narrow.widen().to_bits() == value.to_bits()).then_some(narrow)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_half_widens_to_its_definition_and_back() {
        for bits in 0..=u16::MAX {
            let (exponent, fraction) = (i32::from(bits >> 10 & 31), f32::from(bits & 1023));
            let size = match exponent {
                0 => fraction * 2_f32.powi(-24),
                31 if fraction == 0.0 => f32::INFINITY,
                31 => f32::NAN,
                _ => (1024.0 + fraction) * 2_f32.powi(exponent - 25),
            };
            let (found, expected) = (F16(bits).widen(), if bits >> 15 == 0 { size } else { -size });
            assert!(found.to_bits() == expected.to_bits() || found.is_nan() && size.is_nan());
            assert_eq!(F16::narrow(found).map(|half| half.0), size.is_finite().then_some(bits));
            assert!(F16::narrow(f32::from_bits(found.to_bits() + 1)).is_none());
        }
        assert!([65536.0, 1e30, STEP / 2.0].into_iter().all(|value| F16::narrow(value).is_none()));
    }

    #[test]
    fn bytes_take_their_own_integers_only() {
        for integer in -600..600 {
            assert_eq!(u8::narrow(integer as f32), u8::try_from(integer).ok());
            assert_eq!(i8::narrow(integer as f32), i8::try_from(integer).ok());
        }
        for value in [-0.0, 0.5, 1e-40, 1e30, f32::INFINITY, f32::NAN] {
            assert_eq!((u8::narrow(value), i8::narrow(value)), (None, None));
        }
    }
}
