//! The seeded generator, SplitMix64. A seed gives the same numbers on every machine.

use fe::{Args, Fe, Result, Value};

use crate::host::host;
use crate::operands::{Operands, complaint};

pub(super) fn register(fe: &Fe) -> Result<()> {
    fe.register_variadic("set-seed!", set_seed)?;
    fe.register_variadic("rand", rand)?;
    fe.register_variadic("rand-int", rand_int)
}

fn random_bits(fe: &Fe) -> Result<u64> {
    const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;
    const ROUNDS: [(u32, u64); 3] =
        [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)];

    let state = host(fe)?.update_seed(fe, &|state| state.wrapping_add(GAMMA))?;
    Ok(ROUNDS
        .iter()
        .fold(state, |bits, &(shift, factor)| (bits ^ bits >> shift).wrapping_mul(factor)))
}

fn set_seed<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    let seed = args.integer("set-seed!")?;
    host(fe)?.update_seed(fe, &|_| i64::from(seed).cast_unsigned())?;
    Ok(fe.number(seed.into()))
}

fn rand<'a>(fe: &'a Fe, _: Args<'a>) -> Result<Value<'a>> {
    let fraction = random_bits(fe)? >> (u64::BITS - f64::MANTISSA_DIGITS);
    Ok(fe.number(fraction as f64 / (1_u64 << f64::MANTISSA_DIGITS) as f64))
}

fn rand_int<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    match u64::try_from(args.integer("rand-int")?) {
        Ok(bound @ 1..) => Ok(fe.number(((random_bits(fe)? >> 16) % bound) as f64)),
        _ => Err(complaint("rand-int", "bound must be a positive integer")),
    }
}
