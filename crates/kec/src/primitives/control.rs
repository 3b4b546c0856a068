//! Raising and catching errors, and calling, reading and evaluating on a script's behalf.

use fe::{Args, Error, Fe, Result, Type, Value};

use crate::Profile;
use crate::host::host;
use crate::operands::{Operands, charge_items};
use crate::scratch::Scratch;
use crate::text::{bytes_of, start_of};

/// The longest message that a script can raise or catch.
const MAX_MESSAGE: usize = 255;

pub(super) fn register(fe: &Fe, profile: Profile) -> Result<()> {
    fe.register_variadic("try", move |fe, mut args| attempt(fe, &args.value()?, profile))?;
    fe.register_variadic("raise", |_, mut args| {
        Err(Error::from_bytes(&start_of(&args.value()?, MAX_MESSAGE, "raise")?))
    })?;
    // These leave the evaluation to the kernel, so a host that jumps out of it skips no Rust frame.
    let apply = match profile {
        Profile::Full => fe.trampoline(|_, args| call_form(args, Profile::Full)),
        Profile::Sandbox => fe.trampoline(|_, args| call_form(args, Profile::Sandbox)),
    };
    fe.set("apply", apply)?;
    fe.register_variadic("read-string", |fe, args| {
        fe.value(fe.read(&source(args, "read-string")?).next())
    })?;
    fe.register_variadic("read-all", |fe, args| fe.list(fe.read(&source(args, "read-all")?)))?;
    fe.register_variadic("macroexpand-1", |_, mut args| args.value()?.macroexpand_1())?;
    if profile == Profile::Full {
        fe.set("eval", fe.trampoline(|_, mut args| args.value()))?;
    }
    Ok(())
}

/// What `operator` would call at the head of a form. A sandbox leaves a list as it is, to be
/// refused, since evaluating it would be `eval` by another name.
fn callee<'a>(operator: &Value<'a>, profile: Profile) -> Result<Value<'a>> {
    match operator.ty() {
        Type::Symbol => operator.global(),
        Type::Pair if profile == Profile::Full => operator.eval(),
        _ => operator.try_clone(),
    }
}

/// The form that `apply` evaluates.
fn call_form(mut args: Args<'_>, profile: Profile) -> Result<Value<'_>> {
    let (operator, list) = (args.value()?, args.value()?);
    charge_items(args.fe(), list.iter().count())?;
    let is_refused = profile == Profile::Sandbox && operator.ty() == Type::Pair;
    if is_refused { args.fe().nil().call_form(&list) } else { operator.call_form(&list) }
}

fn attempt<'a>(fe: &'a Fe, thunk: &Value<'a>, profile: Profile) -> Result<Value<'a>> {
    host(fe)?.recovering(fe, &mut || callee(thunk, profile)?.call(())).or_else(|error| {
        let message = error.message_bytes();
        fe.cons(fe.symbol(":error"), fe.string(&message[..message.len().min(MAX_MESSAGE)]))
    })
}

fn source(mut args: Args<'_>, who: &str) -> Result<Scratch> {
    let bytes = bytes_of(&args.value()?, who)?;
    charge_items(args.fe(), bytes.len())?;
    Ok(bytes)
}
