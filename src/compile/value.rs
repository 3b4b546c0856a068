//! What a register holds: an object, or an unboxed number.
//!
//! An object is its address. A number has a bit set that no address has: the lowest for a float,
//! one of the highest for the 64-bit numbers of `exact`. A NaN is never unboxed, since `is` tells
//! NaNs apart by identity. Other numbers may be either; one taken from the heap stays boxed, and so
//! shared.

use core::ptr;

use crate::context::Context;
use crate::error::Result;
use crate::eval::Prim;
use crate::object::{Cell, FALSE_BIT, Number, Obj};

/// The bits that are all clear in an object.
pub(super) const LOW_TAG: u64 = 1;
pub(super) const HIGH_TAG: u64 = 0xfffe << 48;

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
        cell.addr() as u64 & HIGH_TAG == 0
    }

    #[inline(always)]
    pub(super) fn object(obj: Obj) -> Self {
        Self(obj.as_ptr().expose_provenance() as u64)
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
        (self.0 & (HIGH_TAG | LOW_TAG) == 0).then(|| unsafe { self.assume_object() })
    }

    /// # Safety
    ///
    /// The value must have been made by `object`.
    #[inline(always)]
    pub(super) unsafe fn assume_object(self) -> Obj {
        // SAFETY: registers are roots, so the object is still there.
        unsafe { Obj::from_ptr(ptr::with_exposed_provenance_mut(self.0 as usize)) }
    }

    /// Whether a condition with this value holds.
    #[inline(always)]
    pub(super) fn holds(self) -> bool {
        self.bits() & !(FALSE_BIT as u64) != Self::nil().bits()
    }

    /// This value as an object, which may take an allocation.
    #[inline]
    pub(super) fn boxed(self, ctx: &Context) -> Result<Obj> {
        self.as_object().map_or_else(|| ctx.number(with_numbers!(ctx, N => N::number(&self))), Ok)
    }

    /// A constant of the source as it is best held for arithmetic, if it is a number that can be.
    pub(super) fn unboxed(ctx: &Context, obj: Obj) -> Option<Self> {
        with_numbers!(ctx, N => N::value(obj.as_number()?))
    }

    /// The same in 32 bits, if it fits.
    pub(super) fn narrowed(ctx: &Context, obj: Obj) -> Option<u32> {
        with_numbers!(ctx, N => N::narrow(Self::unboxed(ctx, obj)?))
    }
}

/// The numbers of a dialect. The machine is compiled once for each kind.
///
/// Operands come by reference, so that a float can be loaded straight from its register.
pub(super) trait Numbers {
    /// Whether there are numbers besides NaN that cannot be unboxed.
    const EXACT: bool;

    /// Whether a value is an unboxed number.
    fn is_unboxed(value: &Value) -> bool;

    /// The number that an unboxed value is.
    fn number(value: &Value) -> Number;

    /// A number unboxed, if it can be.
    fn value(number: Number) -> Option<Value>;

    /// An unboxed number in 32 bits, if it fits.
    fn narrow(value: Value) -> Option<u32>;

    /// The inverse of `narrow`.
    fn widen(half: u32) -> Value;

    /// `a op b` in the common cases, where the result can be unboxed.
    fn arithmetic(op: Prim, a: &Value, b: &Value) -> Option<Value>;

    /// `a < b`, or `a <= b`, if both are numbers.
    #[inline(always)]
    fn less(or_equal: bool, a: &Value, b: &Value) -> Option<bool> {
        let (a, b) = (Self::read(a)?, Self::read(b)?);
        Some(if or_equal { a <= b } else { a < b })
    }

    /// `Value::as_object`, testing only the bits that these numbers use.
    #[inline(always)]
    fn object(value: &Value) -> Option<Obj> {
        // SAFETY: what is not a number is an object.
        if Self::is_unboxed(value) { None } else { Some(unsafe { value.assume_object() }) }
    }

    /// The number that a value is, boxed or not.
    #[inline(always)]
    fn read(value: &Value) -> Option<Number> {
        /// Has the compiler lay out the unboxed case as the one that runs straight on.
        #[cold]
        fn is_boxed() {}

        let Some(obj) = Self::object(value) else { return Some(Self::number(value)) };
        is_boxed();
        if Self::EXACT { obj.as_number() } else { obj.as_float().map(Number::Float) }
    }
}

/// Single-precision floats, in the upper half.
pub(super) struct Floats;

impl Floats {
    #[inline(always)]
    fn halves(value: &Value) -> &[u32; 2] {
        // SAFETY: a value is eight bytes, aligned to at least four.
        unsafe { &*ptr::from_ref(value).cast() }
    }
}

impl Numbers for Floats {
    const EXACT: bool = false;

    #[inline(always)]
    fn is_unboxed(value: &Value) -> bool {
        Self::halves(value)[0] & LOW_TAG as u32 != 0
    }

    #[inline(always)]
    fn number(value: &Value) -> Number {
        Number::Float(f32::from_bits(Self::halves(value)[1]))
    }

    #[inline(always)]
    fn value(number: Number) -> Option<Value> {
        (!number.is_nan()).then(|| Self::widen(number.to_f32().to_bits()))
    }

    #[inline(always)]
    fn narrow(value: Value) -> Option<u32> {
        Some(Self::halves(&value)[1])
    }

    #[inline(always)]
    fn widen(half: u32) -> Value {
        Value(u64::from(half) << 32 | LOW_TAG)
    }

    #[inline(always)]
    fn arithmetic(op: Prim, a: &Value, b: &Value) -> Option<Value> {
        Self::value(Number::Float(op.on_floats(Self::read(a)?.to_f32(), Self::read(b)?.to_f32())))
    }
}
