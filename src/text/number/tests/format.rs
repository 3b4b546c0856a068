//! Printing, and reading back what was printed.

use super::std::{format, string::ToString};
use super::{Random, SAMPLES, c_format, check_parse, snprintf, widen};
use crate::text::number::{self, Text};

fn as_str(text: &Text) -> &str {
    str::from_utf8(text.as_bytes()).unwrap()
}

fn check(text: Text, value: f64) {
    let mut buffer = [0; 32];
    let expected = c_format(value, &mut buffer).to_str().unwrap();
    assert_eq!(as_str(&text), expected, "{value:e}");
    check_parse(expected);
}

fn check_double(value: f64) {
    check(number::format(value), value);
}

fn check_float(value: f32) {
    check(number::format_f32(value), widen(value));
}

/// Checks the double, the nearest float, and the neighbours of both.
fn check_around(value: f64) {
    for near in [value.next_down(), value, value.next_up(), -value] {
        check_double(near);
    }
    let value = value as f32;
    for near in [value.next_down(), value, value.next_up(), -value] {
        check_float(near);
    }
}

#[test]
fn zeros_infinities_and_nans() {
    for value in [0.0, f64::MAX, f32::MAX.into(), f64::INFINITY, f64::NAN] {
        check_around(value);
    }
    check_float(f32::from_bits(0x7f80_0001));
    check_double(f64::from_bits(0xfff0_0000_0000_0001));
}

#[test]
fn every_power_of_two() {
    let mut value = f64::from_bits(1);
    while value.is_finite() {
        check_around(value);
        value *= 2.0;
    }
}

#[test]
fn the_ends_of_every_decade() {
    for power in -324..=308 {
        for digits in ["1", "1.0000005", "9.999999", "9.9999995"] {
            check_around(format!("{digits}e{power}").parse().unwrap());
        }
    }
}

#[test]
fn ties_go_to_even() {
    assert_eq!(as_str(&number::format_f32(1_000_000.5)), "1000000");
    assert_eq!(as_str(&number::format_f32(1_000_001.5)), "1000002");
    let mut random = Random(1);
    for _ in 0..SAMPLES / 10 {
        // Eight digits that end in 5: an exact tie wherever the binary form can hold them.
        let digits = 10_000_005 + 10 * random.below(9_000_000);
        for power in [random.below(14) as i64 - 3, random.below(630) as i64 - 330] {
            check_around(format!("{digits}e{power}").parse().unwrap());
        }
        check_around(random.below(1 << 16) as f64 / f64::from(1 << random.below(16)));
    }
}

#[test]
fn sampled_floats_and_doubles() {
    let mut random = Random(2);
    for _ in 0..SAMPLES {
        check_float(f32::from_bits(random.bits() as u32));
        check_double(f64::from_bits(random.bits()));
        let integer = random.bits() >> (36 + random.below(28));
        check_float(integer as f32);
        check_double(integer as f64);
    }
}

#[test]
fn integers() {
    let mut random = Random(3);
    let edges = [0, -1, 10, (1 << 32) - 1, 1 << 32, i64::MIN, i64::MAX];
    let sample = (0..SAMPLES).map(|_| random.bits() as i64 >> random.below(64));
    for value in sample.chain(edges) {
        assert_eq!(as_str(&number::format_integer(value)), value.to_string());
    }
}

#[test]
fn addresses() {
    let mut random = Random(4);
    let sample = (0..1000).map(|shift| (random.bits() as usize >> (shift % usize::BITS)).max(1));
    for address in sample.chain([usize::MAX]) {
        let mut buffer = [0_u8; 32];
        let pointer = core::ptr::without_provenance::<u8>(address);
        // SAFETY: the size is the buffer's, and the format takes one pointer, which it does not
        // read.
        let len = unsafe { snprintf(buffer.as_mut_ptr().cast(), 32, c"%p".as_ptr(), pointer) };
        let text = number::format_address(address);
        assert_eq!(text.as_bytes(), &buffer[..len as usize]);
    }
}
