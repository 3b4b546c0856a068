//! The way back to the walker.
//!
//! Going in along the frame's path, this builds the walker's own frames and bindings from the
//! registers. Coming back out, it has the walker finish each form. By then nothing refers to the
//! compiled frame or its unit.

use super::code::Reg;
use super::frames::Suspended;
use super::path::{Kind, Outcome, Record, Step};
use super::value::Value;
use crate::context::Context;
use crate::dialect::EDITION_2025;
use crate::error::Result;
use crate::eval::{Loop, Operands, Scope};
use crate::object::{Env, Obj};
use crate::stack::Root;

struct Resumption<'c> {
    ctx: &'c Context,
    frames: Suspended,
    point: Step,
}

/// Has the walker finish the innermost of `frames`, and takes that frame off.
///
/// For a function this gives its value. A loop must come with the scope that it runs in; the walker
/// finishes only the current iteration, and the result holds if there is to be another. Where loops
/// have values, it is a pair of that and the value.
pub(super) fn resume(
    ctx: &Context,
    frames: Suspended,
    scope: Option<&mut Scope<'_>>,
) -> Result<Obj> {
    let frame = frames.innermost();
    let (Some(point), Some(link)) = (frame.link.point(), frame.link_register()) else {
        return Ok(Obj::nil());
    };
    let resumption = Resumption { ctx, frames, point };
    match scope {
        Some(scope) => resumption.inside(None, scope),
        None => {
            let env = resumption.environment(link - 1);
            resumption.inside(None, &mut Scope::of_function(ctx, env, ctx.hold(env.obj())?))
        }
    }
}

impl Resumption<'_> {
    fn register(&self, reg: Reg) -> Value {
        // SAFETY: a path names only registers that are in use at its point.
        unsafe { self.frames.innermost().registers.add(reg.into()).read() }
    }

    fn object(&self, reg: Reg) -> Result<Obj> {
        self.register(reg).boxed(self.ctx)
    }

    fn environment(&self, reg: Reg) -> Env {
        // SAFETY: the path says that the register has an environment.
        unsafe { Env::assume(self.register(reg).assume_object()) }
    }

    /// Finishes the step of the path that is directly inside `outer`.
    fn inside(&self, outer: Option<Step>, scope: &mut Scope<'_>) -> Result<Obj> {
        let ctx = self.ctx;
        ctx.check_depth()?;
        let step = self.point.outward().find(|step| step.parent() == outer).unwrap_or(self.point);
        let record @ Record { kind, .. } = step.record();
        if let Kind::Point { outcome, .. } = kind {
            let value = match outcome {
                Outcome::In(reg) => self.object(reg)?,
                Outcome::Holds(true) => ctx.boolean(true),
                Outcome::Holds(false) => Obj::nil(),
            };
            self.frames.pop();
            return Ok(value);
        }
        let [first, second] = record.objects().map(|part| part.get(&ctx.heap));
        let (top, env) = (ctx.stack.top(), scope.env());
        let root = match record.listed() {
            Some(_) => ctx.hold_form(first)?,
            None => ctx.hold(first).and_then(|_| ctx.hold(second))?,
        };
        root.set(second);
        let held = self.restore(kind, second, scope)?.unwrap_or(root);
        let value = self.inside(Some(step), scope)?;
        let value = finish(scope, Waiting { kind, first, second, top, root, held }, value)?;
        if matches!(kind, Kind::Variable { .. } | Kind::Statement { .. }) {
            scope.set_env(env);
        }
        ctx.stack.truncate(top);
        Ok(value)
    }

    /// Moves what a step has in registers to where the walker keeps it. Gives the first slot held.
    #[inline(never)]
    fn restore(&self, kind: Kind, name: Obj, scope: &mut Scope<'_>) -> Result<Option<Root>> {
        let (from, count) = match kind {
            Kind::Unit { loaded } => {
                for (reg, binding) in (0..loaded).zip(scope.env().bindings()) {
                    binding.set_cdr(self.object(reg)?);
                }
                (0, 0)
            }
            Kind::Variable { reg, captured: true } => {
                scope.shared = self.environment(reg);
                scope.set_env(scope.shared);
                (0, 0)
            }
            Kind::Variable { reg, .. } => scope.bind(name, self.object(reg)?).map(|()| (0, 0))?,
            Kind::Later(_, reg) => (reg, 1),
            Kind::Loop { in_test: true, kept: Some(reg), .. } if EDITION_2025 => (reg, 1),
            Kind::Argument { from, count, .. } => (from, count),
            _ => (0, 0),
        };
        let mut first = None;
        for reg in from..from + count {
            first.get_or_insert(self.ctx.hold(self.object(reg)?)?);
        }
        Ok(first)
    }
}

/// A step of a path, as the walker's frame that waits for a value.
struct Waiting {
    kind: Kind,
    first: Obj,
    second: Obj,
    /// The frame's first slot. Its second is `root`, and `held` is the third if there is one.
    top: usize,
    root: Root,
    held: Root,
}

/// Goes on with a form from the operand that gave `value`.
#[inline(never)]
fn finish(scope: &mut Scope<'_>, waiting: Waiting, value: Obj) -> Result<Obj> {
    let Waiting { kind, first, second, top, root, held } = waiting;
    let (ctx, earlier) = (scope.ctx, top + 2);
    let operands = &mut Operands::new(second, root);
    match kind {
        Kind::Point { .. } | Kind::Unit { .. } | Kind::Variable { .. } | Kind::Form => Ok(value),
        Kind::Statement { tail } => scope.statements(value, operands, tail),
        Kind::Loop { in_test, is_unit, kept } => {
            let (again, kept) = (!in_test || ctx.holds(value), EDITION_2025 && kept.is_some());
            // The loop keeps its body in `root`, so the statements need a slot of their own.
            let cursor = &mut Operands::new(second, ctx.hold(value)?);
            let value = match in_test {
                true if again => scope.iterate(second, cursor)?,
                true if kept => ctx.stack.get(earlier),
                _ => value,
            };
            match again {
                _ if is_unit && kept => Ok(ctx.cons(ctx.boolean(again), value)?.obj()),
                _ if is_unit => Ok(ctx.boolean(again)),
                true => scope.repeat(Loop { test: first, body: second }, value, cursor),
                false => Ok(if kept { value } else { Obj::nil() }),
            }
        }
        Kind::Operator(place) => scope.after_operator(first, value, place, root, top),
        Kind::Let => scope.bind(second, value).map(|()| Obj::nil()),
        Kind::Assign { yields } => {
            scope.store(ctx.expect_symbol(second)?, value);
            Ok(if yields { value } else { Obj::nil() })
        }
        Kind::Test { tail } => scope.after_test(value, operands, tail),
        #[cfg(feature = "edition-2025")]
        Kind::Return => Err(ctx.leave(crate::eval::Leaving::Return(value))),
        Kind::ShortCircuit { stop_at } if ctx.holds(value) == stop_at => Ok(value),
        Kind::ShortCircuit { stop_at } => scope.short_circuit(stop_at, value, operands),
        Kind::First(prim) => scope.after_first(prim, value, operands),
        Kind::Later(prim, _) => scope.after_later(prim, ctx.stack.get(earlier), value, operands),
        Kind::Argument { call, .. } => {
            ctx.hold(value)?;
            match call {
                Some(place) => scope.finish_call(earlier, held, *operands, place.is_tail()),
                None => scope.list(earlier, operands),
            }
        }
        Kind::Print { printed } => {
            if !printed {
                ctx.print(value, !operands.is_empty())?;
            }
            scope.print(operands)
        }
    }
}
