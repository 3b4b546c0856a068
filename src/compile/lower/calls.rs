//! Calls, `list` and `print`: the forms that take any number of values.

use super::survey::Form;
use super::variables::Home;
use super::{Lowering, Want};
use crate::compile::code::{Instr, Op, Reg};
use crate::compile::emit::{Lowered, Path};
use crate::compile::path::{Kind, Outcome};
use crate::eval::Place;
use crate::object::Obj;

impl Lowering<'_> {
    /// Evaluates the operands into new registers. Those from `from` up belong to the form.
    fn arguments(
        &mut self,
        form: Form,
        from: Reg,
        call: Option<Place>,
        path: &Path<'_>,
    ) -> Lowered {
        form.operands.pairs().try_for_each(|pair| {
            let kind = Kind::Argument { from, count: self.code.top - from, call };
            self.push_operand(pair.car(), &form.within(path, kind, pair.cdr())).map(drop)
        })
    }

    pub(super) fn list(&mut self, form: Form, want: Want, path: &Path<'_>) -> Lowered {
        let first = self.code.top;
        self.arguments(form, first, None, path)?;
        self.compute(Instr::new(Op::List, 0, first, self.code.top - first), want)
    }

    /// A call. If its arguments are simple, nothing is lost by looking at the callee after them.
    pub(super) fn call(
        &mut self,
        form: Form,
        place: Place,
        want: Want,
        path: &Path<'_>,
    ) -> Lowered {
        self.code.step()?;
        let (own, operator) = (self.code.top, form.whole.car());
        let choosing = form.within(path, Kind::Operator(place), Obj::nil());
        let global =
            operator.as_symbol().filter(|&name| matches!(self.home(name, path), Home::Global));
        let instr = if !self.all_simple(form.operands, path)? {
            let callee = self.operand(operator, &choosing)?;
            self.code.op(Op::CheckCallable, own, callee, 0)?;
            self.code.top = own;
            Instr::new(Op::Call, 0, 0, self.code.push()?)
        } else if let Some(name) = global {
            self.code.step()?;
            Instr::new(Op::CallGlobal, 0, 0, 0).with_object(name.global().obj())
        } else {
            Instr::new(Op::Call, 0, 0, self.operand(operator, &choosing)?)
        };
        let first = self.code.top;
        self.arguments(form, own, Some(place), path)?;
        self.code.emit(Instr { a: first, b: self.code.top - first, ..instr })?;
        self.code.top = own;
        self.code.checkpoint_after(form.whole.obj(), path, Outcome::In(first))?;
        let result = self.destination(want);
        self.code.settle(
            Op::Resume,
            first,
            result,
            if place.is_tail() { self.code.link } else { 0 },
        )?;
        self.deliver(result, want)
    }

    pub(super) fn print(&mut self, form: Form, want: Want, path: &Path<'_>) -> Lowered {
        let own = self.code.top;
        let mut operands = form.operands.pairs();
        loop {
            let pair = operands.next();
            let rest = pair.map_or(Obj::nil(), |pair| pair.cdr());
            if let Some(pair) = pair {
                self.push_operand(
                    pair.car(),
                    &form.within(path, Kind::Print { printed: false }, rest),
                )?;
            }
            self.code.op(Op::Print, own, pair.is_some().into(), (!rest.is_nil()).into())?;
            self.code.top = own;
            if rest.is_nil() {
                break;
            }
            let printed = form.within(path, Kind::Print { printed: true }, rest);
            self.code.checkpoint(&printed, Outcome::In(own))?;
            self.code.settle(Op::Resume, own, own, 0)?;
            self.code.checkpoint(&printed, Outcome::Holds(false))?;
        }
        self.code.checkpoint_after(form.whole.obj(), path, Outcome::In(own))?;
        let result = self.destination(want);
        self.code.settle(Op::Resume, own, result, 0)?;
        self.deliver(result, want)
    }
}
