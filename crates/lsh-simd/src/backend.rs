//! Detecting the CPU once, and running code compiled for it.

use std::fmt;
use std::sync::LazyLock;

const SWITCH: &str = "LSH_SIMD";

/// An instruction set. Holding a value proves that this CPU supports it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Backend(pub(crate) Level);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    Portable,
    /// The features that [`avx2!`] enables.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// The features that [`avx512!`] enables: Ice Lake, Zen 4 and later.
    #[cfg(target_arch = "x86_64")]
    Avx512,
    /// Advanced SIMD as Armv8.0 has it, with no dot products.
    #[cfg(target_arch = "aarch64")]
    Neon,
}

/// Compiles the functions inside for [`Level::Avx2`].
#[cfg(target_arch = "x86_64")]
macro_rules! avx2 {
    ($($function:item)*) => {$(
        #[target_feature(enable = "avx2,fma,f16c,bmi1,bmi2,lzcnt,popcnt")]
        $function
    )*};
}

/// Compiles the functions inside for [`Level::Avx512`].
#[cfg(target_arch = "x86_64")]
macro_rules! avx512 {
    ($($function:item)*) => {$(
        #[target_feature(enable = "avx2,fma,f16c,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq")]
        #[target_feature(enable = "avx512cd,avx512vl,avx512vbmi,avx512vbmi2,avx512vnni")]
        #[target_feature(enable = "avx512vpopcntdq,avx512bitalg")]
        $function
    )*};
}

/// Compiles the functions inside for [`Level::Neon`].
#[cfg(target_arch = "aarch64")]
macro_rules! neon {
    ($($function:item)*) => {$(
        #[target_feature(enable = "neon")]
        $function
    )*};
}

#[cfg(target_arch = "aarch64")]
pub(crate) use neon;
#[cfg(target_arch = "x86_64")]
pub(crate) use {avx2, avx512};

impl Backend {
    /// The path that runs on every CPU.
    pub const PORTABLE: Self = Self(Level::Portable);

    /// The back ends that this CPU supports, slowest first.
    #[must_use]
    pub fn available() -> Vec<Self> {
        [Self::PORTABLE].into_iter().chain(accelerated().map(Self)).collect()
    }

    /// The back end that `LSH_SIMD` names, or the fastest when it is unset or empty.
    ///
    /// # Errors
    ///
    /// It names a back end that does not exist, or that this CPU lacks.
    pub fn from_environment() -> Result<Self, UnknownBackend> {
        let name = std::env::var_os(SWITCH).unwrap_or_default();
        if name.is_empty() {
            return Ok(Self::fastest());
        }
        let named = Self::available().into_iter().find(|backend| name == backend.name());
        named.ok_or_else(|| UnknownBackend(name.to_string_lossy().into_owned()))
    }

    /// The back end in use: [`from_environment`](Self::from_environment), read once. An invalid
    /// setting gives the fastest, which changes no result.
    #[inline]
    #[must_use]
    pub fn current() -> Self {
        static CURRENT: LazyLock<Backend> =
            LazyLock::new(|| Backend::from_environment().unwrap_or_else(|_| Backend::fastest()));
        *CURRENT
    }

    fn fastest() -> Self {
        accelerated().last().map_or(Self::PORTABLE, Self)
    }

    fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            Level::Neon => "neon",
        }
    }

    /// Runs plain Rust compiled for this back end. Only what is inlined into `work` benefits, so
    /// mark the closure and the functions it calls `#[inline(always)]`.
    ///
    /// # Example
    ///
    /// ```
    /// let values = [3_u32, 9, 4];
    /// let largest = lsh_simd::Backend::current().vectorise(
    ///     #[inline(always)]
    ///     || values.iter().copied().fold(0, u32::max),
    /// );
    /// assert_eq!(largest, 9);
    /// ```
    #[inline]
    pub fn vectorise<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        avx2! { fn with_avx2<R>(work: impl FnOnce() -> R) -> R { work() } }
        #[cfg(target_arch = "x86_64")]
        avx512! { fn with_avx512<R>(work: impl FnOnce() -> R) -> R { work() } }
        match self.0 {
            Level::Portable => work(),
            // SAFETY: `self` proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: `self` proves that the CPU has these features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(work) },
            // The compiler uses NEON anyway.
            #[cfg(target_arch = "aarch64")]
            Level::Neon => work(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
fn accelerated() -> impl Iterator<Item = Level> {
    macro_rules! has {
        ($($feature:tt)*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    let avx2 = has!("avx2" "fma" "f16c" "bmi1" "bmi2" "lzcnt" "popcnt");
    let avx512 = avx2
        && has!("avx512f" "avx512bw" "avx512dq" "avx512cd" "avx512vl" "avx512vbmi")
        && has!("avx512vbmi2" "avx512vnni" "avx512vpopcntdq" "avx512bitalg");
    avx2.then_some(Level::Avx2).into_iter().chain(avx512.then_some(Level::Avx512))
}

#[cfg(target_arch = "aarch64")]
fn accelerated() -> impl Iterator<Item = Level> {
    // The kernels read lanes in little-endian order.
    let neon = cfg!(target_endian = "little") && std::arch::is_aarch64_feature_detected!("neon");
    neon.then_some(Level::Neon).into_iter()
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn accelerated() -> impl Iterator<Item = Level> {
    std::iter::empty()
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// `LSH_SIMD` names a back end that does not exist, or that this CPU lacks.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UnknownBackend(String);

impl fmt::Display for UnknownBackend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = Backend::available().into_iter().map(Backend::name).collect();
        write!(f, "{SWITCH} is {:?}, but this CPU supports only: {}", self.0, names.join(", "))
    }
}

impl std::error::Error for UnknownBackend {}

/// Starts loading `value` into the second-level cache, which can wait for more lines at once than
/// the first. It does nothing on CPUs other than x86-64 and aarch64.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<i8>();
    // A value that starts inside a line can end in one line more.
    for offset in (0..size_of_val(value) + start.addr() % 64).step_by(64) {
        prefetch_line(start.wrapping_add(offset));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line(line: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(line) };
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn prefetch_line(line: *const i8) {
    // SAFETY: every aarch64 CPU has the instruction, and a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) line, options(readonly, nostack, preserves_flags));
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
#[inline(always)]
fn prefetch_line(_: *const i8) {}

#[cfg(all(test, target_arch = "aarch64", target_endian = "little"))]
mod tests {
    use super::*;

    /// Without this, the tests of every path could pass on the portable one alone.
    #[test]
    fn neon_is_found() {
        assert_eq!(Backend::fastest().to_string(), "neon");
    }
}
