//! Source forms to instructions.
//!
//! Each method mirrors the walker's method for the same form, and keeps two rules:
//!
//! - Before an instruction that can stop, nothing since the last checkpoint has had an effect,
//!   jumped, or overwritten a register of its path. A *simple* expression keeps that by itself.
//!   After any other, the enclosing form sets a checkpoint.
//! - A destination is written last, so it may be a variable that the expression reads.
//!
//! A form that is malformed or is a macro call becomes an `Exit`, for the walker to deal with.

mod calls;
mod control;
#[cfg(feature = "edition-2025")]
mod edition;
mod operators;
mod survey;
mod variables;

use survey::{Form, Shape, is_comparison};

use super::code::{Instr, Needs, Op, Reg};
use super::emit::{Emitter, Lowered, Path, Refused};
use super::path::{Kind, Outcome};
use super::value::Value;
use crate::context::Context;
use crate::eval::{Loop, Place, Prim};
use crate::object::{Env, Obj};

/// What is to be compiled.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// A function's `(params . body)`.
    Function(Obj),
    /// A running loop, and how many of its innermost bindings it may keep in registers.
    Loop(Loop, u8),
}

/// What is to become of an expression's value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Want {
    Effect,
    Into(Reg),
    Return,
}

/// What one pass finds out for the next: which variables closures capture, in order of definition.
/// Those live in real bindings from the start. The parameters count as one, being always in scope.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Captures(u64);

struct Lowering<'c> {
    ctx: &'c Context,
    code: Emitter<'c>,
    /// The environment that the unit runs in, and the register that has it.
    env: Env,
    env_reg: Reg,
    /// How many bindings of `env` are in registers.
    loaded: u8,
    captures: Captures,
    found: Captures,
    /// The variables defined so far, and as bits those that are in scope.
    variables: u32,
    in_scope: u64,
    /// How many more pairs may be looked at, which ends the pass on circular or much-shared code.
    patience: u32,
    /// Whether to have the cache watch what the code is made from.
    watching: bool,
}

/// Finds what a unit needs, and which of its variables are captured.
pub(super) fn measure(ctx: &Context, source: Source, env: Env) -> Lowered<(Needs, Captures)> {
    let mut captures = Captures::default();
    loop {
        // SAFETY: there is no target.
        let (needs, found) = unsafe { Lowering::new(ctx, env, captures, None) }.unit(source)?;
        if found == captures {
            return Ok((needs, captures));
        }
        captures = found;
    }
}

/// Writes the instructions and records of a unit.
///
/// # Safety
///
/// `measured` must be what `measure` has just given, and `start` must have room for that.
pub(super) unsafe fn write(
    ctx: &Context,
    source: Source,
    env: Env,
    measured: (Needs, Captures),
    start: *mut Instr,
) -> Lowered {
    // SAFETY: the caller's promise; and lowering depends on nothing that has changed since.
    unsafe { Lowering::new(ctx, env, measured.1, Some((start, measured.0))) }.unit(source).map(drop)
}

impl<'c> Lowering<'c> {
    /// # Safety
    ///
    /// As for `Emitter::new`.
    unsafe fn new(
        ctx: &'c Context,
        env: Env,
        captures: Captures,
        target: Option<(*mut Instr, Needs)>,
    ) -> Self {
        Self {
            ctx,
            // SAFETY: the caller's promise.
            code: unsafe { Emitter::new(ctx, target) },
            env,
            env_reg: 0,
            loaded: 0,
            captures,
            found: captures,
            variables: 1,
            in_scope: 1,
            patience: 50_000,
            watching: target.is_some(),
        }
    }

    fn unit(mut self, source: Source) -> Lowered<(Needs, Captures)> {
        match source {
            Source::Function(definition) => self.function(definition)?,
            Source::Loop(parts, private) => {
                self.loaded = if self.captures_parameters() { 0 } else { private };
                let kept = self.ctx.rules.has_loop_values().then_some(self.loaded);
                self.open_frame(self.loaded + u8::from(kept.is_some()))?;
                let root = Path::root(Kind::Unit { loaded: self.loaded }, parts.test, parts.body);
                self.repeat(parts, true, kept, &root)?;
            }
        }
        Ok((Needs { closes: self.captures_parameters(), ..self.code.needs }, self.found))
    }

    /// Takes the registers that are filled on entry.
    fn open_frame(&mut self, params: u8) -> Lowered {
        self.code.needs.params = params;
        (0..params).try_for_each(|_| self.code.push().map(drop))?;
        self.env_reg = self.code.push()?;
        self.code.link = self.code.push()?;
        Ok(())
    }

    fn check_depth(&self) -> Lowered {
        if self.ctx.stack.is_too_deep(0) { Err(Refused) } else { Ok(()) }
    }

    /// Lowers an expression that is not a `let` in a body.
    fn expr(&mut self, expr: Obj, want: Want, path: &Path<'_>) -> Lowered {
        self.expr_at(expr, Place::Operand, want, path)
    }

    fn expr_at(&mut self, expr: Obj, place: Place, want: Want, path: &Path<'_>) -> Lowered {
        self.check_depth()?;
        let top = self.code.top;
        match self.survey(expr, path)? {
            Shape::Constant(constant, steps) => {
                (0..steps).try_for_each(|_| self.code.step())?;
                self.constant(constant, want)?;
            }
            Shape::Variable(name) => self.variable(name, want, path)?,
            Shape::Primitive(prim, form) => self.primitive(prim, form, want, path)?,
            Shape::Call(form) => self.call(form, place.in_tail(self.is_tail(want)), want, path)?,
            Shape::Other => self.code.op(Op::Exit, 0, 0, 0)?,
        }
        self.code.top = top;
        Ok(())
    }

    fn primitive(&mut self, prim: Prim, form: Form, want: Want, path: &Path<'_>) -> Lowered {
        if prim == Prim::Not || is_comparison(prim) {
            return self.predicate(form, want, path);
        }
        self.enter_primitive()?;
        match prim {
            Prim::Let if !self.ctx.rules.loose_let_assigns => self.constant(Obj::nil(), want),
            Prim::Let | Prim::Set => self.assign(form, prim == Prim::Let, want, path),
            Prim::If => self.branch(form, want, path),
            Prim::Fn | Prim::Mac => self.closure(prim, form, want, path),
            Prim::While => self.start_loop(form, want, path),
            Prim::And | Prim::Or => self.short_circuit(prim == Prim::Or, form, want, path),
            Prim::Do => self.body(form.operands, want, &form.within(path, Kind::Form, Obj::nil())),
            Prim::List => self.list(form, want, path),
            Prim::Print => self.print(form, want, path),
            Prim::Add | Prim::Sub | Prim::Mul | Prim::Div => {
                self.arithmetic(prim, form, want, path)
            }
            #[cfg(feature = "edition-2025")]
            Prim::Return | Prim::Get | Prim::Negate => self.added_primitive(prim, form, want, path),
            _ => self.pair_operation(prim, form, want, path),
        }
    }

    fn is_tail(&self, want: Want) -> bool {
        want == Want::Return && self.ctx.rules.has_tail_calls()
    }

    /// Counts the steps of a form and its operator.
    fn enter_primitive(&mut self) -> Lowered {
        self.code.step()?;
        self.code.step()
    }

    /// The register to compute a wanted value into.
    fn destination(&self, want: Want) -> Reg {
        if let Want::Into(reg) = want { reg } else { self.code.top }
    }

    /// Does what is wanted with the value in `reg`.
    fn deliver(&mut self, reg: Reg, want: Want) -> Lowered {
        match want {
            Want::Into(to) if to != reg => self.code.op(Op::Move, to, reg, 0),
            Want::Return => self.code.settle(Op::Return, reg, self.code.link, 0),
            _ => Ok(()),
        }
    }

    /// Emits an instruction that computes its `a`, and does what is wanted with that.
    fn compute(&mut self, instr: Instr, want: Want) -> Lowered {
        let a = self.destination(want);
        self.code.emit(Instr { a, ..instr })?;
        self.deliver(a, want)
    }

    /// A constant keeps its box, which then need not be made again wherever it is stored.
    fn constant(&mut self, constant: Obj, want: Want) -> Lowered {
        self.value(Value::object(constant), want)
    }

    fn value(&mut self, value: Value, want: Want) -> Lowered {
        if want == Want::Effect {
            return Ok(());
        }
        self.compute(Instr::new(Op::Const, 0, 0, 0).with_value(value), want)
    }

    /// Evaluates an operand into a new temporary, and sets a checkpoint if it is not simple.
    fn push_operand(&mut self, expr: Obj, path: &Path<'_>) -> Lowered<Reg> {
        let simple = self.is_simple(expr, path)?;
        self.expr(expr, Want::Into(self.code.top), path)?;
        let reg = self.code.push()?;
        if !simple {
            self.code.checkpoint(path, Outcome::In(reg))?;
        }
        Ok(reg)
    }

    /// The same, except that a variable in a register is used where it is.
    fn operand(&mut self, expr: Obj, path: &Path<'_>) -> Lowered<Reg> {
        match expr.as_symbol().and_then(|name| self.register_of(name, path)) {
            Some(reg) => self.code.step().map(|()| reg),
            None => self.push_operand(expr, path),
        }
    }
}
