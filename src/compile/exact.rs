//! Integers and doubles in registers.
//!
//! A double that is not NaN is its bits plus an offset, which lifts it clear of every address. The
//! space that NaNs leave at the top holds integers of up to 48 bits. Larger ones stay boxed, and
//! arithmetic on them takes the machine's general path.

use super::value::{HIGH_TAG, Numbers, Value};
use crate::eval::Prim;
use crate::object::Number;

const DOUBLE_OFFSET: u64 = HIGH_TAG.wrapping_neg();
const INTEGER: u64 = 0xffff << 48;

pub(super) struct Exact;

impl Exact {
    /// The bits of an unboxed integer, moved to the top of a word so that overflow is the
    /// processor's.
    #[inline(always)]
    fn raised(value: &Value) -> i64 {
        (value.bits() << 16) as i64
    }

    #[inline(always)]
    fn lowered(raised: i64) -> Value {
        Value(raised as u64 >> 16 | INTEGER)
    }

    #[inline(always)]
    fn both_integers(a: &Value, b: &Value) -> bool {
        a.bits() & b.bits() >= INTEGER
    }

    #[inline(always)]
    fn both_doubles(a: &Value, b: &Value) -> Option<(f64, f64)> {
        // An address or an integer turns into a NaN.
        let [a, b] = [a, b].map(|value| f64::from_bits(value.bits().wrapping_sub(DOUBLE_OFFSET)));
        (!a.is_nan() && !b.is_nan()).then_some((a, b))
    }
}

impl Numbers for Exact {
    const EXACT: bool = true;

    #[inline(always)]
    fn is_unboxed(value: &Value) -> bool {
        value.bits() >= DOUBLE_OFFSET
    }

    #[inline(always)]
    fn number(value: &Value) -> Number {
        if value.bits() >= INTEGER {
            Number::Integer(Self::raised(value) >> 16)
        } else {
            Number::Double(f64::from_bits(value.bits() - DOUBLE_OFFSET))
        }
    }

    #[inline(always)]
    fn value(number: Number) -> Option<Value> {
        match number {
            Number::Integer(integer) => integer.checked_mul(1 << 16).map(Self::lowered),
            _ => Some(number.to_f64())
                .filter(|it| !it.is_nan())
                .map(|it| Value(it.to_bits() + DOUBLE_OFFSET)),
        }
    }

    #[inline(always)]
    fn narrow(value: Value) -> Option<u32> {
        let Number::Integer(integer) = Self::number(&value) else { return None };
        i32::try_from(integer).ok().map(i32::cast_unsigned)
    }

    #[inline(always)]
    fn widen(half: u32) -> Value {
        Self::lowered(i64::from(half.cast_signed()) << 16)
    }

    #[inline(always)]
    fn arithmetic(op: Prim, a: &Value, b: &Value) -> Option<Value> {
        if op != Prim::Div {
            if Self::both_integers(a, b) {
                let b = if op == Prim::Mul { Self::raised(b) >> 16 } else { Self::raised(b) };
                return op.on_integers(Self::raised(a), b).map(Self::lowered);
            }
            if let Some((a, b)) = Self::both_doubles(a, b) {
                return Self::value(Number::Double(op.on_floats(a, b)));
            }
        }
        Self::value(op.exact_arithmetic(Self::read(a)?, Self::read(b)?)?)
    }

    #[inline(always)]
    fn less(or_equal: bool, a: &Value, b: &Value) -> Option<bool> {
        fn order<T: PartialOrd>(or_equal: bool, a: T, b: T) -> Option<bool> {
            Some(if or_equal { a <= b } else { a < b })
        }
        if Self::both_integers(a, b) {
            order(or_equal, Self::raised(a), Self::raised(b))
        } else if let Some((a, b)) = Self::both_doubles(a, b) {
            order(or_equal, a, b)
        } else {
            order(or_equal, Self::read(a)?, Self::read(b)?)
        }
    }
}
