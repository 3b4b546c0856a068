//! Calls and returns.

use super::{FRAME_MARGIN, Flow, Machine, Stop};
use crate::compile::code::{Reg, Unit};
use crate::compile::frames::{Frame, Link};
use crate::compile::value::{Numbers, Value};
use crate::error::Result;
use crate::eval::{Operands, Prim};
use crate::object::{Closure, Function, Obj, Type};

impl<N: Numbers> Machine<'_, N> {
    /// Executes a call of `callee`.
    #[inline(always)]
    pub(super) fn call(&mut self, callee: Obj) -> Flow {
        if let Some(closure) = callee.as_closure(Type::Func)
            && let Some(unit) = self.ctx.linked_unit(closure)
            && unit.arity() == self.instr().b + 1
            && self.has_room(unit)
        {
            let fuel = self.ctx.meter.fuel.get() - self.price(unit);
            if fuel >= 0 {
                self.ctx.meter.fuel.set(fuel);
                self.enter(unit, closure, self.instr().b, self.instr().b);
                return Ok(());
            }
        }
        self.out_of_line(|machine| match callee.as_function() {
            Some(function) => machine.call_host(callee, function),
            None => machine.call_other(callee),
        })
    }

    /// The steps to pay for going from the current call into `unit`.
    #[inline(always)]
    fn price(self, unit: Unit) -> i32 {
        i32::from(unit.header().needs.steps) - self.unspent_after_call()
    }

    #[inline(always)]
    fn unspent_after_call(self) -> i32 {
        // SAFETY: a `Resume` follows the call.
        unsafe { (*self.pc.add(1)).extra.into() }
    }

    #[inline(always)]
    fn has_room(self, unit: Unit) -> bool {
        let registers = usize::from(self.instr().a) + usize::from(unit.header().needs.registers);
        self.fp.wrapping_add(registers + FRAME_MARGIN) <= self.ctx.stack.slots().end.cast()
    }

    /// For a call in tail position, the link that the callee inherits.
    #[inline(always)]
    fn tail_link(self) -> Option<Value> {
        // SAFETY: a `Resume` follows the call.
        let reg = unsafe { (*self.pc.add(1)).c };
        (N::EXACT && reg != 0).then(|| self.get(reg))
    }

    /// Goes into a unit that is paid for, with the first `given` of its parameters.
    #[inline(always)]
    fn enter(&mut self, unit: Unit, closure: Closure, given: u8, params: u8) {
        let first = self.instr().a;
        let link = if let Some(link) = self.tail_link() {
            (0..given).for_each(|reg| self.set(reg, self.get(first + reg)));
            link
        } else {
            self.fp = self.fp.wrapping_add(first.into());
            Link::to(self.pc.wrapping_add(1)).into()
        };
        self.set(params, Value::object(closure.env().obj()));
        self.set(params + 1, link);
        self.pc = unit.start();
    }

    /// Puts the callee above the arguments, where it is rooted, and gives the end of those.
    #[inline(always)]
    fn hold_callee(self, callee: Obj) -> Reg {
        let end = self.instr().a + self.instr().b;
        self.set(end, Value::object(callee));
        end
    }

    #[inline(never)]
    fn call_host(&mut self, callee: Obj, function: Function) -> Flow {
        let (ctx, end) = (self.ctx, self.hold_callee(callee));
        let args = self.list(self.instr().a, end, usize::from(end) + 1)?;
        self.set(end + 1, Value::object(args));
        self.call_out(usize::from(end) + 2, || ctx.call_function(function, args))
    }

    /// A call of a primitive, or of a func that needs more than its arguments as they are.
    #[inline(never)]
    fn call_other(&mut self, callee: Obj) -> Flow {
        let Some(closure) = callee.as_closure(Type::Func) else {
            let result = self.apply_primitive(callee.as_prim().ok_or(Stop::Stuck)?)?;
            self.pc = self.pc.wrapping_add(1);
            self.set(self.instr().b, result);
            self.pc = self.pc.wrapping_add(1);
            return Ok(());
        };
        let (ctx, first, end) = (self.ctx, self.instr().a, self.hold_callee(callee));
        let live = usize::from(end) + 1;
        if let Some(unit) = ctx.hot_unit(closure).filter(|&unit| self.has_room(unit)) {
            let needs = unit.header().needs;
            let fixed = needs.params - u8::from(needs.variadic);
            let given = self.instr().b.min(fixed);
            let rest =
                if needs.variadic { self.list(first + given, end, live)? } else { Obj::nil() };
            if ctx.meter.prepay(self.price(unit)) {
                self.enter(unit, closure, given, needs.params);
                (given..fixed).for_each(|reg| self.set(reg, Value::nil()));
                (fixed..needs.params).for_each(|reg| self.set(reg, Value::object(rest)));
                return Ok(());
            }
        }
        if self.tail_link().is_some() {
            // Only the walker can make this call without keeping the frame.
            return Err(Stop::Stuck);
        }
        for reg in first..end {
            self.boxed(reg, live)?;
        }
        let machine = *self;
        self.call_out(live, || {
            ctx.check_depth()?;
            let cursor = &mut Operands::new(Obj::nil(), ctx.hold(callee)?);
            let (slot, root) = (ctx.stack.top(), ctx.hold(callee)?);
            for reg in first..end {
                // SAFETY: it was boxed above.
                ctx.hold(unsafe { machine.get(reg).assume_object() })?;
                if N::EXACT {
                    // A loop of tail calls must not keep its first arguments alive.
                    machine.set(reg, Value::nil());
                }
            }
            ctx.apply(slot, root, cursor)
        })
    }

    /// Applies a primitive that was passed as a value, if evaluating the arguments first was right.
    /// They were all simple, or the callee would have been checked before them.
    #[inline(never)]
    fn apply_primitive(self, prim: Prim) -> Flow<Value> {
        let a = self.instr().a;
        let truth = |answer| Value::object(self.ctx.boolean(answer));
        match (prim, self.instr().b) {
            (Prim::Add | Prim::Sub | Prim::Mul | Prim::Div, 2) => {
                self.arithmetic(prim, self.at(a), self.at(a + 1))
            }
            (_, 2) if prim.is_added(Prim::Negate) => {
                self.arithmetic(Prim::Sub, self.at(a), self.at(a + 1))
            }
            (_, 2) if prim.is_descending() => {
                Self::less(prim == Prim::GreaterEq, self.at(a + 1), self.at(a)).map(truth)
            }
            (Prim::Less | Prim::LessEq, 2) => {
                Self::less(prim == Prim::LessEq, self.at(a), self.at(a + 1)).map(truth)
            }
            (Prim::Is, 2) => Ok(truth(Self::is(self.at(a), self.at(a + 1)))),
            (Prim::Cons, 2) => self.cons(a, a + 1),
            (Prim::Car | Prim::Cdr, 1) => Self::half_of(prim == Prim::Car, self.at(a)),
            (Prim::List, count) => self.list_of(a, count),
            _ => Err(Stop::Stuck),
        }
    }

    #[inline(never)]
    pub(super) fn print(&mut self) -> Flow {
        let (ctx, instr, live) = (self.ctx, *self.instr(), self.live());
        let operand = if instr.b != 0 { Some(self.boxed(instr.a, live)?) } else { None };
        self.call_out(live, || {
            operand.map_or(Ok(()), |value| ctx.print(value, instr.c != 0))?;
            if instr.c == 0 { ctx.end_line() } else { Ok(Obj::nil()) }
        })
    }

    /// Suspends the frames for a call that is not to compiled code, and goes on with its result.
    #[inline(always)]
    fn call_out(&mut self, live: usize, call: impl FnOnce() -> Result<Obj>) -> Flow {
        self.ctx.meter.refund(self.unspent_after_call());
        let frames = self.suspend(Link::to(self.pc.wrapping_add(1)), live);
        let value = Value::object(call()?);
        self.return_to(frames.innermost(), value)
    }

    /// Executes a `Return`.
    #[inline(always)]
    pub(super) fn leave(&mut self) -> Flow {
        let instr = self.instr();
        let (value, link) = (self.get(instr.a), Link::from(self.get(instr.b)));
        self.ctx.meter.refund(instr.extra.into());
        if link == Link::NONE {
            self.set(0, value);
            return Err(Stop::Returned);
        }
        // A valid frame has a valid caller, since all code is dropped together.
        self.pc = link.instr();
        self.go_on(Frame { registers: self.fp.wrapping_sub(self.instr().a.into()), link }, value)
    }

    /// Gives a call's value to the frame that made it, which goes on if it can.
    #[inline(always)]
    pub(super) fn return_to(&mut self, frame: Frame, value: Value) -> Flow {
        if frame.link.is_stale() {
            self.fp = frame.registers;
            return Err(self.aside(move |machine| machine.suspend_with(frame, value)));
        }
        self.go_on(frame, value)
    }

    /// The same, for a frame whose code is known to be valid.
    #[inline(always)]
    fn go_on(&mut self, frame: Frame, value: Value) -> Flow {
        (self.fp, self.pc) = (frame.registers, frame.link.instr());
        if !self.ctx.meter.prepay(self.instr().extra.into()) {
            return Err(self.aside(move |machine| machine.suspend_with(frame, value)));
        }
        self.set(self.instr().b, value);
        self.pc = self.pc.wrapping_add(1);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn suspend_with(self, frame: Frame, value: Value) -> Stop {
        let reg = frame.callee_register();
        self.set(reg, value);
        self.suspend(frame.link, usize::from(reg) + 1);
        Stop::Suspended
    }
}
