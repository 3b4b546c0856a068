//! Taking the arguments of a primitive, and paying for its work.

use std::fmt::Display;

use fe::{Args, Error, Fe, Result, Value};

/// The error `WHO: PROBLEM`.
#[cold]
pub(crate) fn complaint(who: &str, problem: impl Display) -> Error {
    Error::new(format_args!("{who}: {problem}"))
}

/// The 32-bit integer that `number` is, if it is one.
#[inline]
pub(crate) fn exact(number: f32) -> Option<i32> {
    let whole = number as i32;
    // The cast saturates, and `i32::MAX` converts back to the 2^31 that overflowed.
    (whole as f32 == number && whole != i32::MAX).then_some(whole)
}

#[inline]
pub(crate) fn integer(number: f32, who: &str) -> Result<i32> {
    exact(number).ok_or_else(|| complaint(who, "expected an integer"))
}

#[inline]
pub(crate) fn byte(number: f32, who: &str) -> Result<u8> {
    u8::try_from(integer(number, who)?).map_err(|_| complaint(who, "expected byte 0..255"))
}

/// Each method takes the next argument. `who` names the primitive in an error.
pub(crate) trait Operands<'call> {
    fn value(&mut self) -> Result<Value<'call>>;
    fn number(&mut self) -> Result<f32>;

    #[inline]
    fn integer(&mut self, who: &str) -> Result<i32> {
        integer(self.number()?, who)
    }

    #[inline]
    fn byte(&mut self, who: &str) -> Result<u8> {
        byte(self.number()?, who)
    }
}

impl<'call> Operands<'call> for Args<'call> {
    #[inline]
    fn value(&mut self) -> Result<Value<'call>> {
        self.arg()
    }

    #[inline]
    fn number(&mut self) -> Result<f32> {
        self.arg()
    }
}

/// The work that counts as one step of the budget. Less than that is free.
const BYTES_PER_STEP: usize = 256;
const ITEMS_PER_STEP: usize = 16;

#[inline]
fn charge(fe: &Fe, steps: usize) -> Result<()> {
    if steps == 0 { Ok(()) } else { fe.charge(steps) }
}

/// Pays for going through `count` bytes.
#[inline]
pub(crate) fn charge_bytes(fe: &Fe, count: usize) -> Result<()> {
    charge(fe, count / BYTES_PER_STEP)
}

/// Pays for going through `count` values, or for writing that many bytes one at a time.
#[inline]
pub(crate) fn charge_items(fe: &Fe, count: usize) -> Result<()> {
    charge(fe, count / ITEMS_PER_STEP)
}
