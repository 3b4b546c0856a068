//! The extras: `>`, `>=`, `%`, `//`, `eval` and `gensym`.
//!
//! They take their operands as `<`, `/` and `car` do. Their forms all wait in frames of one kind.

use super::Tier;
use super::walker::{Flow, Halt, Next, Walker};
use crate::object::{Env, Obj, Prim};
use crate::stack::Kind;

impl<T: Tier> Walker<'_, T> {
    #[inline(never)]
    pub(super) fn start_extra(&mut self, prim: Prim) -> Flow {
        self.push_bits(prim as usize);
        self.push(Obj::nil());
        self.kind = Kind::Extra;
        if prim != Prim::Gensym {
            return Ok(Next::Operand);
        }
        let symbol = self.aside(|ev| ev.uninterned_symbol())?;
        Ok(self.end_extra(symbol))
    }

    fn end_extra(&mut self, value: Obj) -> Next {
        self.drop_extras(2);
        self.finish(value)
    }

    /// Gives `value` to an extra as its next operand.
    #[inline(never)]
    pub(super) fn resume_extra(&mut self) -> Flow {
        let bits = self.extra_bits(2);
        let prim = Prim::EXTRAS.into_iter().find(|&prim| prim as u8 == bits as u8);
        let prim = prim.ok_or(Halt::NotCallable)?;
        if prim == Prim::Eval {
            // The form is evaluated at top level, like the body of a function that has no variables.
            self.open_call(Env::empty());
            self.rest = Obj::nil();
            return Ok(Next::Expression);
        }
        let operand = self.expect_number(self.value)?;
        let total = match self.extra(1).as_number() {
            Some(first) if prim.is_descending() => {
                let holds = if prim == Prim::Greater { first > operand } else { first >= operand };
                return Ok(self.end_extra(self.ev.boolean(holds)));
            }
            Some(first) => prim.whole_division(first, operand).ok_or(Halt::DivisionByZero)?,
            None if prim.is_descending() || !self.rest.is_nil() => {
                self.set_extra(1, self.value);
                return Ok(Next::Operand);
            }
            None => operand,
        };
        // The rest of the word counts operands, of which only a cycle has more than the heap has cells.
        if bits >> u8::BITS >= self.ev.heap.count().min((1 << 24) - 1) {
            return Err(Halt::Circular);
        }
        self.set_extra_bits(2, bits + (1 << u8::BITS));
        let total = self.number(total)?;
        self.set_extra(1, total);
        Ok(if self.rest.is_nil() { self.end_extra(total) } else { Next::Operand })
    }
}
