//! Calling functions and expanding macros.

use super::{Operands, Place, Prim, Scope};
use crate::context::Context;
use crate::error::{Raised, Result};
use crate::object::{Cell, Closure, Obj, Type};
use crate::stack::Root;

/// How often one call site may expand into another macro call: more than `fe.c` has C stack for.
const MAX_EXPANSIONS: u32 = 100_000;

impl Scope<'_> {
    /// Applies a func or cfunc to unevaluated operands.
    #[inline(always)]
    pub(super) fn call(&mut self, callee: Obj, operands: Operands, tail: bool) -> Result<Obj> {
        if !callee.is(Type::Func) && !callee.is(Type::CFunc) {
            return Err(self.ctx.not_callable());
        }
        let slot = self.ctx.stack.top();
        self.finish_call(slot, self.ctx.hold(callee)?, operands, tail)
    }

    /// Goes on with a call whose callee is held in `root`, at `slot`, under its arguments so far.
    #[inline(never)]
    pub(crate) fn finish_call(
        &mut self,
        slot: usize,
        root: Root,
        operands: Operands,
        tail: bool,
    ) -> Result<Obj> {
        let operands = &mut { operands };
        self.push_operands(operands)?;
        #[cfg(feature = "edition-2025")]
        if tail && self.ctx.stack.get(slot).is(Type::Func) {
            return Err(self.ctx.leave(super::Leaving::TailCall(self.ctx.list_from(slot)?)));
        }
        let _ = tail;
        self.ctx.apply(slot, root, operands)
    }

    /// Replaces a macro call with its expansion and evaluates that in `place`.
    /// The call's frame starts at slot `top`.
    #[inline(never)]
    pub(super) fn expand(
        &mut self,
        form: Obj,
        mut expander: Closure,
        operands: &mut Operands,
        place: Place,
        top: usize,
    ) -> Result<Obj> {
        let ctx = self.ctx;
        for _ in 0..MAX_EXPANSIONS {
            let content = ctx.call_site_for(ctx.expansion(expander, operands)?)?;
            // The macro may have expanded this very form into an atom, which is then left as it is.
            if let Some(site) = form.as_pair() {
                ctx.will_write(site);
                site.overwrite(content);
            }
            // The frame goes first, since the call list has the form once.
            ctx.stack.truncate(top);
            let next = form.as_pair().and_then(|call| {
                Some((self.atom(call.car()).as_closure(Type::Macro)?, call.cdr()))
            });
            let Some((next, rest)) = next else {
                // Not a tail call, or a form that expands for ever by a longer way would spin.
                return core::hint::black_box(self.eval(form, place));
            };
            // One macro call for another takes the usual steps, but no more of the C stack.
            ctx.step()?;
            (expander, *operands) = (next, Operands::new(rest, ctx.hold_form(form)?));
            ctx.step()?;
        }
        Err(ctx.overflow())
    }

    /// Binds each parameter of `closure` to what `argument` gives, and returns the body. It passes
    /// true for a parameter that takes all the remaining arguments.
    #[inline(always)]
    fn bind_parameters(
        &mut self,
        closure: Closure,
        cursor: &mut Operands,
        mut argument: impl FnMut(bool) -> Result<Obj>,
    ) -> Result<Obj> {
        let definition = self.ctx.expect_pair(closure.definition())?;
        let (mut parameters, body) = (definition.car(), definition.cdr());
        cursor.restart(definition.obj());
        self.set_env(closure.env());
        for _ in 0..self.ctx.stack.limit() {
            let Some(pair) = parameters.as_pair() else {
                if !parameters.is_nil() {
                    self.bind(parameters, argument(true)?)?;
                }
                return Ok(body);
            };
            parameters = pair.cdr();
            self.bind(pair.car(), argument(false)?)?;
        }
        // The list is circular, or longer than `fe.c` has roots for.
        Err(self.ctx.overflow())
    }
}

impl Context {
    #[cold]
    #[inline(never)]
    pub(crate) fn not_callable(&self) -> Raised {
        self.raise(c"tried to call non-callable value")
    }

    /// Applies the func or cfunc held in `root`, at `slot`, to the values on the stack above it.
    /// It reuses `root` and `cursor`.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn apply(&self, slot: usize, root: Root, cursor: &mut Operands) -> Result<Obj> {
        self.settle(self.apply_once(slot, root, cursor), slot)
    }

    /// The value of a function whose body ended with `result`. Here a body can end in no other way.
    #[cfg(not(feature = "edition-2025"))]
    #[inline(always)]
    pub(crate) fn settle(&self, result: Result<Obj>, _top: usize) -> Result<Obj> {
        result
    }

    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn apply_once(&self, slot: usize, root: Root, cursor: &mut Operands) -> Result<Obj> {
        let callee = self.stack.get(slot);
        if let Some(closure) = callee.as_closure(Type::Func) {
            return match self.run_compiled(closure, slot + 1) {
                Some(result) => result,
                None => self.walk_function(closure, slot + 1, root, cursor),
            };
        }
        let function = callee.as_function().ok_or_else(|| self.not_callable())?;
        let args = self.list_from(slot + 1)?;
        self.stack.truncate(slot + 1);
        self.hold(args)?;
        self.call_function(function, args)
    }

    /// Binds a function's parameters to the values from slot `first` up, and walks its body.
    #[inline(always)]
    fn walk_function(
        &self,
        closure: Closure,
        first: usize,
        root: Root,
        cursor: &mut Operands,
    ) -> Result<Obj> {
        let mut scope = Scope::of_function(self, closure.env(), root);
        let mut next = first;
        // Spilled slots can be read quickly only from the top down, so they go by way of a list.
        let mut listed = None;
        if self.stack.is_spilling() {
            self.hold(*listed.insert(self.list_from(first)?))?;
        }
        let body = scope.bind_parameters(closure, cursor, |rest| {
            if let Some(list) = &mut listed {
                return self.take_argument(list, rest);
            }
            next += 1;
            match next - 1 {
                index if rest => self.list_from(index),
                index if index < self.stack.top() => Ok(self.stack.get(index)),
                _ => Ok(Obj::nil()),
            }
        })?;
        self.stack.truncate(first);
        cursor.restart(body);
        scope.statements(Obj::nil(), cursor, self.rules.has_tail_calls())
    }

    /// Takes the first of a rooted list of arguments, or the `rest` of them.
    fn take_argument(&self, list: &mut Obj, rest: bool) -> Result<Obj> {
        if rest {
            return Ok(*list);
        }
        let first = self.car(*list)?;
        *list = self.cdr(*list)?;
        Ok(first)
    }

    /// Runs a macro on unevaluated operands.
    pub(super) fn expansion(&self, expander: Closure, operands: &mut Operands) -> Result<Obj> {
        let mut scope = Scope::of_function(self, expander.env(), self.hold(expander.obj())?);
        let mut args = operands.rest;
        self.hold(args)?;
        let body = scope
            .bind_parameters(expander, operands, |rest| self.take_argument(&mut args, rest))?;
        operands.restart(body);
        let top = self.stack.top();
        self.settle(scope.statements(Obj::nil(), operands, false), top)
    }

    /// What a call site becomes when its macro expands to `expansion`.
    fn call_site_for(&self, expansion: Obj) -> Result<Cell> {
        let has_identity = !matches!(expansion.ty(), Type::Pair | Type::Number | Type::String);
        if self.rules.macros_copy_atoms || !has_identity {
            return Ok(expansion.copy());
        }
        // `(do ATOM)`, with the primitive itself for operator, means the atom under any bindings.
        let body = self.cons(expansion, Obj::nil())?.obj();
        Ok(Cell::pair(self.alloc_with(Cell::prim(Prim::Do), [body; 2])?, body))
    }
}
