//! Output, clocks and the process.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use fe::{Args, Fe, Result, Value};

use crate::host::{host, seconds};
use crate::operands::{Operands, charge_items};
use crate::text::{bounded, stream};

pub(super) fn register(fe: &Fe) -> Result<()> {
    fe.register_variadic("princ", |fe, mut args| {
        fe.value(args.try_for_each(|value| stream(&value, false, |piece| fe.print(piece))))
    })?;
    fe.register("newline", |fe: &Fe| fe.print("\n"))?;
    fe.register("clock", || seconds(libc::CLOCK_PROCESS_CPUTIME_ID))?;
    fe.register("now", |fe: &Fe| host(fe)?.uptime(fe))
}

pub(super) fn register_privileged(fe: &Fe) -> Result<()> {
    fe.register_variadic("args", |fe, _| {
        let args = host(fe)?.args(fe)?;
        charge_items(fe, args.len())?;
        fe.list(args.iter().map(|arg| fe.string(arg)))
    })?;
    fe.register_variadic("getenv", getenv)?;
    fe.register_variadic("exit", |fe, mut args| {
        let status = if args.is_empty() { 0 } else { args.integer("exit")? };
        fe.value(host(fe)?.exit(fe, status))
    })
}

fn getenv<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    let name = bounded(&args.value()?, 4096, "getenv", "name")?;
    fe.value(std::env::var_os(OsStr::from_bytes(&name)).map(|value| fe.string(value.as_bytes())))
}
