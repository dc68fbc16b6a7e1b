//! [`Lanes`] for NEON.

use std::arch::aarch64::*;
use std::arch::asm;
use std::array::from_fn;
use std::mem::transmute;

use super::{LANES, Lanes};
use crate::backend::neon;
use crate::coordinate::F16;

#[derive(Clone, Copy)]
pub(crate) struct Neon(());

neon! {
    #[inline]
    pub(crate) fn with_neon<R>(work: impl FnOnce(Neon) -> R) -> R {
        work(Neon(()))
    }

    #[inline]
    fn widen_halves(halves: uint16x4_t) -> float32x4_t {
        let wide;
        // SAFETY: the instruction is part of NEON, and touches only these registers.
        unsafe {
            asm!(
                "fcvtl {wide:v}.4s, {halves:v}.4h",
                wide = lateout(vreg) wide,
                halves = in(vreg) halves,
                options(pure, nomem, nostack),
            );
        }
        wide
    }

    #[inline]
    fn widen_integers(halves: [int16x8_t; 2]) -> [float32x4_t; 4] {
        let [low, high] = halves.map(|half| [vmovl_s16(vget_low_s16(half)), vmovl_high_s16(half)]);
        [low[0], low[1], high[0], high[1]].map(|quarter| vcvtq_f32_s32(quarter))
    }

    #[inline]
    fn butterflies_of_four(a: float32x4_t) -> float32x4_t {
        let odd = vreinterpretq_u32_u64(vdupq_n_u64(u64::MAX << 32));
        let a = vaddq_f32(vrev64q_f32(a), vbslq_f32(odd, vnegq_f32(a), a));
        let (low, high) = (vget_low_f32(a), vget_high_f32(a));
        vcombine_f32(vadd_f32(low, high), vsub_f32(low, high))
    }
}

impl Lanes for Neon {
    type Vector = [float32x4_t; 4];

    proven! {
        fn splat(value: f32) -> Self::Vector { [vdupq_n_f32(value); 4] }
        fn load(values: &[f32; LANES]) -> Self::Vector {
            transmute::<[f32; LANES], Self::Vector>(*values)
        }
        fn load_f16(values: &[F16; LANES]) -> Self::Vector {
            from_fn(|at| widen_halves(vld1_u16(values[4 * at..].as_ptr().cast())))
        }
        fn load_u8(values: &[u8; LANES]) -> Self::Vector {
            let bytes = vld1q_u8(values.as_ptr());
            let halves = [vmovl_u8(vget_low_u8(bytes)), vmovl_high_u8(bytes)];
            widen_integers(halves.map(|half| vreinterpretq_s16_u16(half)))
        }
        fn load_i8(values: &[i8; LANES]) -> Self::Vector {
            let bytes = vld1q_s8(values.as_ptr());
            widen_integers([vmovl_s8(vget_low_s8(bytes)), vmovl_high_s8(bytes)])
        }
        fn store(vector: Self::Vector) -> [f32; LANES] {
            transmute::<Self::Vector, [f32; LANES]>(vector)
        }
        fn add(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            from_fn(|at| vaddq_f32(a[at], b[at]))
        }
        fn sub(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            from_fn(|at| vsubq_f32(a[at], b[at]))
        }
        fn mul(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            from_fn(|at| vmulq_f32(a[at], b[at]))
        }
        fn abs(a: Self::Vector) -> Self::Vector { from_fn(|at| vabsq_f32(a[at])) }
        fn signed(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            from_fn(|at| vbslq_f32(vcgtzq_f32(a[at]), b[at], vnegq_f32(b[at])))
        }
        fn sum(a: Self::Vector) -> f32 {
            // One instruction could add four lanes, but in another order.
            let four = vaddq_f32(vaddq_f32(a[0], a[2]), vaddq_f32(a[1], a[3]));
            vpadds_f32(vadd_f32(vget_low_f32(four), vget_high_f32(four)))
        }
        fn butterflies(a: Self::Vector) -> Self::Vector {
            let pair = |a, b| (vaddq_f32(a, b), vsubq_f32(a, b));
            let [a, b, c, d] = a.map(|four| butterflies_of_four(four));
            let ((a, b), (c, d)) = (pair(a, b), pair(c, d));
            let ((a, c), (b, d)) = (pair(a, c), pair(b, d));
            [a, b, c, d]
        }
        fn less(a: Self::Vector, b: Self::Vector) -> u16 {
            let bits = transmute::<[u32; LANES], [uint32x4_t; 4]>(from_fn(|lane| 1 << lane));
            let [a, b, c, d] = from_fn(|at| vandq_u32(vcltq_f32(a[at], b[at]), bits[at]));
            vaddvq_u32(vorrq_u32(vorrq_u32(a, b), vorrq_u32(c, d))) as u16
        }
    }
}
