//! Integers and doubles: the numbers of the 2025 edition.

use core::cmp::Ordering;

use super::{Cell, Number, Obj, Type, word};

/// The byte after the tag. It is zero in a float, and in the second cell of a pair of them.
const INTEGER: usize = 1;
const DOUBLE: usize = 2;

/// Whether 64 bits fit a word. If not, each of two cells has 16 beside its tag, and the second 32
/// more.
const ONE_CELL: bool = usize::BITS >= 64;

fn encode(number: Number) -> (usize, u64) {
    match number {
        Number::Integer(value) => (INTEGER, value as u64),
        _ => (DOUBLE, number.to_f64().to_bits()),
    }
}

#[inline(always)]
pub(super) fn overflow(number: Number) -> Option<Cell> {
    let (_, bits) = encode(number);
    (!ONE_CELL).then(|| {
        Cell::atom(Type::Number, usize::from((bits >> 32) as u16) << 8, word(bits as usize))
    })
}

#[inline(always)]
pub(super) fn cell(number: Number, overflow: Obj) -> Cell {
    let (kind, bits) = encode(number);
    if ONE_CELL {
        Cell::atom(Type::Number, kind, word(bits as usize))
    } else {
        Cell::atom(Type::Number, kind | ((bits >> 48) as usize) << 8, overflow.as_ptr())
    }
}

/// Whether a number goes on in a second cell.
#[inline(always)]
pub(super) fn has_overflow(number: Obj) -> bool {
    !ONE_CELL && number.byte(1) != 0
}

#[inline(always)]
pub(super) fn read(number: Obj) -> Number {
    let bits = if ONE_CELL {
        number.tail().addr() as u64
    } else {
        let spare = |cell: Obj| (cell.head().addr() >> 16) as u64;
        spare(number) << 48 | spare(number.link()) << 32 | number.link().tail().addr() as u64
    };
    if usize::from(number.byte(1)) == INTEGER {
        Number::Integer(bits as i64)
    } else {
        Number::Double(f64::from_bits(bits))
    }
}

#[inline]
pub(super) fn compare(a: Number, b: Number) -> Option<Ordering> {
    if let (Number::Integer(a), Number::Integer(b)) = (a, b) {
        return Some(a.cmp(&b));
    }
    let order = a.to_f64().partial_cmp(&b.to_f64())?;
    // Rounding an integer can make it equal to a double. One that is no `i64` is then 2^63.
    let exact = |number: Number| number.to_i64().map_or(i128::MAX, i128::from);
    Some(order.then_with(|| exact(a).cmp(&exact(b))))
}

impl Number {
    /// The doubles below this in size are read and printed as integers, if they are whole.
    const WHOLE_LIMIT: f64 = (1_u64 << 62) as f64;

    /// A double, or the integer that stands for it in text.
    pub(crate) fn simplest(value: f64) -> Self {
        let whole = Self::Double(value)
            .to_i64()
            .filter(|_| (-Self::WHOLE_LIMIT..Self::WHOLE_LIMIT).contains(&value));
        whole.map_or(Self::Double(value), Self::Integer)
    }
}
