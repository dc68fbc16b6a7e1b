//! Choosing the lanes of a back end at run time.

/// Evaluates `$body` compiled for `$backend`, with `$lanes` bound to its [`Lanes`](super::Lanes).
macro_rules! with_lanes {
    ($backend:expr, |$lanes:ident| $body:expr) => {
        match $backend.0 {
            $crate::backend::Level::Portable => {
                let $lanes = $crate::lanes::Portable;
                $body
            }
            // SAFETY: the back end proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            $crate::backend::Level::Avx2 => unsafe {
                $crate::lanes::x86::with_avx2(
                    #[inline(always)]
                    |$lanes| $body,
                )
            },
            // SAFETY: the back end proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            $crate::backend::Level::Avx512 => unsafe {
                $crate::lanes::x86::with_avx512(
                    #[inline(always)]
                    |$lanes| $body,
                )
            },
            // SAFETY: the back end proves that the CPU has NEON.
            #[cfg(target_arch = "aarch64")]
            $crate::backend::Level::Neon => unsafe {
                $crate::lanes::arm::with_neon(
                    #[inline(always)]
                    |$lanes| $body,
                )
            },
        }
    };
}
pub(crate) use with_lanes;
