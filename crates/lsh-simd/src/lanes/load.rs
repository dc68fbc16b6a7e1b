//! Loading any type of coordinate into lanes.

use super::{LANES, Lanes};
use crate::coordinate::{Coordinate, F16};

/// A coordinate that widens as it is loaded.
pub(crate) trait Load: Coordinate {
    fn load<L: Lanes>(lanes: L, values: &[Self; LANES]) -> L::Vector;

    /// Loads fewer than sixteen values, and zeros after them.
    #[inline(always)]
    fn load_partial<L: Lanes>(lanes: L, values: &[Self]) -> L::Vector {
        let mut padded = [Self::zeroed(); LANES];
        padded[..values.len()].copy_from_slice(values);
        Self::load(lanes, &padded)
    }
}

impl Load for f32 {
    #[inline(always)]
    fn load<L: Lanes>(lanes: L, values: &[Self; LANES]) -> L::Vector {
        lanes.load(values)
    }

    #[inline(always)]
    fn load_partial<L: Lanes>(lanes: L, values: &[Self]) -> L::Vector {
        lanes.load_partial(values)
    }
}

impl Load for F16 {
    #[inline(always)]
    fn load<L: Lanes>(lanes: L, values: &[Self; LANES]) -> L::Vector {
        lanes.load_f16(values)
    }
}

impl Load for u8 {
    #[inline(always)]
    fn load<L: Lanes>(lanes: L, values: &[Self; LANES]) -> L::Vector {
        lanes.load_u8(values)
    }
}

impl Load for i8 {
    #[inline(always)]
    fn load<L: Lanes>(lanes: L, values: &[Self; LANES]) -> L::Vector {
        lanes.load_i8(values)
    }
}
