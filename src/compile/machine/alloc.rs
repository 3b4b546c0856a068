//! Allocation from compiled code.
//!
//! It never collects. An instruction changes nothing until it has all its cells, except to box
//! numbers where they are, so one that finds the heap full can be done again after a collection.

use super::{Flow, Machine, Stop};
use crate::compile::code::Reg;
use crate::compile::value::Numbers;
use crate::heap::Vacant;
use crate::object::{Number, Obj};
use crate::runtime::box_number;
use crate::stack::Register;

impl<N: Numbers> Machine<'_, N> {
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn take(self) -> Flow<Vacant> {
        self.ctx.heap.take().ok_or(Stop::Full)
    }

    #[inline(always)]
    pub(super) fn number(self, number: Number) -> Flow<Obj> {
        box_number(
            number,
            #[inline(always)]
            |_| self.take(),
        )
    }

    /// The object in a register. A number is boxed, and the box put back for next time.
    #[inline(always)]
    pub(super) fn boxed(self, reg: Reg) -> Flow<Obj> {
        match N::object(self.at(reg)) {
            Some(obj) => Ok(obj),
            None if cfg!(fe_small) => self.aside(move |machine| machine.make_box(reg)),
            None => self.make_box(reg),
        }
    }

    #[cfg_attr(fe_small, inline(never))]
    #[cfg_attr(not(fe_small), inline(always))]
    fn make_box(self, reg: Reg) -> Flow<Obj> {
        let value = self.at(reg);
        let hash = (value.bits() >> 32) as u32 ^ if N::WIDE { value.bits() as u32 } else { 0 };
        // SAFETY: this is a valid unit running.
        let recent = unsafe { self.ctx.tier.cache.box_for(hash) };
        if !N::is_box_of(recent.get(), value) {
            recent.set(self.number(N::number(value))?);
        }
        self.set(reg, Register::object(recent.get()));
        Ok(recent.get())
    }

    /// A list of `count` registers from `first` on.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn list(self, first: Reg, count: u8) -> Flow<Obj> {
        let (mut list, mut element) = (Obj::nil(), self.callee(first).callee(count));
        while element.fp != self.callee(first).fp {
            element.fp = element.fp.wrapping_sub(1);
            let car = element.boxed(0)?;
            list = self.take()?.pair(car, list).obj();
        }
        Ok(list)
    }
}
