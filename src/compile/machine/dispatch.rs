//! The instruction loop.

use core::convert::Infallible;

use super::{Flow, Machine, Stop};
use crate::compile::code::Op;
use crate::compile::value::Numbers;
use crate::object::{EDITION_2025, Obj, Pair, Prim, Symbol};
use crate::stack::Register;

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
            let (m, pc) = (*self, self.pc);
            let (a, b, c) = (|| m.at(pc.a()), || m.at(pc.b()), || m.at(pc.c()));
            let number = |word| N::widen(pc.word(word));
            // SAFETY: see `Machine`. Each is used only by instructions that have such an object.
            let object = || unsafe { pc.object(1) };
            // SAFETY: as above.
            let global = || unsafe { Pair::assume(object()) }.cdr();
            // SAFETY: as above.
            let name = || unsafe { Symbol::assume(object()) };
            match pc.op() {
                // A build for size has one arm for each of these families.
                op @ (Op::Add
                | Op::Sub
                | Op::Mul
                | Op::Div
                | Op::AddConst
                | Op::SubConst
                | Op::MulConst
                | Op::DivConst)
                    if cfg!(fe_small) =>
                {
                    let (first, operand) =
                        if op.words() == 1 { (Op::Add, *c()) } else { (Op::AddConst, number(1)) };
                    let prim = [Add, Sub, Mul, Div][usize::from(op as u8 - first as u8) % 4];
                    self.yields(op, m.arithmetic(prim, b(), &operand)?);
                }
                op @ (Op::IfLess
                | Op::IfLessEq
                | Op::IfLessConst
                | Op::IfLessEqConst
                | Op::IfConstLess
                | Op::IfConstLessEq)
                    if cfg!(fe_small) =>
                {
                    let other = if op.words() == 2 { *b() } else { number(2) };
                    let (x, y) = if op as u8 >= Op::IfConstLess as u8 {
                        (&other, a())
                    } else {
                        (a(), &other)
                    };
                    self.branch(
                        op,
                        Self::less(
                            matches!(op, Op::IfLessEq | Op::IfLessEqConst | Op::IfConstLessEq),
                            x,
                            y,
                        )?,
                    )?;
                }
                op @ (Op::Call | Op::CallGlobal) if cfg!(fe_small) => {
                    let callee =
                        if op == Op::Call { N::object(c()).ok_or(Stop::Stuck)? } else { global() };
                    self.call(callee, pc.after(op))?;
                }
                Op::Exit | Op::End | Op::Resume => return Err(stuck()),
                op @ Op::Move => self.yields(op, *b()),
                op @ Op::Nil => self.yields(op, Register::nil()),
                op @ Op::Boolean => self.yields(op, Register::object(Obj::boolean(pc.b() != 0))),
                op @ Op::Const => self.yields(op, Register::object(object())),
                op @ Op::Number => {
                    self.yields(op, Register(u64::from(pc.word(2)) << 32 | u64::from(pc.word(1))))
                }
                op @ Op::Global => self.yields(op, Register::object(global())),
                op @ Op::Binding => {
                    self.yields(op, Register::object(m.binding(pc.b(), pc.c()).cdr()))
                }
                op @ Op::SetGlobal => self.goes_on(op, m.set_global(name(), pc.a()))?,
                op @ Op::SetBinding => self.goes_on(op, m.set_binding(pc.b(), pc.c(), pc.a()))?,
                op @ Op::CheckAssignable => self.goes_on(op, m.check_assignable(name()))?,
                op @ Op::Bind => self.yields(op, m.bind(object(), pc.b(), pc.c())?),
                op @ Op::Closure => self.yields(op, m.closure(object())?),
                op @ Op::Add => self.yields(op, m.arithmetic(Add, b(), c())?),
                op @ Op::Sub => self.yields(op, m.arithmetic(Sub, b(), c())?),
                op @ Op::Mul => self.yields(op, m.arithmetic(Mul, b(), c())?),
                op @ Op::Div => self.yields(op, m.arithmetic(Div, b(), c())?),
                op @ Op::AddConst => self.yields(op, m.arithmetic(Add, b(), &number(1))?),
                op @ Op::SubConst => self.yields(op, m.arithmetic(Sub, b(), &number(1))?),
                op @ Op::MulConst => self.yields(op, m.arithmetic(Mul, b(), &number(1))?),
                op @ Op::DivConst => self.yields(op, m.arithmetic(Div, b(), &number(1))?),
                op @ Op::Car => self.yields(op, Self::half_of(true, b())?),
                op @ Op::Cdr => self.yields(op, Self::half_of(false, b())?),
                op @ Op::Cons => self.yields(op, m.cons(pc.b(), pc.c())?),
                op @ Op::List => self.yields(op, Register::object(m.list(pc.b(), pc.c())?)),
                op @ Op::SetCar => self.goes_on(op, m.set_half(true, pc.a(), pc.b()))?,
                op @ Op::SetCdr => self.goes_on(op, m.set_half(false, pc.a(), pc.b()))?,
                op @ Op::Get if EDITION_2025 => self.yields(op, m.get_entry(b(), object())?),
                Op::Get => return Err(stuck()),
                op @ Op::CheckNumber => self.yields(op, m.checked_number(b())?),
                op @ Op::CheckPair => {
                    self.yields(op, Self::as_pair(b()).map(|_| *b()).ok_or(Stop::Stuck)?)
                }
                op @ Op::Callee => self
                    .goes_on(op, m.start_call(N::object(b()).ok_or(Stop::Stuck)?, Some(pc.c())))?,
                op @ Op::CalleeGlobal => self.goes_on(op, m.start_call(global(), None))?,
                op @ Op::CheckFirst => self.goes_on(op, m.check_first())?,
                op @ Op::Call => self.call(N::object(c()).ok_or(Stop::Stuck)?, pc.after(op))?,
                op @ Op::CallGlobal => self.call(global(), pc.after(op))?,
                Op::Print => self.out_of_line(Self::print)?,
                Op::Return => self.leave()?,
                Op::Finish => return m.aside(Self::finish),
                Op::Jump => self.jump()?,
                op @ Op::IfTruthy => self.branch(op, a().is_truthy())?,
                op @ Op::IfAtom => self.branch(op, Self::as_pair(a()).is_none())?,
                op @ Op::IfIs => self.branch(op, Self::is(a(), b()))?,
                op @ Op::IfLess => self.branch(op, Self::less(false, a(), b())?)?,
                op @ Op::IfLessEq => self.branch(op, Self::less(true, a(), b())?)?,
                op @ Op::IfIsConst => {
                    self.branch(op, N::read(a()) == Some(N::number(&number(2))))?
                }
                // SAFETY: this one has its object after the halves of its jump.
                op @ Op::IfIsSymbol => self.branch(op, a().is(unsafe { pc.object(2) }))?,
                op @ Op::IfLessConst => self.branch(op, Self::less(false, a(), &number(2))?)?,
                op @ Op::IfLessEqConst => self.branch(op, Self::less(true, a(), &number(2))?)?,
                op @ Op::IfConstLess => self.branch(op, Self::less(false, &number(2), a())?)?,
                op @ Op::IfConstLessEq => self.branch(op, Self::less(true, &number(2), a())?)?,
            }
        }
    }

    /// Goes on to the next instruction, if this one has done its work.
    #[inline(always)]
    fn goes_on(&mut self, op: Op, done: Flow) -> Flow {
        done.map(|()| self.pc = self.pc.after(op))
    }

    /// Finishes an instruction that computes its `a`.
    #[inline(always)]
    fn yields(&mut self, op: Op, result: Register) {
        self.set(self.pc.a(), result);
        self.pc = self.pc.after(op);
    }

    /// Takes the current jump. If it goes back and the budget cannot pay, it stops here instead.
    #[inline(always)]
    fn jump(&mut self) -> Flow {
        // The point at the target would not do: it may lie beyond the last step of the budget.
        let (meter, steps) = (&self.ctx.meter, self.pc.high().into());
        if !meter.spend(steps) && !meter.refuel_or_refund(steps) {
            return Err(Stop::Unpaid);
        }
        self.pc = self.pc.target();
        Ok(())
    }

    #[inline(always)]
    fn branch(&mut self, op: Op, condition: bool) -> Flow {
        if u8::from(condition) == self.pc.c() { self.jump() } else { self.goes_on(op, Ok(())) }
    }
}

/// This is a call so that the instruction loop need not have the value ready at every turn.
#[cold]
#[inline(never)]
fn stuck() -> Stop {
    core::hint::black_box(Stop::Stuck)
}
