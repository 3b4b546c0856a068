//! Every float there is:
//!
//! ```text
//! cargo test --release -p fe-lisp --lib every_float -- --ignored --nocapture
//! ```
//!
//! We print all 2^32 floats and read back every distinct text. The C library is far slower, so it
//! is not asked what follows from its other answers:
//!
//! - Rounding keeps order. If the two ends of a run of floats print alike, so does all between.
//! - Rounding to nearest is symmetric. A minus sign changes only the sign, in either direction.
//!
//! The sampled tests assume neither.

use super::std::{eprintln, time::Instant};
use super::{c_format, c_parse, widen};
use crate::text::number::{format_f32, parse_f32};

const SIGN: u32 = 1 << 31;

#[test]
#[ignore = "prints all 2^32 floats"]
fn every_float() {
    let start = Instant::now();
    let mut first = 0;
    let mut run_text = format_f32(0.0);
    for bits in 0..SIGN {
        let value = f32::from_bits(bits);
        let (text, negated) = (format_f32(value), format_f32(-value));
        let unsigned = negated.as_bytes().strip_prefix(b"-");
        assert_eq!(unsigned, Some(text.as_bytes()), "{bits:#010x} negated");
        // NaNs have no order, so each is a run of its own.
        if text.as_bytes() != run_text.as_bytes() || value.is_nan() {
            check_run(first, bits - 1, run_text.as_bytes());
            (first, run_text) = (bits, text);
        }
        if bits.trailing_ones() >= 26 {
            eprintln!("up to ±{bits:#010x} in {:.0?}", start.elapsed());
        }
    }
    check_run(first, SIGN - 1, run_text.as_bytes());
}

/// Checks `text`, which we print for the floats from `first` to `last`, and how it reads back.
fn check_run(first: u32, last: u32, text: &[u8]) {
    let mut buffer = [0; 32];
    if last != first {
        let expected = c_format(widen(f32::from_bits(last)), &mut buffer);
        assert_eq!(text, expected.to_bytes(), "{last:#010x}");
    }
    let expected = c_format(widen(f32::from_bits(first)), &mut buffer);
    assert_eq!(text, expected.to_bytes(), "{first:#010x}");

    let bits = (c_parse(expected).unwrap() as f32).to_bits();
    let read = |text: &[u8]| parse_f32(text).map(f32::to_bits);
    assert_eq!(read(text), Some(bits), "{expected:?}");
    let mut negated = [b'-'; 32];
    negated[1..=text.len()].copy_from_slice(text);
    let negated = &negated[..=text.len()];
    assert_eq!(read(negated), Some(bits | SIGN), "{expected:?} negated");
}
