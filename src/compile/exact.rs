//! Integers and doubles in registers.
//!
//! A double that is not NaN is itself. An integer of up to 48 bits is a NaN with a tag below that of
//! objects. Larger integers stay boxed, and arithmetic on them takes the machine's general path.

use super::value::{Numbers, Value};
use crate::eval::Prim;
use crate::object::Number;

const INTEGER: u64 = 0xfff9 << 48;

pub(super) struct Exact;

impl Exact {
    #[inline(always)]
    fn as_integer(value: Value) -> Option<i64> {
        (value.bits() >> 48 == INTEGER >> 48).then_some((value.bits() << 16) as i64 >> 16)
    }

    #[inline(always)]
    fn integer(integer: i64) -> Option<Value> {
        (integer << 16 >> 16 == integer).then_some(Value((integer << 16) as u64 >> 16 | INTEGER))
    }

    /// An unboxed number as a double, which is exact; NaN for an object.
    #[inline(always)]
    fn as_double(value: Value) -> f64 {
        Self::as_integer(value).map_or(f64::from_bits(value.bits()), |integer| integer as f64)
    }

    #[inline(always)]
    fn double(double: f64) -> Option<Value> {
        (!double.is_nan()).then_some(Value(double.to_bits()))
    }
}

impl Numbers for Exact {
    const EXACT: bool = true;

    #[inline(always)]
    fn arithmetic(op: Prim, a: Value, b: Value) -> Option<Value> {
        if let (Some(a), Some(b)) = (Self::as_integer(a), Self::as_integer(b)) {
            match op.on_integers(a, b) {
                None if op == Prim::Div => {}
                exact => return Self::integer(exact?),
            }
        }
        let (a, b) = (Self::as_double(a), Self::as_double(b));
        Self::double(op.on_floats(a, b)).filter(|_| op != Prim::Div || b != 0.0)
    }

    #[inline(always)]
    fn less(or_equal: bool, a: Value, b: Value) -> Option<bool> {
        if let (Some(a), Some(b)) = (Self::as_integer(a), Self::as_integer(b)) {
            return Some(if or_equal { a <= b } else { a < b });
        }
        let (a, b) = (Self::as_double(a), Self::as_double(b));
        (!a.is_nan() && !b.is_nan()).then_some(if or_equal { a <= b } else { a < b })
    }

    #[inline(always)]
    fn value(number: Number) -> Option<Value> {
        match number {
            Number::Integer(integer) => Self::integer(integer),
            _ => Self::double(number.to_f64()),
        }
    }

    #[inline(always)]
    fn number(value: Value) -> Number {
        Self::as_integer(value)
            .map_or(Number::Double(f64::from_bits(value.bits())), Number::Integer)
    }

    #[inline(always)]
    fn narrow(value: Value) -> Option<u32> {
        i32::try_from(Self::as_integer(value)?).ok().map(i32::cast_unsigned)
    }

    #[inline(always)]
    fn widen(half: u32) -> Value {
        Value((i64::from(half.cast_signed()) << 16) as u64 >> 16 | INTEGER)
    }
}
