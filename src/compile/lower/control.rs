//! Bodies, conditions, branches and loops.

use super::survey::{Form, Shape, is_comparison};
use super::{Lowering, Want};
use crate::compile::code::{Instr, Op, Reg};
use crate::compile::emit::{Label, Lowered, Path, Refused};
use crate::compile::path::{Kind, Outcome};
use crate::eval::{Loop, Place, Prim};
use crate::object::Obj;

impl Lowering<'_> {
    fn goto(&mut self, label: &mut Label) -> Lowered {
        self.code.jump(Instr::new(Op::Jump, 0, 0, 0), label)
    }

    /// Goes past the alternatives to a branch, unless that has returned.
    fn leave_branch(&mut self, want: Want, end: &mut Label) -> Lowered {
        if want == Want::Return { Ok(()) } else { self.goto(end) }
    }

    /// Statements, which must be a proper list.
    pub(super) fn body(&mut self, statements: Obj, want: Want, path: &Path<'_>) -> Lowered {
        let (top, kind) = (self.code.top, Kind::Statement { tail: self.is_tail(want) });
        let mut here = path.then(kind, Obj::nil(), statements);
        if statements.is_nil() {
            self.code.checkpoint(&here, Outcome::Holds(false))?;
            self.constant(Obj::nil(), want)?;
        }
        for pair in statements.pairs() {
            self.code.checkpoint(&here, Outcome::Holds(false))?;
            here = path.then(kind, Obj::nil(), pair.cdr());
            if let Shape::Primitive(Prim::Let, form) = self.survey(pair.car(), path)? {
                #[cfg(feature = "edition-2025")]
                if self.ctx.rules.has_recursive_let() {
                    self.define_recursively(form, &here, want, path)?;
                    break;
                }
                self.define(form, &here, want, path)?;
                break;
            }
            let want = if pair.cdr().is_nil() { want } else { Want::Effect };
            self.expr_at(pair.car(), Place::Statement, want, &here)?;
        }
        self.code.top = top;
        Ok(())
    }

    /// Jumps to `label` if whether `expr` holds equals `sense`. A checkpoint must follow either
    /// way.
    pub(super) fn test(
        &mut self,
        expr: Obj,
        sense: bool,
        label: &mut Label,
        path: &Path<'_>,
    ) -> Lowered {
        self.check_depth()?;
        let top = self.code.top;
        match self.survey(expr, path)? {
            Shape::Constant(constant, _) => {
                self.expr(expr, Want::Effect, path)?;
                if self.ctx.holds(constant) == sense {
                    self.goto(label)?;
                }
            }
            Shape::Primitive(Prim::Not, form) => {
                self.enter_primitive()?;
                let (operand, rest) = form.operand(0);
                self.test(
                    operand,
                    !sense,
                    label,
                    &form.within(path, Kind::First(Prim::Not), rest),
                )?;
            }
            Shape::Primitive(prim @ (Prim::And | Prim::Or), form) if form.count > 0 => {
                self.enter_primitive()?;
                let (stop_at, mut stopped) = (prim == Prim::Or, Label::default());
                let early = if stop_at == sense { &mut *label } else { &mut stopped };
                let (last, inner) = self.all_but_last(stop_at, form, early, path)?;
                self.test(last, sense, label, &inner)?;
                self.code.place(&mut stopped);
            }
            Shape::Primitive(prim, form) if is_comparison(prim) => {
                self.enter_primitive()?;
                let condition = self.comparison(prim, form, path)?;
                self.code.jump(Instr { c: sense.into(), ..condition }, label)?;
            }
            _ => {
                let reg = self.operand(expr, path)?;
                self.code.jump(Instr::new(Op::IfHolds, reg, 0, sense.into()), label)?;
            }
        }
        self.code.top = top;
        Ok(())
    }

    /// Tests the operands of an `and` or `or` up to the last, and gives that with its path.
    fn all_but_last<'p>(
        &mut self,
        stop_at: bool,
        form: Form,
        stopped: &mut Label,
        path: &'p Path<'p>,
    ) -> Lowered<(Obj, Path<'p>)> {
        for pair in form.operands.pairs() {
            let inner = form.within(path, Kind::ShortCircuit { stop_at }, pair.cdr());
            if pair.cdr().is_nil() {
                return Ok((pair.car(), inner));
            }
            self.test(pair.car(), stop_at, stopped, &inner)?;
            self.code.checkpoint(&inner, Outcome::Holds(!stop_at))?;
        }
        Err(Refused)
    }

    /// A predicate whose answer is wanted as a value.
    pub(super) fn predicate(&mut self, form: Form, want: Want, path: &Path<'_>) -> Lowered {
        let (mut fails, mut end) = (Label::default(), Label::default());
        self.test(form.whole.obj(), false, &mut fails, path)?;
        self.constant(self.ctx.boolean(true), want)?;
        self.leave_branch(want, &mut end)?;
        self.code.place(&mut fails);
        self.constant(self.ctx.boolean(false), want)?;
        self.code.place(&mut end);
        Ok(())
    }

    /// `and` and `or`, outside a condition.
    pub(super) fn short_circuit(
        &mut self,
        stop_at: bool,
        form: Form,
        want: Want,
        path: &Path<'_>,
    ) -> Lowered {
        let mut end = Label::default();
        if form.count == 0 {
            return self.constant(Obj::nil(), want);
        }
        if want == Want::Effect {
            let (last, inner) = self.all_but_last(stop_at, form, &mut end, path)?;
            self.expr(last, want, &inner)?;
            self.code.place(&mut end);
            return Ok(());
        }
        let (reg, false_is_nil) = (self.code.top, stop_at && self.ctx.rules.has_booleans());
        for pair in form.operands.pairs() {
            let inner = form.within(path, Kind::ShortCircuit { stop_at }, pair.cdr());
            self.expr(pair.car(), Want::Into(reg), &inner)?;
            if !pair.cdr().is_nil() || false_is_nil {
                self.code.jump(Instr::new(Op::IfHolds, reg, 0, stop_at.into()), &mut end)?;
                self.code.checkpoint(&inner, Outcome::Holds(!stop_at))?;
            }
        }
        if false_is_nil {
            self.constant(Obj::nil(), Want::Into(reg))?;
        }
        self.code.place(&mut end);
        self.deliver(reg, want)
    }

    /// `if`.
    pub(super) fn branch(&mut self, form: Form, want: Want, path: &Path<'_>) -> Lowered {
        let chosen = form.within(path, Kind::Form, Obj::nil());
        let mut end = Label::default();
        let mut clauses = form.operands.pairs();
        loop {
            match (clauses.next(), clauses.next()) {
                (Some(test), Some(branch)) => {
                    let testing =
                        form.within(path, Kind::Test { tail: self.is_tail(want) }, branch.obj());
                    let mut fails = Label::default();
                    self.test(test.car(), false, &mut fails, &testing)?;
                    self.code.checkpoint(&testing, Outcome::Holds(true))?;
                    self.expr(branch.car(), want, &chosen)?;
                    if want != Want::Effect || !branch.cdr().is_nil() {
                        self.leave_branch(want, &mut end)?;
                    }
                    self.code.place(&mut fails);
                    self.code.checkpoint(&testing, Outcome::Holds(false))?;
                }
                (Some(otherwise), None) => break self.expr(otherwise.car(), want, &chosen)?,
                (None, _) => break self.constant(Obj::nil(), want)?,
            }
        }
        self.code.place(&mut end);
        Ok(())
    }

    /// `while`.
    pub(super) fn start_loop(&mut self, form: Form, want: Want, path: &Path<'_>) -> Lowered {
        let (test, body) = form.operand(0);
        let mut kept = None;
        if self.ctx.rules.has_loop_values() && want != Want::Effect {
            self.constant(Obj::nil(), Want::Into(self.code.top))?;
            kept = Some(self.code.push()?);
        }
        self.repeat(Loop { test, body }, false, kept, &form.within(path, Kind::Form, Obj::nil()))?;
        match kept {
            Some(reg) => self.deliver(reg, want),
            None => self.constant(Obj::nil(), want),
        }
    }

    /// A loop, with its test at the bottom so that an iteration takes one jump.
    pub(super) fn repeat(
        &mut self,
        parts: Loop,
        is_unit: bool,
        kept: Option<Reg>,
        path: &Path<'_>,
    ) -> Lowered {
        self.length(parts.body)?.ok_or(Refused)?;
        let kept = kept.filter(|_| self.ctx.rules.has_loop_values());
        let so_far = kept.map_or(Outcome::Holds(false), Outcome::In);
        let inside =
            |in_test| path.then(Kind::Loop { in_test, is_unit, kept }, parts.test, parts.body);
        let (in_body, in_test) = (inside(false), inside(true));
        let (mut body, mut test) = (Label::default(), Label::default());
        self.code.checkpoint(&in_body, so_far)?;
        self.goto(&mut test)?;
        self.code.place(&mut body);
        self.body(parts.body, kept.map_or(Want::Effect, Want::Into), &in_body)?;
        self.code.place(&mut test);
        self.code.checkpoint(&in_body, so_far)?;
        self.test(parts.test, true, &mut body, &in_test)?;
        if is_unit {
            self.code.checkpoint(&in_test, Outcome::Holds(false))?;
            self.code.op(Op::Exit, 0, 0, 0)?;
        }
        Ok(())
    }
}
