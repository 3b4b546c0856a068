//! `return` and tail calls, which leave the forms around them unfinished.
//!
//! Both unwind as an `Err` that was never raised, with the context holding what is to happen at the
//! function's end. Nothing allocates on the way there, and no host frame can lie between.

use super::{Operands, Place, Scope};
use crate::context::Context;
use crate::error::{Raised, Result};
use crate::object::Obj;

#[derive(Clone, Copy)]
pub(crate) enum Leaving {
    Return(Obj),
    /// A func and its arguments, as a list.
    TailCall(Obj),
}

impl Scope<'_> {
    /// `return`. Outside a function it is just its operand.
    pub(super) fn start_return(&mut self, operands: &mut Operands) -> Result<Obj> {
        let place = Place::Operand.in_tail(self.in_function);
        let value = if operands.is_empty() { Obj::nil() } else { self.next(operands, place)? };
        if self.in_function { Err(self.ctx.leave(Leaving::Return(value))) } else { Ok(value) }
    }
}

impl Context {
    pub(crate) fn leave(&self, how: Leaving) -> Raised {
        self.edition.leaving.set(Some(how));
        Raised::unwinding()
    }

    /// The value of a function whose body ended with `result`, once any tail calls have been made.
    #[inline(always)]
    pub(crate) fn settle(&self, result: Result<Obj>, top: usize) -> Result<Obj> {
        result.or_else(|raised| self.finish_leaving(raised, top))
    }

    /// The trampoline. Each call is made at height `top` of the stack, in this one C frame.
    #[inline(never)]
    fn finish_leaving(&self, mut raised: Raised, top: usize) -> Result<Obj> {
        loop {
            match self.edition.leaving.take() {
                None => return Err(raised),
                Some(Leaving::Return(value)) => return Ok(value),
                Some(Leaving::TailCall(call)) => {
                    self.stack.truncate(top);
                    match self.apply_list(call) {
                        Ok(value) => return Ok(value),
                        Err(again) => raised = again,
                    }
                }
            }
        }
    }

    /// Applies the first element of a list to the others, up to the point where it leaves.
    pub(super) fn apply_list(&self, call: Obj) -> Result<Obj> {
        let cursor = &mut Operands::new(call, self.hold(call)?);
        let slot = self.stack.top();
        let root = self.hold(cursor.next(self)?)?;
        cursor.rest.elements().try_for_each(|arg| self.hold(arg).map(drop))?;
        self.apply_once(slot, root, cursor)
    }
}
