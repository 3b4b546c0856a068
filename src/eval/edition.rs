//! What the 2025 edition adds to a context, and the way in to the forms that it adds.

use core::cell::Cell;

use super::leaving::Leaving;
use super::modules::Modules;
use super::{Operands, Prim, Scope};
use crate::error::Result;
use crate::object::{Number, Obj};

pub(crate) struct Edition {
    /// Set while a `return` or a tail call unwinds.
    pub(super) leaving: Cell<Option<Leaving>>,
    pub(crate) modules: Modules,
    #[cfg(feature = "capi")]
    pub(crate) callbacks: Cell<crate::capi::Callbacks>,
}

impl Edition {
    pub(crate) fn new() -> Self {
        Self {
            leaving: Cell::new(None),
            modules: Modules::new(),
            #[cfg(feature = "capi")]
            callbacks: Cell::default(),
        }
    }
}

impl Scope<'_> {
    /// A primitive that only this edition has.
    #[inline(never)]
    pub(super) fn added_primitive(&mut self, prim: Prim, operands: &mut Operands) -> Result<Obj> {
        match prim {
            Prim::Return => self.start_return(operands),
            Prim::Module => self.module(operands),
            Prim::Export => self.export(operands),
            Prim::Import => self.import(operands),
            Prim::Negate if operands.is_empty() => self.ctx.number(Number::Integer(0)),
            Prim::Negate if operands.has_one() => {
                let operand = self.operand(operands)?;
                self.after_first(prim, operand, operands)
            }
            Prim::Negate => self.strict(Prim::Sub, operands),
            _ => self.strict(prim, operands),
        }
    }

    /// `let` in a body: the name is bound before its value is evaluated, and that is the result.
    #[inline(never)]
    pub(super) fn define_recursively(&mut self, operands: &mut Operands) -> Result<Obj> {
        let name = self.name(operands)?;
        self.ctx.argument(operands.rest)?;
        self.bind(name.obj(), Obj::nil())?;
        let binding = self.env.lookup(name);
        let value = self.operand(operands)?;
        binding.set_cdr(value);
        Ok(value)
    }
}

impl Prim {
    /// Arithmetic that is exact while integers allow it. `None` for a division by zero.
    #[inline(always)]
    pub(crate) fn exact_arithmetic(self, a: Number, b: Number) -> Option<Number> {
        if self == Self::Div && b.to_f64() == 0.0 {
            return None;
        }
        let exact = match (a, b) {
            (Number::Integer(a), Number::Integer(b)) => self.on_integers(a, b),
            _ => None,
        };
        let (a, b) = (a.to_f64(), b.to_f64());
        Some(exact.map_or_else(
            || Number::Double(if a.is_nan() { a } else { self.on_floats(a, b) }),
            Number::Integer,
        ))
    }

    /// The result, if it is an integer and fits.
    #[inline(always)]
    pub(crate) fn on_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Sub => a.checked_sub(b),
            Self::Mul => a.checked_mul(b),
            _ => a.checked_div(b).filter(|_| a % b == 0),
        }
    }
}
