//! Reading: which tokens are numbers, and how they round.

use super::std::{format, string::String, vec::Vec};
use super::{Random, SAMPLES, check_parse};
use crate::text::number::{parse, parse_f32};

const EDGES: &str = "
    0 00 0. .0 . .. 1.2.3 1e 1e+ 1e- 1e1 1E+01 1e1.0 1e+-1 e1 .e1 1.e1 1p1 1f 1,5 1_000
    16777216 16777217 999999999 .00000001 1677721.7 4294967296 9007199254740993
    0x 0x. 0x.8 0X1. 0xp1 0x1p 0x1P-1 0x1e+1 0x1pa 0xg 00x1 0x0p99999999999 0x-1
    0x1p-1074 0x1p-1075 0x1.0000000000001p-1075 0x1p1023 0x1p1024 0x1p-99999999999
    0x1.fffffffffffff7fp1023 0x1.fffffffffffff8p1023 0x0.fffffffffffff8p-1022
    0x1p-149 0x1p-150 0x1.000001p-150 0x1.fffffefp127 0x1.ffffffp127
    0x1.00000000000008000000000000000000000000000000000000000001
    1e308 1e309 1.7976931348623158e308 1.7976931348623159e308 1e23 8.5e22
    2.2250738585072011e-308 2.2250738585072014e-308 4.9e-324
    2.4703282292062327e-324 2.4703282292062328e-324 3.4028235e38 3.4028236e38 7e-46 7.1e-46
    1e2147483647 1e2147483648 1e-2147483649 1e4294967297 0e99999999999999999999
    1e0000000000000000000000001 0.00000000000000000000000000000000000000000000000001e358
    i in inf INF iNf infi infinit infinity InFiNiTy infinityx inf0 if is
    n na nan NaN nanx nil nan( nan) nan() nan(1) nan(010) nan(08) nan(0x) nan(0XfF) nan(a_Z)
    nan(-1) nan(.) nan(1)x nan(()) nan(0x7ffffffffffff) nan(0x8000000000000)
    nan(18446744073709551614) nan(18446744073709551616)";

#[test]
fn edge_cases_under_every_lead() {
    for lead in ["", "+", "-", "--", "+-", "\x0b", " \t\n\x0c\r-", "- "] {
        check_parse(lead);
        for body in EDGES.split_whitespace() {
            check_parse(format!("{lead}{body}"));
            check_parse(format!("{lead}{body}\x0b"));
        }
    }
}

#[test]
fn every_byte_in_every_place() {
    for token in ["1", "-1.5e+3", "0x1.ap-3", "infinity", "nan(0x1)"] {
        for place in 0..token.len() {
            let mut token = Vec::from(token);
            for byte in 1..=u8::MAX {
                token[place] = byte;
                check_parse(&token);
            }
            token[place] = 0;
            assert_eq!(parse(&token), None);
        }
    }
}

#[test]
fn a_float_is_rounded_twice() {
    // Just above halfway between 1 and the next float, but exactly halfway as a double.
    let token = "1.00000005960464477539062500000001";
    assert_eq!(token.parse(), Ok(1.0_f32.next_up()));
    assert_eq!(parse_f32(token.as_bytes()), Some(1.0));
}

#[test]
fn halfway_between_floats() {
    let mut random = Random(5);
    for _ in 0..SAMPLES / 5 {
        let low = f32::from_bits(random.below(f32::MAX.to_bits().into()) as u32);
        let middle = f64::from(low).midpoint(low.next_up().into());
        for near in [middle.next_down(), middle, middle.next_up()] {
            let decimals = random.below(56) as usize;
            check_parse(format!("{near:.decimals$e}"));
        }
    }
}

#[test]
fn halfway_between_doubles() {
    let mut random = Random(6);
    for _ in 0..SAMPLES / 5 {
        // An odd 54-bit integer times a power of two, written out exactly.
        let odd = u128::from(random.bits() >> 10 | 1 << 53 | 1);
        let places = random.below(32) as u32;
        for (digits, places) in [(odd << random.below(74), 0), (odd * 5_u128.pow(places), places)] {
            check_parse(format!("{digits}e-{places}"));
            check_parse(format!("{digits}.000000000000000001e-{places}"));
            check_parse(format!("{}.999999999999999999e-{places}", digits - 1));
        }
        let power = random.below(2000) as i64 - 1070;
        check_parse(format!("{odd:#x}p{power}"));
        check_parse(format!("{odd:#x}.{:0>38}p{power}", 1));
    }
}

#[test]
fn the_most_digits_at_every_exponent() {
    for power in -480..=330 {
        for len in [1, 17, 57, 67, 68, 100] {
            check_parse(format!("{}e{power}", "9".repeat(len)));
            check_parse(format!("1{}e{power}", "0".repeat(len)));
        }
    }
    check_parse(format!("0.{}1e5000", "0".repeat(5000)));
    check_parse(format!("0x{}p-20000", "f".repeat(5000)));
}

/// From one to `most` digits of `alphabet`, half of the time with a point among them.
fn digits(random: &mut Random, alphabet: &[u8], most: u64) -> String {
    let len = 1 + random.below(most);
    let mut text: String = (0..len).map(|_| random.pick(alphabet) as char).collect();
    if random.below(2) == 0 {
        text.insert(random.below(len + 1) as usize, '.');
    }
    text
}

#[test]
fn sampled_numbers() {
    let mut random = Random(7);
    for _ in 0..SAMPLES {
        check_parse(digits(&mut random, b"0123456789", 10));
        let power = random.below(760) as i64 - 420;
        let decimal = digits(&mut random, b"0123456789", 57);
        check_parse(format!("{decimal}e{power}"));
        let power = random.below(2400) as i64 - 1300;
        let hex = digits(&mut random, b"0123456789abcdefABCDEF", 54);
        check_parse(format!("0x{hex}p{power}"));
    }
}

#[test]
fn sampled_tokens() {
    let pieces = [
        "0", "1", "7", "99", ".", "+", "-", "e", "E", "p", "0x", "X", "f", "inf", "INITY", "nan",
        "(", ")", "_", "\x0c", "é",
    ];
    let mut random = Random(8);
    for _ in 0..4 * SAMPLES {
        let len = 1 + random.below(6);
        check_parse((0..len).map(|_| random.pick(&pieces)).collect::<String>());
    }
}

#[test]
fn a_subnormal_is_rounded_once() {
    // The fraction is 5/8 of the last place. glibc 2.36 loses its low bit and sees a tie.
    let value = parse(b"0x47b11ef4c7d56.ap-1074");
    assert_eq!(value.map(f64::to_bits), Some(0x4_7b11_ef4c_7d57));
}
