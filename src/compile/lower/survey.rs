//! Finding out what an expression is, before any code is emitted for it.

use super::Lowering;
use super::variables::Home;
use crate::compile::emit::{Lowered, Path, Refused};
use crate::compile::path::Kind;
use crate::eval::Prim;
use crate::object::{Obj, Pair, Symbol, Type};

/// The most operands or statements that a compiled list may have.
const MAX_LENGTH: usize = 1000;

/// A compound form whose operands are a proper list.
#[derive(Clone, Copy)]
pub(super) struct Form {
    pub(super) whole: Pair,
    pub(super) operands: Obj,
    pub(super) count: usize,
}

impl Form {
    /// The operand at `index` and those after it; nil where there are none.
    pub(super) fn operand(self, index: usize) -> (Obj, Obj) {
        self.operands
            .pairs()
            .nth(index)
            .map_or((Obj::nil(), Obj::nil()), |pair| (pair.car(), pair.cdr()))
    }

    /// A path into this form.
    pub(super) fn within<'p>(self, path: &'p Path<'p>, kind: Kind, second: Obj) -> Path<'p> {
        path.then(kind, self.whole.obj(), second)
    }
}

pub(super) enum Shape {
    /// A literal or a quotation, and the steps that it takes.
    Constant(Obj, u8),
    Variable(Symbol),
    /// A primitive with the operands that it needs.
    Primitive(Prim, Form),
    /// A form whose operator is only known when it runs.
    Call(Form),
    /// Left to the walker.
    Other,
}

/// Whether a primitive answers a question about its operands' values.
pub(super) fn is_comparison(prim: Prim) -> bool {
    matches!(prim, Prim::Is | Prim::Atom | Prim::Less | Prim::LessEq) || prim.is_descending()
}

impl Lowering<'_> {
    /// Notes that the code depends on what is in `pair`.
    pub(super) fn depend_on(&mut self, pair: Pair) -> Lowered {
        self.patience = self.patience.checked_sub(1).ok_or(Refused)?;
        let index = self.ctx.heap.index_of(pair.obj().as_ptr());
        if index >= self.ctx.heap.count() {
            return Err(Refused);
        }
        if self.watching {
            self.ctx.tier.watched().insert(index);
        }
        Ok(())
    }

    /// The length of a proper list that is not too long.
    pub(super) fn length(&mut self, list: Obj) -> Lowered<Option<usize>> {
        let (mut length, mut end) = (0, list);
        for pair in list.pairs().take(MAX_LENGTH) {
            self.depend_on(pair)?;
            (length, end) = (length + 1, pair.cdr());
        }
        Ok(end.is_nil().then_some(length))
    }

    pub(super) fn survey(&mut self, expr: Obj, path: &Path<'_>) -> Lowered<Shape> {
        let Some(whole) = expr.as_pair() else {
            return Ok(expr.as_symbol().map_or(Shape::Constant(expr, 1), Shape::Variable));
        };
        let Some(length) = self.length(expr)? else { return Ok(Shape::Other) };
        let form = Form { whole, operands: whole.cdr(), count: length - 1 };
        let operator = self.fixed_operator(whole.car(), path)?;
        let Some(prim) = operator.as_prim() else {
            return Ok(if operator.is(Type::Macro) { Shape::Other } else { Shape::Call(form) });
        };
        #[cfg(feature = "edition-2025")]
        if prim as u8 > Prim::Div as u8 {
            return self.survey_added(prim, form, path);
        }
        let complete = match prim {
            Prim::Let | Prim::Set => form.count >= 2 && form.operand(0).0.is(Type::Symbol),
            Prim::If | Prim::And | Prim::Or | Prim::Do | Prim::List | Prim::Print => true,
            Prim::Cons | Prim::SetCar | Prim::SetCdr | Prim::Is | Prim::Less | Prim::LessEq => {
                form.count >= 2
            }
            _ => form.count >= 1,
        };
        Ok(match prim {
            _ if !complete => Shape::Other,
            Prim::Quote => Shape::Constant(form.operand(0).0, 2),
            _ => Shape::Primitive(prim, form),
        })
    }

    /// The primitive or macro in the global that `operator` names, which the code then depends on;
    /// or else `operator` itself. Functions are looked up at each call, so they can be replaced
    /// freely.
    fn fixed_operator(&mut self, operator: Obj, path: &Path<'_>) -> Lowered<Obj> {
        if let Some(name) = operator.as_symbol()
            && matches!(name.global().cdr().ty(), Type::Prim | Type::Macro)
            && matches!(self.home(name, path), Home::Global)
        {
            self.depend_on(name.global())?;
            return Ok(name.global().cdr());
        }
        Ok(operator)
    }

    /// Whether an expression has no effects, and takes the same steps whatever the values in it.
    pub(super) fn is_simple(&mut self, expr: Obj, path: &Path<'_>) -> Lowered<bool> {
        use Prim::{Add, Car, Cdr, Cons, Div, Fn, Get, List, Mac, Mul, Negate, Not, Sub};
        self.check_depth()?;
        match self.survey(expr, path)? {
            Shape::Constant(..) | Shape::Variable(_) | Shape::Primitive(Fn | Mac, _) => Ok(true),
            Shape::Primitive(prim, form)
                if matches!(prim, Cons | Car | Cdr | List | Not | Add | Sub | Mul | Div)
                    || is_comparison(prim)
                    || prim.is_added(Negate)
                    || prim.is_added(Get) =>
            {
                self.all_simple(form.operands, path)
            }
            _ => Ok(false),
        }
    }

    pub(super) fn all_simple(&mut self, exprs: Obj, path: &Path<'_>) -> Lowered<bool> {
        for expr in exprs.elements() {
            if !self.is_simple(expr, path)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
