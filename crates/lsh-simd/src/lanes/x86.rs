//! [`Lanes`] for AVX2 and AVX-512.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{LANES, Lanes};
use crate::backend::{avx2, avx512};
use crate::coordinate::F16;

#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

#[derive(Clone, Copy)]
pub(crate) struct Avx512(());

avx2! {
    #[inline]
    pub(crate) fn with_avx2<R>(work: impl FnOnce(Avx2) -> R) -> R {
        work(Avx2(()))
    }

    #[inline]
    fn sum_of_eight(a: __m256) -> f32 {
        let four = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
        let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
        _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
    }

    #[inline]
    fn butterflies_of_eight(a: __m256) -> __m256 {
        let b = _mm256_permute_ps::<0xb1>(a);
        let a = _mm256_blend_ps::<0xaa>(_mm256_add_ps(a, b), _mm256_sub_ps(b, a));
        let b = _mm256_permute_ps::<0x4e>(a);
        let a = _mm256_blend_ps::<0xcc>(_mm256_add_ps(a, b), _mm256_sub_ps(b, a));
        let b = _mm256_permute2f128_ps::<1>(a, a);
        _mm256_blend_ps::<0xf0>(_mm256_add_ps(a, b), _mm256_sub_ps(b, a))
    }
}

avx512! {
    #[inline]
    pub(crate) fn with_avx512<R>(work: impl FnOnce(Avx512) -> R) -> R {
        work(Avx512(()))
    }
}

impl Lanes for Avx2 {
    type Vector = [__m256; 2];

    proven! {
        fn splat(value: f32) -> Self::Vector { [_mm256_set1_ps(value); 2] }
        fn load(values: &[f32; LANES]) -> Self::Vector {
            [_mm256_loadu_ps(values.as_ptr()), _mm256_loadu_ps(values[8..].as_ptr())]
        }
        fn load_partial(values: &[f32]) -> Self::Vector {
            let length = _mm256_set1_epi32(values.len().min(LANES) as i32);
            let low = _mm256_cmpgt_epi32(length, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            let high = _mm256_cmpgt_epi32(length, _mm256_setr_epi32(8, 9, 10, 11, 12, 13, 14, 15));
            let start = values.as_ptr();
            [_mm256_maskload_ps(start, low), _mm256_maskload_ps(start.wrapping_add(8), high)]
        }
        fn load_f16(values: &[F16; LANES]) -> Self::Vector {
            let low = _mm_loadu_si128(values.as_ptr().cast());
            let high = _mm_loadu_si128(values[8..].as_ptr().cast());
            [_mm256_cvtph_ps(low), _mm256_cvtph_ps(high)]
        }
        fn load_u8(values: &[u8; LANES]) -> Self::Vector {
            let low = _mm256_cvtepu8_epi32(_mm_loadl_epi64(values.as_ptr().cast()));
            let high = _mm256_cvtepu8_epi32(_mm_loadl_epi64(values[8..].as_ptr().cast()));
            [_mm256_cvtepi32_ps(low), _mm256_cvtepi32_ps(high)]
        }
        fn load_i8(values: &[i8; LANES]) -> Self::Vector {
            let low = _mm256_cvtepi8_epi32(_mm_loadl_epi64(values.as_ptr().cast()));
            let high = _mm256_cvtepi8_epi32(_mm_loadl_epi64(values[8..].as_ptr().cast()));
            [_mm256_cvtepi32_ps(low), _mm256_cvtepi32_ps(high)]
        }
        fn store(vector: Self::Vector) -> [f32; LANES] {
            transmute::<[__m256; 2], [f32; LANES]>(vector)
        }
        fn add(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            [_mm256_add_ps(a[0], b[0]), _mm256_add_ps(a[1], b[1])]
        }
        fn sub(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            [_mm256_sub_ps(a[0], b[0]), _mm256_sub_ps(a[1], b[1])]
        }
        fn mul(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            [_mm256_mul_ps(a[0], b[0]), _mm256_mul_ps(a[1], b[1])]
        }
        fn abs(a: Self::Vector) -> Self::Vector {
            let sign = _mm256_set1_ps(-0.0);
            [_mm256_andnot_ps(sign, a[0]), _mm256_andnot_ps(sign, a[1])]
        }
        fn signed(a: Self::Vector, b: Self::Vector) -> Self::Vector {
            let sign = _mm256_set1_ps(-0.0);
            let low = _mm256_and_ps(sign, _mm256_cmp_ps::<_CMP_NGT_UQ>(a[0], sign));
            let high = _mm256_and_ps(sign, _mm256_cmp_ps::<_CMP_NGT_UQ>(a[1], sign));
            [_mm256_xor_ps(b[0], low), _mm256_xor_ps(b[1], high)]
        }
        fn sum(a: Self::Vector) -> f32 { sum_of_eight(_mm256_add_ps(a[0], a[1])) }
        fn butterflies(a: Self::Vector) -> Self::Vector {
            let (low, high) = (butterflies_of_eight(a[0]), butterflies_of_eight(a[1]));
            [_mm256_add_ps(low, high), _mm256_sub_ps(low, high)]
        }
        fn less(a: Self::Vector, b: Self::Vector) -> u16 {
            let low = _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(a[0], b[0]));
            let high = _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(a[1], b[1]));
            (low | high << 8) as u16
        }
    }
}

impl Lanes for Avx512 {
    type Vector = __m512;

    proven! {
        fn splat(value: f32) -> __m512 { _mm512_set1_ps(value) }
        fn load(values: &[f32; LANES]) -> __m512 { _mm512_loadu_ps(values.as_ptr()) }
        fn load_partial(values: &[f32]) -> __m512 {
            _mm512_maskz_loadu_ps(((1u32 << values.len().min(LANES)) - 1) as u16, values.as_ptr())
        }
        fn load_f16(values: &[F16; LANES]) -> __m512 {
            _mm512_cvtph_ps(_mm256_loadu_si256(values.as_ptr().cast()))
        }
        fn load_u8(values: &[u8; LANES]) -> __m512 {
            _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(_mm_loadu_si128(values.as_ptr().cast())))
        }
        fn load_i8(values: &[i8; LANES]) -> __m512 {
            _mm512_cvtepi32_ps(_mm512_cvtepi8_epi32(_mm_loadu_si128(values.as_ptr().cast())))
        }
        fn store(vector: __m512) -> [f32; LANES] { transmute::<__m512, [f32; LANES]>(vector) }
        fn add(a: __m512, b: __m512) -> __m512 { _mm512_add_ps(a, b) }
        fn sub(a: __m512, b: __m512) -> __m512 { _mm512_sub_ps(a, b) }
        fn mul(a: __m512, b: __m512) -> __m512 { _mm512_mul_ps(a, b) }
        fn abs(a: __m512) -> __m512 { _mm512_abs_ps(a) }
        fn signed(a: __m512, b: __m512) -> __m512 {
            let sign = _mm512_set1_ps(-0.0);
            _mm512_mask_xor_ps(b, _mm512_cmp_ps_mask::<_CMP_NGT_UQ>(a, sign), b, sign)
        }
        fn sum(a: __m512) -> f32 {
            sum_of_eight(_mm256_add_ps(_mm512_castps512_ps256(a), _mm512_extractf32x8_ps::<1>(a)))
        }
        fn butterflies(a: __m512) -> __m512 {
            let b = _mm512_permute_ps::<0xb1>(a);
            let a = _mm512_mask_sub_ps(_mm512_add_ps(a, b), 0xaaaa, b, a);
            let b = _mm512_permute_ps::<0x4e>(a);
            let a = _mm512_mask_sub_ps(_mm512_add_ps(a, b), 0xcccc, b, a);
            let b = _mm512_shuffle_f32x4::<0xb1>(a, a);
            let a = _mm512_mask_sub_ps(_mm512_add_ps(a, b), 0xf0f0, b, a);
            let b = _mm512_shuffle_f32x4::<0x4e>(a, a);
            _mm512_mask_sub_ps(_mm512_add_ps(a, b), 0xff00, b, a)
        }
        fn less(a: __m512, b: __m512) -> u16 { _mm512_cmp_ps_mask::<_CMP_LT_OQ>(a, b) }
    }
}
