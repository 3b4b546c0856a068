//! Binding, sequencing, branching and looping.

use super::{Operands, Place, Scope};
use crate::compile::LoopWatch;
use crate::dialect::EDITION_2025;
use crate::error::Result;
use crate::object::{Cell, Obj, Symbol, Type};

/// A `while` as it was when it started. Giving the form another test or body does not reach it.
#[derive(Clone, Copy)]
pub(crate) struct Loop {
    pub(crate) test: Obj,
    pub(crate) body: Obj,
}

/// How a loop stands after compiled code has run some of it.
#[derive(Clone, Copy)]
pub(crate) enum Progress {
    /// Its test is next.
    Again,
    Finished,
}

impl Scope<'_> {
    /// `let`.
    #[inline]
    pub(super) fn define(&mut self, operands: &mut Operands, place: Place) -> Result<Obj> {
        if !place.is_statement() && self.ctx.rules.loose_let_assigns {
            return self.assign(operands);
        }
        #[cfg(feature = "edition-2025")]
        if self.ctx.rules.has_recursive_let() {
            return self.define_recursively(operands);
        }
        let name = self.name(operands)?;
        if place.is_statement() {
            let value = self.operand(operands)?;
            self.bind(name.obj(), value)?;
        }
        Ok(Obj::nil())
    }

    /// Assigns to the innermost binding of a name, and gives the value.
    #[inline]
    pub(super) fn assign(&mut self, operands: &mut Operands) -> Result<Obj> {
        let name = self.name(operands)?;
        if !self.ctx.is_assignable(name) && self.env.lookup(name) == name.global() {
            return Err(self.ctx.not_assignable(name));
        }
        let value = self.operand(operands)?;
        self.store(name, value);
        Ok(value)
    }

    #[inline(always)]
    pub(crate) fn store(&mut self, name: Symbol, value: Obj) {
        match self.env.lookup(name) {
            binding if binding == name.global() => self.ctx.store_global(name, value),
            binding => binding.set_cdr(value),
        }
    }

    /// `fn` and `mac`.
    #[inline(never)]
    pub(super) fn close_over(&mut self, ty: Type, definition: Obj) -> Result<Obj> {
        let definition = self.ctx.argument(definition)?;
        let parts = self.ctx.cons(self.env.obj(), definition.obj())?;
        self.shared = self.env;
        self.ctx.alloc_with(Cell::closure(ty, parts), [parts.obj(); 2])
    }

    /// Runs statements in order and gives the last value. Their bindings end with them.
    #[inline]
    pub(super) fn body(&mut self, statements: &mut Operands, tail: bool) -> Result<Obj> {
        let outer = self.env;
        let value = self.statements(Obj::nil(), statements, tail)?;
        self.set_env(outer);
        Ok(value)
    }

    /// Runs the rest of a body, whose value so far is `value`.
    #[inline(always)]
    pub(crate) fn statements(
        &mut self,
        mut value: Obj,
        statements: &mut Operands,
        tail: bool,
    ) -> Result<Obj> {
        while !statements.is_empty() {
            value =
                self.next(statements, Place::Statement.in_tail(tail && statements.has_one()))?;
        }
        Ok(value)
    }

    /// `if`.
    #[inline(always)]
    pub(super) fn branch(&mut self, clauses: &mut Operands, tail: bool) -> Result<Obj> {
        if clauses.is_empty() {
            return Ok(Obj::nil());
        }
        let test = self.next(clauses, Place::Operand.in_tail(tail && clauses.has_one()))?;
        self.after_test(test, clauses, tail)
    }

    /// Goes on with an `if`. A test with no branch after it is the value of the whole.
    #[inline(always)]
    pub(crate) fn after_test(
        &mut self,
        mut test: Obj,
        clauses: &mut Operands,
        tail: bool,
    ) -> Result<Obj> {
        while !clauses.is_empty() {
            if self.ctx.holds(test) {
                return self.next(clauses, Place::Operand.in_tail(tail));
            }
            clauses.skip(self.ctx)?;
            if clauses.is_empty() {
                return Ok(Obj::nil());
            }
            test = self.next(clauses, Place::Operand.in_tail(tail && clauses.has_one()))?;
        }
        Ok(test)
    }

    /// `or` if `stop_at` is true and `and` if not, from an operand that did not stop it.
    #[inline]
    pub(crate) fn short_circuit(
        &mut self,
        stop_at: bool,
        mut value: Obj,
        operands: &mut Operands,
    ) -> Result<Obj> {
        while !operands.is_empty() {
            value = self.operand(operands)?;
            if self.ctx.holds(value) == stop_at {
                return Ok(value);
            }
        }
        Ok(if EDITION_2025 && stop_at { Obj::nil() } else { value })
    }

    /// `while`.
    #[inline(never)]
    pub(super) fn start_loop(&mut self, operands: &mut Operands) -> Result<Obj> {
        let parts = Loop { test: operands.next(self.ctx)?, body: operands.rest };
        self.ctx.hold(parts.test)?;
        self.ctx.hold(parts.body)?;
        self.repeat(parts, Obj::nil(), operands)
    }

    /// Runs a rooted loop from its test on, whose body last gave `value`. Once it is hot, compiled
    /// code takes it over.
    pub(crate) fn repeat(
        &mut self,
        parts: Loop,
        mut value: Obj,
        cursor: &mut Operands,
    ) -> Result<Obj> {
        let ctx = self.ctx;
        let kept = if ctx.rules.has_loop_values() { Some(ctx.hold(value)?) } else { None };
        let mut watch = LoopWatch::new(ctx);
        loop {
            match watch.offer(self, parts, &mut value)? {
                Some(Progress::Again) => {}
                None if ctx.holds(self.eval(parts.test, Place::Operand)?) => {
                    value = self.iterate(parts.body, cursor)?
                }
                _ => return Ok(kept.map_or(Obj::nil(), |_| value)),
            }
            kept.inspect(|root| root.set(value));
        }
    }

    /// Runs the body of a loop once.
    #[inline]
    pub(crate) fn iterate(&mut self, body: Obj, cursor: &mut Operands) -> Result<Obj> {
        cursor.restart(body);
        self.body(cursor, false)
    }
}
