//! Large memory pages.

/// Asks the system to move `values` onto huge pages, so that reading them at random misses the
/// address cache far less. It is only a hint, which needs Linux 6.1, and small arrays are left alone.
pub fn prefer_huge_pages<T>(values: &[T]) {
    #[cfg(target_os = "linux")]
    {
        use std::ffi::{c_int, c_void};
        const HUGE_PAGE: usize = 2 << 20;
        const MADV_COLLAPSE: c_int = 25;
        unsafe extern "C" {
            fn madvise(start: *mut c_void, bytes: usize, advice: c_int) -> c_int;
        }
        if size_of_val(values) < HUGE_PAGE {
            return;
        }
        // Rounding outwards covers the ends too, which are half of an array of a few megabytes.
        let before = values.as_ptr().addr() % HUGE_PAGE;
        let start = values.as_ptr().wrapping_byte_sub(before).cast_mut();
        let bytes = (before + size_of_val(values)).next_multiple_of(HUGE_PAGE);
        // SAFETY: this advice changes no contents, address or permission, here or in the memory
        // around `values`, and it passes over what is not mapped.
        unsafe { madvise(start.cast(), bytes, MADV_COLLAPSE) };
    }
    #[cfg(not(target_os = "linux"))]
    let _ = values;
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_values_and_their_surroundings_are_unchanged() {
        let all: Vec<u32> = (0..3 << 20).collect();
        super::prefer_huge_pages(&all[1001..2 << 20]);
        assert!(all.into_iter().eq(0..3 << 20));
    }
}
