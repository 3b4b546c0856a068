//! The instruction loop.

use super::{Flow, Machine, Stop};
use crate::compile::code::{Op, Reg};
use crate::compile::entry::HOT_CALLS;
use crate::compile::value::{Numbers, Value};
#[cfg(feature = "edition-2025")]
use crate::eval::Found;
use crate::eval::Prim;
use crate::object::{Cell, Env, Obj, Pair, Type};

impl<N: Numbers> Machine<'_, N> {
    /// Runs until something stops the machine.
    #[inline(never)]
    pub(super) fn execute(&mut self) -> Stop {
        let mut machine = *self;
        let stop = loop {
            if let Err(stop) = machine.step() {
                break stop;
            }
        };
        (self.fp, self.pc) = (machine.fp, machine.pc);
        stop
    }

    #[inline(always)]
    fn step(&mut self) -> Flow {
        let i = self.instr();
        let constant = || N::widen(i.half());
        // SAFETY: see `Machine`. It is used only by instructions that have an object.
        let object = || unsafe { i.object() };
        // SAFETY: as above, and a global binding is a pair.
        let global = || unsafe { Pair::assume(object()) }.cdr();
        let result = match i.op {
            Op::Exit | Op::Resume => return Err(Stop::Stuck),
            Op::Move => self.get(i.b),
            Op::Const => i.value(),
            Op::Global => Value::object(global()),
            Op::Binding => Value::object(self.binding(i.b, i.c).cdr()),
            Op::SetGlobal => {
                let name = object().as_symbol().ok_or(Stop::Stuck)?;
                self.write(name.global(), false, i.a)?;
                name.set_bound();
                return self.next();
            }
            Op::SetBinding => {
                let value = self.boxed(i.a, self.live())?;
                self.binding(i.b, i.c).set_cdr(value);
                return self.next();
            }
            Op::Bind => {
                let (value, live) = (self.boxed(i.b, self.live())?, self.live());
                let binding = self.pair(object(), value, value, live)?.obj();
                Value::object(self.pair(binding, self.environment(i.c).obj(), binding, live)?.obj())
            }
            Op::Closure => {
                let parts =
                    self.pair(self.environment(i.b).obj(), object(), object(), self.live())?;
                let ty = if i.c == 0 { Type::Func } else { Type::Macro };
                let closure = self.alloc(Cell::closure(ty, parts), parts.obj(), self.live())?;
                // What hot code makes is hot, even if each closure is called only once.
                closure.as_closure(Type::Func).inspect(|closure| closure.set_heat(HOT_CALLS));
                Value::object(closure)
            }
            Op::Add => self.arithmetic(Prim::Add, self.get(i.b), self.get(i.c))?,
            Op::Sub => self.arithmetic(Prim::Sub, self.get(i.b), self.get(i.c))?,
            Op::Mul => self.arithmetic(Prim::Mul, self.get(i.b), self.get(i.c))?,
            Op::Div => self.arithmetic(Prim::Div, self.get(i.b), self.get(i.c))?,
            Op::AddConst => self.arithmetic(Prim::Add, self.get(i.b), i.value())?,
            Op::SubConst => self.arithmetic(Prim::Sub, self.get(i.b), i.value())?,
            Op::MulConst => self.arithmetic(Prim::Mul, self.get(i.b), i.value())?,
            Op::DivConst => self.arithmetic(Prim::Div, self.get(i.b), i.value())?,
            Op::Car => Self::half_of(true, self.get(i.b))?,
            Op::Cdr => Self::half_of(false, self.get(i.b))?,
            Op::Cons => self.cons(i.b, i.c)?,
            Op::List => Value::object(self.list(i.b, i.b + i.c, self.live())?),
            Op::SetCar | Op::SetCdr => {
                self.write(
                    Self::as_pair(self.get(i.a)).ok_or(Stop::Stuck)?,
                    i.op == Op::SetCar,
                    i.b,
                )?;
                return self.next();
            }
            Op::CheckNumber => {
                let value = self.get(i.b);
                N::unbox(value)
                    .or_else(|| N::read(value).filter(|_| N::EXACT).map(|_| value))
                    .ok_or(Stop::Stuck)?
            }
            #[cfg(feature = "edition-2025")]
            Op::Get => {
                match self.get(i.b).as_object().map(|table| self.ctx.search(table, object())) {
                    Some(Found::Entry(entry)) => Value::object(entry.cdr()),
                    Some(Found::Nothing(_)) => Value::nil(),
                    _ => return Err(Stop::Stuck),
                }
            }
            Op::CheckPair => Value::object(Self::as_pair(self.get(i.b)).ok_or(Stop::Stuck)?.obj()),
            Op::CheckCallable => {
                let callee = self
                    .get(i.b)
                    .as_object()
                    .filter(|obj| obj.is(Type::Func) || obj.is(Type::CFunc));
                Value::object(callee.ok_or(Stop::Stuck)?)
            }
            Op::Jump => return self.jump(),
            Op::IfHolds => return self.branch(self.get(i.a).holds()),
            Op::IfAtom => return self.branch(Self::as_pair(self.get(i.a)).is_none()),
            Op::IfIs => return self.branch(Self::is(self.get(i.a), self.get(i.b))),
            Op::IfIsConst => return self.branch(Self::is(self.get(i.a), constant())),
            Op::IfLess => return self.branch(Self::less(false, self.get(i.a), self.get(i.b))?),
            Op::IfLessEq => return self.branch(Self::less(true, self.get(i.a), self.get(i.b))?),
            Op::IfLessConst => return self.branch(Self::less(false, self.get(i.a), constant())?),
            Op::IfLessEqConst => return self.branch(Self::less(true, self.get(i.a), constant())?),
            Op::IfConstLess => return self.branch(Self::less(false, constant(), self.get(i.a))?),
            Op::IfConstLessEq => return self.branch(Self::less(true, constant(), self.get(i.a))?),
            Op::Call => return self.call(self.get(i.c).as_object().ok_or(Stop::Stuck)?),
            Op::CallGlobal => return self.call(global()),
            Op::Print => {
                let mut moved = *self;
                let flow = moved.print();
                self.pc = moved.pc;
                return flow;
            }
            Op::Return => return self.leave(),
        };
        self.set(i.a, result);
        self.next()
    }

    #[inline(always)]
    fn next(&mut self) -> Flow {
        self.pc = self.pc.wrapping_add(1);
        Ok(())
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
        if u8::from(condition) == self.instr().c { self.jump() } else { self.next() }
    }

    #[inline(always)]
    fn environment(self, reg: Reg) -> Env {
        // SAFETY: see `Machine`.
        unsafe { Env::assume(self.get(reg).assume_object()) }
    }

    #[inline(always)]
    fn binding(self, env: Reg, depth: u8) -> Pair {
        // SAFETY: the environment has the shape that the unit was compiled for.
        unsafe { self.environment(env).bindings().nth(depth.into()).unwrap_unchecked() }
    }

    /// Stores a register in a pair, unless compiled code depends on that pair.
    #[inline(always)]
    fn write(self, pair: Pair, car: bool, reg: Reg) -> Flow {
        let value = self.boxed(reg, self.live())?;
        // Boxing may have run a finaliser, and that may have done anything to the pair.
        if self.ctx.is_watched(pair) || !pair.obj().is(Type::Pair) {
            return Err(Stop::Stuck);
        }
        if car {
            pair.set_car(value)
        } else {
            pair.set_cdr(value)
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn cons(self, car: Reg, cdr: Reg) -> Flow<Value> {
        let live = self.live();
        let (car, cdr) = (self.boxed(car, live)?, self.boxed(cdr, live)?);
        Ok(Value::object(self.pair(car, cdr, car, live)?.obj()))
    }

    #[inline(always)]
    fn as_pair(value: Value) -> Option<Pair> {
        value.as_object()?.as_pair()
    }

    /// `car` or `cdr`.
    #[inline(always)]
    pub(super) fn half_of(car: bool, list: Value) -> Flow<Value> {
        match Self::as_pair(list) {
            Some(pair) => Ok(Value::object(if car { pair.car() } else { pair.cdr() })),
            None => {
                list.as_object().filter(|obj| obj.is_nil()).map(Value::object).ok_or(Stop::Stuck)
            }
        }
    }

    #[inline(always)]
    pub(super) fn arithmetic(self, op: Prim, a: Value, b: Value) -> Flow<Value> {
        match N::arithmetic(op, a, b).or_else(|| N::arithmetic(op, N::unbox(a)?, N::unbox(b)?)) {
            Some(result) => Ok(result),
            None if N::EXACT => self.wide_arithmetic(op, a, b),
            None => Err(Stop::Stuck),
        }
    }

    /// Arithmetic on numbers that cannot be unboxed, or whose result cannot.
    #[cold]
    #[inline(never)]
    fn wide_arithmetic(self, op: Prim, a: Value, b: Value) -> Flow<Value> {
        let result =
            N::read(a).zip(N::read(b)).and_then(|(a, b)| op.arithmetic(a, b)).ok_or(Stop::Stuck)?;
        N::value(result).map_or_else(|| self.number(result, self.live()).map(Value::object), Ok)
    }

    #[inline(always)]
    pub(super) fn less(or_equal: bool, a: Value, b: Value) -> Flow<bool> {
        let boxed =
            || N::read(a).zip(N::read(b)).map(|(a, b)| if or_equal { a <= b } else { a < b });
        N::less(or_equal, a, b).or_else(boxed).ok_or(Stop::Stuck)
    }

    #[inline(always)]
    pub(super) fn is(a: Value, b: Value) -> bool {
        match (a.as_object(), b.as_object()) {
            (Some(a), Some(b)) => Obj::equals(a, b),
            _ => N::read(a) == N::read(b),
        }
    }
}
