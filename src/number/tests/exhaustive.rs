//! Every float there is:
//!
//! ```text
//! cargo test --release --lib every_float -- --ignored --nocapture
//! ```

use super::std::{eprintln, time::Instant};
use super::{c_format, c_parse, widen};
use crate::number::{Text, format_f32, parse_f32};

#[test]
#[ignore = "prints all 2^32 floats"]
fn every_float() {
    let start = Instant::now();
    let mut previous = Text::new();
    let mut buffer = [0; 32];
    let mut texts = 0_u64;
    for bits in 0..=u32::MAX {
        let value = f32::from_bits(bits);
        let text = format_f32(value);
        let expected = c_format(widen(value), &mut buffer);
        assert_eq!(text.as_bytes(), expected.to_bytes(), "{bits:#010x}");
        // Neighbours often share a text, which need only be read once.
        if text.as_bytes() != previous.as_bytes() {
            assert_eq!(
                parse_f32(text.as_bytes()).map(f32::to_bits),
                c_parse(expected).map(|value| (value as f32).to_bits()),
                "{expected:?}"
            );
            previous = text;
            texts += 1;
        }
        if bits.trailing_ones() >= 26 {
            eprintln!("up to {bits:#010x}: {texts} texts, {:.0?}", start.elapsed());
        }
    }
}
