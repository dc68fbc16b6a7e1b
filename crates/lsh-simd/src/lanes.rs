//! Sixteen `f32` lanes on every back end, so that float kernels are written once and round alike.

mod dispatch;
mod load;

pub(crate) use dispatch::with_lanes;
pub(crate) use load::Load;

use crate::coordinate::{Coordinate, F16};

pub(crate) const LANES: usize = 16;

/// Operations on sixteen lanes. Holding the implementor proves that the CPU can run them.
pub(crate) trait Lanes: Copy {
    type Vector: Copy;

    fn splat(self, value: f32) -> Self::Vector;
    fn load(self, values: &[f32; LANES]) -> Self::Vector;
    fn load_f16(self, values: &[F16; LANES]) -> Self::Vector;
    fn load_u8(self, values: &[u8; LANES]) -> Self::Vector;
    fn load_i8(self, values: &[i8; LANES]) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> [f32; LANES];
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn abs(self, a: Self::Vector) -> Self::Vector;
    /// `b` where `a` is above 0, and `-b` elsewhere.
    fn signed(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Adds the upper half to the lower until one lane is left.
    fn sum(self, a: Self::Vector) -> f32;
    /// The Hadamard transform of the lanes, shortest stride first.
    fn butterflies(self, a: Self::Vector) -> Self::Vector;
    /// One bit for each lane in which `a < b`.
    fn less(self, a: Self::Vector, b: Self::Vector) -> u16;

    /// Loads fewer than sixteen values, and zeros after them.
    #[inline(always)]
    fn load_partial(self, values: &[f32]) -> Self::Vector {
        let mut padded = [0.0; LANES];
        padded[..values.len()].copy_from_slice(values);
        self.load(&padded)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Portable;

#[inline(always)]
fn each(lane: impl Fn(usize) -> f32) -> [f32; LANES] {
    let mut result = [0.0; LANES];
    for (position, value) in result.iter_mut().enumerate() {
        *value = lane(position);
    }
    result
}

impl Lanes for Portable {
    type Vector = [f32; LANES];

    #[inline(always)]
    fn splat(self, value: f32) -> Self::Vector {
        [value; LANES]
    }
    #[inline(always)]
    fn load(self, values: &[f32; LANES]) -> Self::Vector {
        *values
    }
    #[inline(always)]
    fn load_f16(self, values: &[F16; LANES]) -> Self::Vector {
        each(|lane| values[lane].widen())
    }
    #[inline(always)]
    fn load_u8(self, values: &[u8; LANES]) -> Self::Vector {
        each(|lane| values[lane].widen())
    }
    #[inline(always)]
    fn load_i8(self, values: &[i8; LANES]) -> Self::Vector {
        each(|lane| values[lane].widen())
    }
    #[inline(always)]
    fn store(self, vector: Self::Vector) -> [f32; LANES] {
        vector
    }
    #[inline(always)]
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        each(|lane| a[lane] + b[lane])
    }
    #[inline(always)]
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        each(|lane| a[lane] - b[lane])
    }
    #[inline(always)]
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        each(|lane| a[lane] * b[lane])
    }
    #[inline(always)]
    fn abs(self, a: Self::Vector) -> Self::Vector {
        each(|lane| a[lane].abs())
    }
    #[inline(always)]
    fn signed(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        each(|lane| if a[lane] > 0.0 { b[lane] } else { -b[lane] })
    }
    // Inlined, the folding leads the compiler to vectorise the caller's loop two lanes at a time.
    #[inline(never)]
    fn sum(self, mut a: Self::Vector) -> f32 {
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                a[lane] += a[lane + half];
            }
        }
        a[0]
    }
    #[inline(always)]
    fn butterflies(self, a: Self::Vector) -> Self::Vector {
        #[inline(always)]
        fn stage<const STRIDE: usize>(a: [f32; LANES]) -> [f32; LANES] {
            each(|lane| a[lane ^ STRIDE] + if lane & STRIDE == 0 { a[lane] } else { -a[lane] })
        }
        stage::<8>(stage::<4>(stage::<2>(stage::<1>(a))))
    }
    #[inline(always)]
    fn less(self, a: Self::Vector, b: Self::Vector) -> u16 {
        (0..LANES).fold(0, |bits, lane| bits | u16::from(a[lane] < b[lane]) << lane)
    }
}

/// Methods whose bodies use the features that `self` stands for.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! proven {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $kind),*) -> $result {
            // SAFETY: only a function compiled for the features makes `self`. Sixteen floats and a
            // vector have one size and no invalid values, and every load reads only its slice.
            unsafe { $body }
        }
    )*};
}

#[cfg(target_arch = "aarch64")]
pub(crate) mod arm;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;
