//! Walking along the operands of a form.

use crate::context::Context;
use crate::error::{Raised, Result};
use crate::object::{Obj, Pair};
use crate::stack::Root;

/// The part of a form that has not been evaluated yet.
#[derive(Clone, Copy)]
pub(crate) struct Operands {
    pub(crate) rest: Obj,
    /// Keeps `rest` alive while an operand runs, whatever that does to the form.
    root: Root,
    /// How many atoms have been evaluated since the last compound operand.
    atoms: usize,
}

impl Operands {
    #[inline(always)]
    pub(crate) fn new(rest: Obj, root: Root) -> Self {
        Self { rest, root, atoms: 0 }
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.rest.is_nil()
    }

    /// Whether exactly one operand is left.
    #[inline(always)]
    pub(crate) fn has_one(&self) -> bool {
        self.rest.as_pair().is_some_and(|pair| pair.cdr().is_nil())
    }

    /// Takes the next operand, unevaluated.
    #[inline(always)]
    pub(crate) fn next(&mut self, ctx: &Context) -> Result<Obj> {
        let pair = ctx.argument(self.rest)?;
        self.rest = pair.cdr();
        Ok(pair.car())
    }

    /// Goes on with another list, which is rooted from now on.
    #[inline(always)]
    pub(crate) fn restart(&mut self, rest: Obj) {
        self.rest = rest;
        self.protect();
    }

    /// Roots what is left, before code runs that may cut it out of the form.
    #[inline(always)]
    pub(crate) fn root_rest(&self) {
        self.root.set(self.rest);
    }

    /// Gets ready for a compound operand.
    #[inline(always)]
    pub(super) fn protect(&mut self) {
        self.root_rest();
        self.atoms = 0;
    }

    /// Notes that an atom was evaluated. More atoms in a row than the heap has cells means a cycle
    /// that nothing can break; under a budget, that is the budget's to end.
    #[inline(always)]
    pub(super) fn count_atom(&mut self, ctx: &Context) -> Result<()> {
        self.atoms += 1;
        if self.atoms > ctx.heap.count() && !ctx.meter.has_budget() {
            return Err(ctx.raise(c"circular argument list"));
        }
        Ok(())
    }

    /// Passes over a branch of an `if`.
    #[inline(always)]
    pub(super) fn skip(&mut self, ctx: &Context) -> Result<()> {
        // `fe.c` takes the cdr of whatever is there, which a symbol and a string have too.
        self.rest = if let Some(pair) = self.rest.as_pair() {
            pair.cdr()
        } else if let Some(symbol) = self.rest.as_symbol() {
            symbol.global().obj()
        } else if let Some(text) = self.rest.as_text() {
            text.rest().map_or(Obj::nil(), |rest| rest.obj())
        } else {
            return Err(ctx.no_argument(self.rest));
        };
        Ok(())
    }
}

impl Context {
    /// The first pair of an argument list, which must have one.
    #[inline(always)]
    pub(crate) fn argument(&self, list: Obj) -> Result<Pair> {
        list.as_pair().ok_or_else(|| self.no_argument(list))
    }

    #[cold]
    #[inline(never)]
    fn no_argument(&self, list: Obj) -> Raised {
        self.raise(if list.is_nil() {
            c"too few arguments"
        } else {
            c"dotted pair in argument list"
        })
    }
}
