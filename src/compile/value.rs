//! What a register holds: an unboxed number, or an object disguised as a NaN.
//!
//! Arithmetic can therefore run first and check afterwards: a result that is not NaN proves that
//! both operands were unboxed numbers. A real NaN is never unboxed, since `is` tells NaNs apart by
//! identity. Other numbers may be either; one taken from the heap stays boxed, and so stays shared.

use core::ptr;

use crate::context::Context;
use crate::error::Result;
use crate::eval::Prim;
use crate::object::{Cell, FALSE_BIT, Number, Obj};

/// The bits above an object's address. With them, the upper half is a NaN and so is the whole.
const OBJECT: u64 = 0xfffc << 48;

/// Evaluates an expression in which `$numbers` stands for the [`Numbers`] of a context.
macro_rules! with_numbers {
    ($ctx:expr, $numbers:ident => $body:expr) => {
        match $ctx.rules.has_exact_numbers() {
            #[cfg(feature = "edition-2025")]
            true => {
                type $numbers = $crate::compile::exact::Exact;
                $body
            }
            _ => {
                type $numbers = $crate::compile::value::Floats;
                $body
            }
        }
    };
}
pub(super) use with_numbers;

/// A register. It takes two slots of the stack on a 32-bit target, and is aligned like them.
#[derive(Clone, Copy)]
#[cfg_attr(target_pointer_width = "64", repr(transparent))]
#[cfg_attr(not(target_pointer_width = "64"), repr(C, packed(4)))]
pub(super) struct Value(pub(super) u64);

impl Value {
    /// Whether an object at this address can be held. One with a hardware tag cannot.
    pub(super) fn can_address(cell: *mut Cell) -> bool {
        cell.addr() as u64 & OBJECT == 0
    }

    #[inline(always)]
    pub(super) fn object(obj: Obj) -> Self {
        Self(obj.as_ptr().expose_provenance() as u64 | OBJECT)
    }

    #[inline(always)]
    pub(super) fn nil() -> Self {
        Self::object(Obj::nil())
    }

    #[inline(always)]
    pub(super) fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub(super) fn as_object(self) -> Option<Obj> {
        // SAFETY: just checked.
        (self.0 >= OBJECT).then(|| unsafe { self.assume_object() })
    }

    /// # Safety
    ///
    /// The value must have been made by `object`.
    #[inline(always)]
    pub(super) unsafe fn assume_object(self) -> Obj {
        // SAFETY: registers are roots, so the object is still there.
        unsafe { Obj::from_ptr(ptr::with_exposed_provenance_mut((self.0 ^ OBJECT) as usize)) }
    }

    /// Whether a condition with this value holds.
    #[inline(always)]
    pub(super) fn holds(self) -> bool {
        self.bits() & !(FALSE_BIT as u64) != Self::nil().bits()
    }

    /// This value as an object, which may take an allocation.
    #[inline]
    pub(super) fn boxed(self, ctx: &Context) -> Result<Obj> {
        self.as_object().map_or_else(|| ctx.number(with_numbers!(ctx, N => N::number(self))), Ok)
    }

    /// A constant of the source as it is best held for arithmetic, if it is a number that can be.
    pub(super) fn unboxed(ctx: &Context, obj: Obj) -> Option<Self> {
        with_numbers!(ctx, N => N::unbox(Self::object(obj)))
    }

    /// The same in 32 bits, if it fits.
    pub(super) fn narrowed(ctx: &Context, obj: Obj) -> Option<u32> {
        with_numbers!(ctx, N => N::narrow(Self::unboxed(ctx, obj)?))
    }
}

/// The numbers of a dialect. The machine is compiled once for each kind.
pub(super) trait Numbers {
    /// Whether there are numbers besides NaN that cannot be unboxed.
    const EXACT: bool;

    /// `a op b`, if both are unboxed and the result can be.
    fn arithmetic(op: Prim, a: Value, b: Value) -> Option<Value>;

    /// `a < b`, or `a <= b`, if both are unboxed.
    fn less(or_equal: bool, a: Value, b: Value) -> Option<bool>;

    /// A number unboxed, if it can be.
    fn value(number: Number) -> Option<Value>;

    /// The number that an unboxed value is.
    fn number(value: Value) -> Number;

    /// An unboxed number in 32 bits, if it fits.
    fn narrow(value: Value) -> Option<u32>;

    /// The inverse of `narrow`.
    fn widen(half: u32) -> Value;

    /// The number that any value is, if it is one.
    #[inline(always)]
    fn read(value: Value) -> Option<Number> {
        match value.as_object() {
            None => Some(Self::number(value)),
            Some(obj) if Self::EXACT => obj.as_number(),
            Some(obj) => obj.as_float().map(Number::Float),
        }
    }

    /// An unboxed number as it is, and a boxed one unboxed if it can be.
    #[inline(always)]
    fn unbox(value: Value) -> Option<Value> {
        if value.as_object().is_none() { Some(value) } else { Self::value(Self::read(value)?) }
    }
}

/// Single-precision floats, in the upper half.
pub(super) struct Floats;

impl Floats {
    #[inline(always)]
    fn float(value: Value) -> f32 {
        f32::from_bits((value.0 >> 32) as u32)
    }
}

impl Numbers for Floats {
    const EXACT: bool = false;

    #[inline(always)]
    fn arithmetic(op: Prim, a: Value, b: Value) -> Option<Value> {
        Self::value(Number::Float(op.on_floats(Self::float(a), Self::float(b))))
    }

    #[inline(always)]
    fn less(or_equal: bool, a: Value, b: Value) -> Option<bool> {
        let (a, b) = (Self::float(a), Self::float(b));
        (!a.is_nan() && !b.is_nan()).then_some(if or_equal { a <= b } else { a < b })
    }

    #[inline(always)]
    fn value(number: Number) -> Option<Value> {
        (!number.is_nan()).then(|| Self::widen(number.to_f32().to_bits()))
    }

    #[inline(always)]
    fn number(value: Value) -> Number {
        Number::Float(Self::float(value))
    }

    #[inline(always)]
    fn narrow(value: Value) -> Option<u32> {
        Some(Self::float(value).to_bits())
    }

    #[inline(always)]
    fn widen(half: u32) -> Value {
        Value(u64::from(half) << 32)
    }
}
