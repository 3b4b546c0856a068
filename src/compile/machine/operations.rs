//! What the instructions do, other than jumps and calls.

use super::{Flow, Machine, Stop};
use crate::compile::code::Reg;
use crate::compile::entry::LINKED;
use crate::compile::value::{Numbers, Value};
use crate::eval::Prim;
use crate::object::{Cell, Env, Obj, Pair, Type};

impl<N: Numbers> Machine<'_, N> {
    #[inline(always)]
    fn environment(self, reg: Reg) -> Env {
        // SAFETY: see `Machine`.
        unsafe { Env::assume(self.get(reg).assume_object()) }
    }

    #[inline(always)]
    pub(super) fn binding(self, env: Reg, depth: u8) -> Pair {
        // SAFETY: the environment has the shape that the unit was compiled for.
        let split = |env: Env| unsafe { env.split().unwrap_unchecked() };
        split((0..depth).fold(self.environment(env), |env, _| split(env).1)).0
    }

    #[inline(always)]
    pub(super) fn set_binding(self, env: Reg, depth: u8, value: Reg) -> Flow {
        let value = self.boxed(value, self.live())?;
        self.binding(env, depth).set_cdr(value);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn bind(self, name: Obj, value: Reg, env: Reg) -> Flow<Value> {
        let (value, live) = (self.boxed(value, self.live())?, self.live());
        let binding = self.pair(name, value, value, live)?.obj();
        Ok(Value::object(self.pair(binding, self.environment(env).obj(), binding, live)?.obj()))
    }

    /// All the closures that one instruction makes have the same shape, and so can share a unit.
    /// That unit's source is part of this one's, so it stays valid for as long as this one does.
    #[inline(always)]
    pub(super) fn closure(self, ty: Type, env: Reg, definition: Obj) -> Flow<Value> {
        let parts = self.pair(self.environment(env).obj(), definition, definition, self.live())?;
        let obj = self.alloc(Cell::closure(ty, parts), parts.obj(), self.live())?;
        if let Some(closure) = obj.as_closure(Type::Func) {
            // SAFETY: the next instruction is set aside for this.
            let memo = unsafe { &mut *self.pc.add(1).cast_mut() };
            if memo.half() < LINKED {
                *memo = memo.with_half(self.ctx.first_heat(closure));
            }
            closure.set_heat(memo.half());
        }
        Ok(Value::object(obj))
    }

    #[inline(always)]
    pub(super) fn set_global(self, name: Obj, value: Reg) -> Flow {
        let (name, value) = (name.as_symbol().ok_or(Stop::Stuck)?, self.boxed(value, self.live())?);
        if self.ctx.is_watched(name.global()) {
            return Err(Stop::Stuck);
        }
        name.global().set_cdr(value);
        name.set_bound();
        Ok(())
    }

    /// `setcar` or `setcdr`, unless compiled code depends on the pair.
    #[inline(always)]
    pub(super) fn set_half(self, car: bool, pair: Reg, value: Reg) -> Flow {
        // Boxing comes first, since it may run a finaliser.
        let value = self.boxed(value, self.live())?;
        let pair = Self::as_pair(self.at(pair))
            .filter(|&pair| !self.ctx.is_watched(pair))
            .ok_or(Stop::Stuck)?;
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

    pub(super) fn list_of(self, first: Reg, count: u8) -> Flow<Value> {
        self.list(first, first + count, self.live()).map(Value::object)
    }

    #[inline(always)]
    pub(super) fn as_pair(value: &Value) -> Option<Pair> {
        N::object(value)?.as_pair()
    }

    /// `car` or `cdr`.
    #[inline(always)]
    pub(super) fn half_of(car: bool, list: &Value) -> Flow<Value> {
        match Self::as_pair(list) {
            Some(pair) => Ok(Value::object(if car { pair.car() } else { pair.cdr() })),
            None if list.bits() == Value::nil().bits() => Ok(*list),
            None => Err(Stop::Stuck),
        }
    }

    #[cfg(feature = "edition-2025")]
    pub(super) fn get_entry(self, table: Reg, key: Obj) -> Flow<Value> {
        use crate::eval::Found;
        match N::object(self.at(table)).map(|table| self.ctx.search(table, key)) {
            Some(Found::Entry(entry)) => Ok(Value::object(entry.cdr())),
            Some(Found::Nothing(_)) => Ok(Value::nil()),
            _ => Err(Stop::Stuck),
        }
    }

    #[inline(always)]
    pub(super) fn checked(self, reg: Reg, is_right: impl Fn(Obj) -> bool) -> Flow<Value> {
        N::object(self.at(reg)).filter(|&obj| is_right(obj)).map(Value::object).ok_or(Stop::Stuck)
    }

    /// A number, unboxed if it can be: arithmetic makes a new one even of a single operand.
    #[inline(always)]
    pub(super) fn checked_number(value: &Value) -> Flow<Value> {
        let Some(obj) = N::object(value) else { return Ok(*value) };
        let number = obj.as_number().filter(|number| !number.is_nan()).ok_or(Stop::Stuck)?;
        Ok(N::value(number).unwrap_or(*value))
    }

    #[inline(always)]
    pub(super) fn symbol(self, index: u32) -> Value {
        Value(self.ctx.heap.cell(index as usize).addr() as u64)
    }

    #[inline(always)]
    pub(super) fn arithmetic(self, op: Prim, a: &Value, b: &Value) -> Flow<Value> {
        match N::arithmetic(op, a, b) {
            Some(result) => Ok(result),
            None if N::EXACT => {
                let (a, b) = (*a, *b);
                self.aside(move |machine| machine.wide_arithmetic(op, a, b))
            }
            None => Err(Stop::Stuck),
        }
    }

    /// Arithmetic whose result may need a box.
    #[cold]
    #[inline(never)]
    fn wide_arithmetic(self, op: Prim, a: Value, b: Value) -> Flow<Value> {
        let result = N::read(&a)
            .zip(N::read(&b))
            .and_then(|(a, b)| op.arithmetic(a, b))
            .ok_or(Stop::Stuck)?;
        N::value(result).map_or_else(|| self.number(result, self.live()).map(Value::object), Ok)
    }

    #[inline(always)]
    pub(super) fn less(or_equal: bool, a: &Value, b: &Value) -> Flow<bool> {
        N::less(or_equal, a, b).ok_or(Stop::Stuck)
    }

    #[inline(always)]
    pub(super) fn is(a: &Value, b: &Value) -> bool {
        match (N::object(a), N::object(b)) {
            (Some(a), Some(b)) => a.equals(b),
            _ => N::read(a) == N::read(b),
        }
    }
}
