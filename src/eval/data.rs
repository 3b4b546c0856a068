//! The primitives that evaluate their operands in order: pairs, predicates, arithmetic and `print`.
//!
//! Each operand is checked before the next is evaluated, and operands beyond those needed never
//! are.

use super::{Operands, Prim, Scope};
use crate::context::Context;
use crate::error::Result;
use crate::object::{Number, Obj, Type};

impl Scope<'_> {
    #[inline(always)]
    pub(super) fn strict(&mut self, prim: Prim, operands: &mut Operands) -> Result<Obj> {
        let first = self.operand(operands)?;
        self.after_first(prim, first, operands)
    }

    /// Goes on with a primitive whose first operand gave `first`.
    #[inline(always)]
    pub(crate) fn after_first(
        &mut self,
        prim: Prim,
        first: Obj,
        operands: &mut Operands,
    ) -> Result<Obj> {
        let ctx = self.ctx;
        match prim {
            Prim::Car => return ctx.car(first),
            Prim::Cdr => return ctx.cdr(first),
            Prim::Not => return Ok(ctx.boolean(!ctx.holds(first))),
            Prim::Atom => return Ok(ctx.boolean(!first.is(Type::Pair))),
            Prim::Add | Prim::Sub | Prim::Mul | Prim::Div => {
                return self.fold(prim, ctx.expect_number(first)?, operands);
            }
            Prim::Less | Prim::LessEq => _ = ctx.expect_number(first)?,
            Prim::SetCar | Prim::SetCdr => _ = ctx.expect_pair(first)?,
            #[cfg(feature = "edition-2025")]
            Prim::Get | Prim::Put => return self.access(prim, first, operands),
            #[cfg(feature = "edition-2025")]
            Prim::Negate => {
                return ctx.number(ctx.accumulate(Prim::Sub, Number::Integer(0), first)?);
            }
            _ if prim.is_descending() => _ = ctx.expect_number(first)?,
            _ => {}
        }
        ctx.hold(first)?;
        let second = self.operand(operands)?;
        self.combine(prim, first, second)
    }

    /// Goes on with a primitive whose earlier operands came to `first`, and whose next gave `next`.
    #[cfg(feature = "compile")]
    pub(crate) fn after_later(
        &mut self,
        prim: Prim,
        first: Obj,
        next: Obj,
        operands: &mut Operands,
    ) -> Result<Obj> {
        if !matches!(prim, Prim::Add | Prim::Sub | Prim::Mul | Prim::Div) {
            return self.combine(prim, first, next);
        }
        let total = self.ctx.accumulate(prim, self.ctx.expect_number(first)?, next)?;
        self.fold(prim, total, operands)
    }

    /// Finishes a primitive of two operands.
    #[inline(always)]
    fn combine(&mut self, prim: Prim, first: Obj, second: Obj) -> Result<Obj> {
        let ctx = self.ctx;
        Ok(match prim {
            Prim::Cons => ctx.cons(first, second)?.obj(),
            Prim::Is => ctx.boolean(first.equals(second)),
            Prim::Less => ctx.boolean(ctx.expect_number(first)? < ctx.expect_number(second)?),
            Prim::LessEq => ctx.boolean(ctx.expect_number(first)? <= ctx.expect_number(second)?),
            #[cfg(feature = "edition-2025")]
            Prim::Greater => ctx.boolean(ctx.expect_number(first)? > ctx.expect_number(second)?),
            #[cfg(feature = "edition-2025")]
            Prim::GreaterEq => ctx.boolean(ctx.expect_number(first)? >= ctx.expect_number(second)?),
            _ => {
                let pair = ctx.expect_pair(first)?;
                ctx.will_write(pair);
                if prim == Prim::SetCar {
                    pair.set_car(second)
                } else {
                    pair.set_cdr(second)
                }
                Obj::nil()
            }
        })
    }

    /// Goes on with arithmetic whose operands so far come to `total`.
    #[inline(always)]
    fn fold(&mut self, prim: Prim, mut total: Number, operands: &mut Operands) -> Result<Obj> {
        while !operands.is_empty() {
            let operand = self.operand(operands)?;
            total = self.ctx.accumulate(prim, total, operand)?;
        }
        self.ctx.number(total)
    }

    /// Evaluates the remaining operands onto the stack.
    #[inline(always)]
    pub(super) fn push_operands(&mut self, operands: &mut Operands) -> Result<()> {
        while !operands.is_empty() {
            let value = self.operand(operands)?;
            self.ctx.hold(value)?;
        }
        Ok(())
    }

    /// `list`, whose elements so far are on the stack from slot `first` up.
    #[inline(never)]
    pub(crate) fn list(&mut self, first: usize, operands: &mut Operands) -> Result<Obj> {
        self.push_operands(operands)?;
        self.ctx.list_from(first)
    }

    /// `print`, from the start of an operand.
    #[inline(never)]
    pub(crate) fn print(&mut self, operands: &mut Operands) -> Result<Obj> {
        let ctx = self.ctx;
        while !operands.is_empty() {
            let value = self.operand(operands)?;
            operands.root_rest();
            ctx.print(value, !operands.is_empty())?;
        }
        ctx.end_line()
    }
}

impl Context {
    /// One step of arithmetic.
    #[inline(always)]
    fn accumulate(&self, prim: Prim, total: Number, operand: Obj) -> Result<Number> {
        prim.arithmetic(total, self.expect_number(operand)?)
            .ok_or_else(|| self.raise(c"division by zero"))
    }

    /// The car of a pair, or nil of nil.
    #[inline(always)]
    pub(crate) fn car(&self, list: Obj) -> Result<Obj> {
        Ok(if list.is_nil() { list } else { self.expect_pair(list)?.car() })
    }

    /// The cdr of a pair, or nil of nil.
    #[inline(always)]
    pub(crate) fn cdr(&self, list: Obj) -> Result<Obj> {
        Ok(if list.is_nil() { list } else { self.expect_pair(list)?.cdr() })
    }

    /// A list of the objects on the stack from slot `first` up.
    #[inline]
    pub(crate) fn list_from(&self, first: usize) -> Result<Obj> {
        let prepend = |rest, value| Ok(self.cons(value, rest)?.obj());
        if cfg!(fe_small) || self.stack.is_spilling() {
            // Looking a spilled slot up takes time in proportion to its depth.
            return self.stack.held(first).try_fold(Obj::nil(), prepend);
        }
        (first..self.stack.top())
            .rev()
            .map(|index| self.stack.get(index))
            .try_fold(Obj::nil(), prepend)
    }

    /// Ends a `print`, and gives its value.
    pub(crate) fn end_line(&self) -> Result<Obj> {
        self.callout(|| self.print_byte(b'\n')).map(|()| Obj::nil())
    }

    /// Prints one operand of `print`, and a space if there are `more`.
    pub(crate) fn print(&self, value: Obj, more: bool) -> Result<()> {
        self.callout(|| {
            self.write(value, false, &mut |byte| {
                self.print_byte(byte);
                true
            })?;
            if more {
                self.print_byte(b' ');
            }
            Ok(())
        })?
    }
}
