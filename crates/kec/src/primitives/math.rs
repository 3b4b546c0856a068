//! Arithmetic beyond the kernel's, and operations on the bits of 32-bit integers.
//!
//! A function is worked out in double precision and then rounded to a float.

use fe::{Fe, Result};

use crate::operands::{Operands, exact};

pub(super) fn register(fe: &Fe) -> Result<()> {
    fe.register("mod", remainder)?;
    fe.register("floor", f64::floor)?;
    fe.register("ceil", f64::ceil)?;
    fe.register("round", |x: f64| (x + 0.5).floor())?;
    fe.register("abs", f64::abs)?;
    fe.register("sqrt", f64::sqrt)?;
    fe.register("pow", f64::powf)?;
    fe.register("sin", f64::sin)?;
    fe.register("cos", f64::cos)?;
    fe.register("tan", f64::tan)?;
    fe.register("atan2", f64::atan2)?;

    bitwise(fe, "bit-and", |a, b| a & b)?;
    bitwise(fe, "bit-or", |a, b| a | b)?;
    bitwise(fe, "bit-xor", |a, b| a ^ b)?;
    fe.register_variadic("bit-not", |fe, mut args| {
        Ok(fe.number((!args.integer("bit-not")?).into()))
    })?;
    bitwise(fe, "bit-shl", u32::wrapping_shl)?;
    bitwise(fe, "bit-shr", u32::wrapping_shr)
}

/// C's `fmod`: the result has the sign of `a`.
fn remainder(a: f32, b: f32) -> f32 {
    // Dividing integers is several times faster.
    let whole = exact(a).zip(exact(b)).and_then(|(a, b)| a.checked_rem(b));
    whole.map_or_else(|| a % b, |whole| (whole as f32).copysign(a))
}

fn bitwise(
    fe: &Fe,
    name: &'static str,
    operation: impl Fn(u32, u32) -> u32 + 'static,
) -> Result<()> {
    fe.register_variadic(name, move |fe, mut args| {
        let (a, b) = (args.integer(name)?.cast_unsigned(), args.integer(name)?.cast_unsigned());
        Ok(fe.number(operation(a, b).cast_signed().into()))
    })
}
