//! Output, clocks and the process.

use std::ffi::CStr;

use fe::{Args, Fe, Result, Value};

use crate::containers::out_of_memory;
use crate::host::host;
use crate::operands::Operands;
use crate::os::processor_time;
use crate::scratch::Scratch;
use crate::text::{c_string, stream};

pub(super) fn register(fe: &Fe) -> Result<()> {
    fe.register_variadic("princ", |fe, mut args| {
        fe.value(args.try_for_each(|value| stream(&value, false, |piece| fe.print(piece))))
    })?;
    fe.register("newline", |fe: &Fe| fe.print("\n"))?;
    fe.register("clock", processor_time)?;
    fe.register("now", |fe: &Fe| host(fe)?.uptime(fe))
}

pub(super) fn register_privileged(fe: &Fe) -> Result<()> {
    fe.register_variadic("args", |fe, _| host(fe)?.args(fe))?;
    fe.register_variadic("getenv", getenv)?;
    fe.register_variadic("exit", |fe, mut args| {
        let status = if args.is_empty() { 0 } else { args.integer("exit")? };
        fe.value(host(fe)?.exit(fe, status))
    })
}

fn getenv<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    let name = c_string(&args.value()?, 4096, "getenv", "name")?;
    // SAFETY: the name is a C string, and so is the result unless it is null. Whoever changes the
    // environment must see to it that no other thread is reading it.
    let value = unsafe {
        let value = libc::getenv(name.as_c_str().as_ptr());
        (!value.is_null()).then(|| CStr::from_ptr(value))
    };
    let Some(value) = value else { return Ok(fe.nil()) };
    // Making a string may run a finaliser, which could change the environment.
    let mut copy = Scratch::new();
    copy.try_extend(value.to_bytes()).ok_or_else(|| out_of_memory("getenv"))?;
    fe.string(copy)
}
