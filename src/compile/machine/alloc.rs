//! Allocation from compiled code.
//!
//! An instruction that allocates changes nothing until it has all its cells, except to box numbers
//! where they are. If a collection on the way drops the code, the walker can therefore take over.

use super::{Flow, Machine, Stop};
use crate::compile::cache::NO_KEY;
use crate::compile::code::Reg;
use crate::compile::frames::Link;
use crate::compile::value::{Numbers, Value};
use crate::object::{Cell, Number, Obj, Pair};

impl<N: Numbers> Machine<'_, N> {
    /// Allocates an object that refers only to `part` and to what is in `live` registers.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn alloc(self, content: Cell, part: Obj, live: usize) -> Flow<Obj> {
        match self.ctx.heap.try_alloc(content) {
            Ok(obj) => Ok(obj),
            Err(content) => {
                self.aside(move |machine| machine.collect_and_alloc(content, part, live))
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn collect_and_alloc(self, content: Cell, part: Obj, live: usize) -> Flow<Obj> {
        let (ctx, link) = (self.ctx, Link::to(self.pc));
        let unspent = link.point().map_or(0, |point| point.record().unspent.into());
        ctx.meter.refund(unspent);
        let frames = self.suspend(link, live);
        let obj = ctx.alloc_with(content, [part; 2])?;
        if frames.innermost().link.is_stale() || !ctx.meter.prepay(unspent) {
            return Err(Stop::Suspended);
        }
        Ok(obj)
    }

    /// The registers in use at an instruction that may allocate.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn live(self) -> usize {
        self.instr().extra as usize
    }

    #[inline(always)]
    pub(super) fn number(self, number: Number, live: usize) -> Flow<Obj> {
        let overflow =
            number.overflow().map_or(Ok(Obj::nil()), |cell| self.alloc(cell, Obj::nil(), live))?;
        self.alloc(number.cell(overflow), overflow, live)
    }

    /// The object in a register. A number is boxed, and the box put back for next time.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn boxed(self, reg: Reg, live: usize) -> Flow<Obj> {
        let value = self.at(reg);
        if let Some(obj) = N::object(value) {
            return Ok(obj);
        }
        let (heap, key) = (&self.ctx.heap, N::narrow(*value).unwrap_or(NO_KEY));
        // SAFETY: this is valid code running, and so it is again after an allocation that succeeds.
        let recent = || unsafe { self.ctx.tier.box_for(key) };
        let obj = match recent().get() {
            // SAFETY: the boxes are forgotten at each collection.
            (known, index) if known == key && !(N::EXACT && key == NO_KEY) => unsafe {
                Obj::from_ptr(heap.cell(index as usize))
            },
            _ => {
                let obj = self.number(N::number(value), live)?;
                recent().set((key, heap.index_of(obj.as_ptr()) as u32));
                obj
            }
        };
        self.set(reg, Value::object(obj));
        Ok(obj)
    }

    /// A pair of objects that are both in registers, except perhaps for `part`.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn pair(self, car: Obj, cdr: Obj, part: Obj, live: usize) -> Flow<Pair> {
        // SAFETY: it was just made one.
        self.alloc(Cell::pair(car, cdr), part, live).map(|obj| unsafe { Pair::assume(obj) })
    }

    /// A list of the registers `first..end`.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn list(self, first: Reg, end: Reg, live: usize) -> Flow<Obj> {
        for reg in first..end {
            self.boxed(reg, live)?;
        }
        let mut list = Obj::nil();
        for reg in (first..end).rev() {
            // SAFETY: it was boxed above.
            list = self.pair(unsafe { self.get(reg).assume_object() }, list, list, live)?.obj();
        }
        Ok(list)
    }
}
