//! The instruction loop.

use core::convert::Infallible;

use super::{Flow, Machine, Stop};
use crate::compile::code::Op;
use crate::compile::value::{Numbers, Value};
use crate::eval::Prim;
use crate::object::{Obj, Pair, Type};

impl<N: Numbers> Machine<'_, N> {
    /// Runs until something stops the machine.
    #[inline(never)]
    pub(super) fn execute(&mut self) -> Stop {
        let mut machine = *self;
        let Err(stop) = machine.dispatch();
        (self.fp, self.pc) = (machine.fp, machine.pc);
        stop
    }

    #[inline(always)]
    fn dispatch(&mut self) -> Flow<Infallible> {
        use Prim::{Add, Div, Mul, Sub};
        loop {
            let (m, i) = (*self, self.instr());
            let constant = || N::widen(i.half());
            let literal = || {
                // SAFETY: see `Machine`. The constant of an arithmetic instruction is unboxed.
                unsafe { core::hint::assert_unchecked(N::is_unboxed(i.value())) };
                i.value()
            };
            // SAFETY: see `Machine`. It is used only by instructions that have an object.
            let object = move || unsafe { i.object() };
            // SAFETY: as above, and a global binding is a pair.
            let global = || unsafe { Pair::assume(object()) }.cdr();
            match i.op {
                Op::Exit | Op::Resume => return Err(Stop::Stuck),
                Op::Move => self.yields(m.get(i.b)),
                Op::Const => self.yields(*i.value()),
                Op::Global => self.yields(Value::object(global())),
                Op::Binding => self.yields(Value::object(m.binding(i.b, i.c).cdr())),
                Op::SetGlobal => m.set_global(object(), i.a).map(|()| self.next())?,
                Op::SetBinding => m.set_binding(i.b, i.c, i.a).map(|()| self.next())?,
                Op::Bind => self.yields(m.bind(object(), i.b, i.c)?),
                Op::Closure => {
                    self.yields(m.closure(
                        if i.c == 0 { Type::Func } else { Type::Macro },
                        i.b,
                        object(),
                    )?);
                    self.next();
                }
                Op::Add => self.yields(m.arithmetic(Add, m.at(i.b), m.at(i.c))?),
                Op::Sub => self.yields(m.arithmetic(Sub, m.at(i.b), m.at(i.c))?),
                Op::Mul => self.yields(m.arithmetic(Mul, m.at(i.b), m.at(i.c))?),
                Op::Div => self.yields(m.arithmetic(Div, m.at(i.b), m.at(i.c))?),
                Op::AddConst => self.yields(m.arithmetic(Add, m.at(i.b), literal())?),
                Op::SubConst => self.yields(m.arithmetic(Sub, m.at(i.b), literal())?),
                Op::MulConst => self.yields(m.arithmetic(Mul, m.at(i.b), literal())?),
                Op::DivConst => self.yields(m.arithmetic(Div, m.at(i.b), literal())?),
                Op::Car => self.yields(Self::half_of(true, m.at(i.b))?),
                Op::Cdr => self.yields(Self::half_of(false, m.at(i.b))?),
                Op::Cons => self.yields(m.cons(i.b, i.c)?),
                Op::List => self.yields(m.aside(move |m| m.list_of(i.b, i.c))?),
                Op::SetCar => m.set_half(true, i.a, i.b).map(|()| self.next())?,
                Op::SetCdr => m.set_half(false, i.a, i.b).map(|()| self.next())?,
                #[cfg(feature = "edition-2025")]
                Op::Get => self.yields(m.aside(move |m| m.get_entry(i.b, object()))?),
                Op::CheckNumber => self.yields(Self::checked_number(m.at(i.b))?),
                Op::CheckPair => self.yields(m.checked(i.b, |obj| obj.is(Type::Pair))?),
                Op::CheckCallable => self.yields(m.checked(i.b, is_callable)?),
                Op::Jump => self.jump()?,
                Op::IfHolds => self.branch(m.get(i.a).holds())?,
                Op::IfAtom => self.branch(Self::as_pair(m.at(i.a)).is_none())?,
                Op::IfIs => self.branch(Self::is(m.at(i.a), m.at(i.b)))?,
                Op::IfIsConst => self.branch(N::read(m.at(i.a)) == Some(N::number(&constant())))?,
                Op::IfIsSymbol => self.branch(m.get(i.a).bits() == m.symbol(i.half()).bits())?,
                Op::IfLess => self.branch(Self::less(false, m.at(i.a), m.at(i.b))?)?,
                Op::IfLessEq => self.branch(Self::less(true, m.at(i.a), m.at(i.b))?)?,
                Op::IfLessConst => self.branch(Self::less(false, m.at(i.a), &constant())?)?,
                Op::IfLessEqConst => self.branch(Self::less(true, m.at(i.a), &constant())?)?,
                Op::IfConstLess => self.branch(Self::less(false, &constant(), m.at(i.a))?)?,
                Op::IfConstLessEq => self.branch(Self::less(true, &constant(), m.at(i.a))?)?,
                Op::Call => self.call(N::object(m.at(i.c)).ok_or(Stop::Stuck)?)?,
                Op::CallGlobal => self.call(global())?,
                Op::Print => self.out_of_line(Self::print)?,
                Op::Return => self.leave()?,
            }
        }
    }

    #[inline(always)]
    fn next(&mut self) {
        self.pc = self.pc.wrapping_add(1);
    }

    /// Finishes an instruction that computes its `a`.
    #[inline(always)]
    fn yields(&mut self, result: Value) {
        self.set(self.instr().a, result);
        self.next();
    }

    /// Takes the current jump. If it goes back and the budget cannot pay, it stops here instead.
    #[inline(always)]
    fn jump(&mut self) -> Flow {
        let instr = self.instr();
        // The point at the target would not do: it may lie beyond the last step of the budget.
        if !self.ctx.meter.prepay(-i32::from(instr.extra)) {
            return Err(Stop::Stuck);
        }
        self.pc = self.pc.wrapping_byte_offset(instr.distance());
        Ok(())
    }

    #[inline(always)]
    fn branch(&mut self, condition: bool) -> Flow {
        if u8::from(condition) == self.instr().c {
            return self.jump();
        }
        self.next();
        Ok(())
    }
}

#[inline(always)]
fn is_callable(obj: Obj) -> bool {
    obj.is(Type::Func) || obj.is(Type::CFunc)
}
