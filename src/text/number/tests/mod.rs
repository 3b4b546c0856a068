//! Number text, checked against glibc. No test calls `setlocale`, so the locale is "C".

extern crate std;

mod exhaustive;
mod format;
mod parse;

use core::ffi::{CStr, c_char, c_int};
use std::ffi::CString;

unsafe extern "C" {
    fn snprintf(buffer: *mut c_char, size: usize, format: *const c_char, ...) -> c_int;
    fn strtod(text: *const c_char, end: *mut *mut c_char) -> f64;
}

/// Prints `value` into `buffer` with C's `%.7g`.
fn c_format(value: f64, buffer: &mut [u8; 32]) -> &CStr {
    // SAFETY: the size is the buffer's, and the format takes one double.
    unsafe { snprintf(buffer.as_mut_ptr().cast(), 32, c"%.7g".as_ptr(), value) };
    CStr::from_bytes_until_nul(buffer).unwrap()
}

/// What `strtod` reads, if it consumes all of `token`.
fn c_parse(token: &CStr) -> Option<f64> {
    let mut end = core::ptr::null_mut();
    // SAFETY: the token is terminated, and `end` can be written.
    let value = unsafe { strtod(token.as_ptr(), &mut end) };
    let consumed = end.addr() - token.as_ptr().addr();
    (consumed > 0 && consumed == token.count_bytes()).then_some(value)
}

/// Widens a float. Unlike a bare cast, it is sure to keep the sign of a NaN.
fn widen(value: f32) -> f64 {
    f64::from(value).copysign(if value.is_sign_negative() { -1.0 } else { 1.0 })
}

#[track_caller]
fn check_parse(token: impl AsRef<[u8]>) {
    let token = token.as_ref();
    let expected = c_parse(&CString::new(token).unwrap());
    assert_eq!(
        super::parse(token).map(f64::to_bits),
        expected.map(f64::to_bits),
        "\"{}\" as a double",
        token.escape_ascii()
    );
    assert_eq!(
        super::parse_f32(token).map(f32::to_bits),
        expected.map(|value| (value as f32).to_bits()),
        "\"{}\" as a float",
        token.escape_ascii()
    );
}

/// SplitMix64, from a seed.
struct Random(u64);

impl Random {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.bits() % bound
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u64) as usize]
    }
}

/// How many cases each seeded test draws.
const SAMPLES: u32 = 50_000;
