//! Parameters, `let`, assignment and closures.

use super::survey::Form;
use super::{Lowering, Want};
use crate::compile::code::{Instr, Op, Reg};
use crate::compile::emit::{Lowered, Path, Refused};
use crate::compile::path::{Kind, Outcome};
use crate::eval::Prim;
use crate::object::{Obj, Symbol};

/// The most parameters that a compiled function may have.
const MAX_PARAMS: usize = 32;

/// Where the value of a variable is.
#[derive(Clone, Copy)]
pub(super) enum Home {
    Register(Reg),
    /// A binding of the environment in a register, counting from the innermost.
    Binding(Reg, u8),
    Global,
}

/// Lowers what is in the scope of some variables.
pub(super) type Rest<'r, 'c> = &'r mut dyn FnMut(&mut Lowering<'c>, &Path<'_>) -> Lowered;

impl<'c> Lowering<'c> {
    pub(super) fn home(&self, name: Symbol, path: &Path<'_>) -> Home {
        let local = path.outward().find_map(|step| match step.kind {
            Kind::Variable { reg, captured } if step.second == name.obj() => {
                Some(if captured { Home::Binding(reg, 0) } else { Home::Register(reg) })
            }
            _ => None,
        });
        local.unwrap_or_else(|| {
            match self.env.bindings().position(|binding| binding.car() == name.obj()) {
                Some(depth) if depth < usize::from(self.loaded) => Home::Register(depth as Reg),
                Some(depth) => Home::Binding(self.env_reg, depth as u8),
                None => Home::Global,
            }
        })
    }

    pub(super) fn register_of(&self, name: Symbol, path: &Path<'_>) -> Option<Reg> {
        if let Home::Register(reg) = self.home(name, path) { Some(reg) } else { None }
    }

    /// The register with the environment that the captured variables in scope make up.
    fn environment(&self, path: &Path<'_>) -> Reg {
        let innermost = path.outward().find_map(|step| match step.kind {
            Kind::Variable { reg, captured: true } => Some(reg),
            _ => None,
        });
        innermost.unwrap_or(self.env_reg)
    }

    pub(super) fn captures_parameters(&self) -> bool {
        self.captures.0 & 1 != 0
    }

    pub(super) fn function(&mut self, definition: Obj) -> Lowered {
        let pair = definition.as_pair().ok_or(Refused)?;
        self.depend_on(pair)?;
        let (params, body) = (pair.car(), pair.cdr());
        let (mut count, mut end) = (0, params);
        for pair in params.pairs().take(MAX_PARAMS) {
            self.depend_on(pair)?;
            (count, end) = (count + 1, pair.cdr());
        }
        self.length(body)?.filter(|_| end.as_pair().is_none()).ok_or(Refused)?;
        self.code.needs.variadic = !end.is_nil();
        self.open_frame(count + u8::from(!end.is_nil()))?;

        let root = Path::root(Kind::Unit { loaded: 0 }, definition, Obj::nil());
        let captured = self.captures_parameters();
        if captured {
            // Until all are bound, the parameters are still where the caller put them.
            self.parameters(params, 0, false, &root, &mut |this, path| {
                this.code.checkpoint(
                    &path.then(
                        Kind::Statement { tail: this.is_tail(Want::Return) },
                        Obj::nil(),
                        body,
                    ),
                    Outcome::Holds(false),
                )
            })?;
        }
        self.parameters(params, 0, captured, &root, &mut |this, path| {
            this.body(body, Want::Return, path)
        })
    }

    /// Brings `params` into scope, the first of which is in `reg`.
    fn parameters(
        &mut self,
        params: Obj,
        mut reg: Reg,
        captured: bool,
        path: &Path<'_>,
        rest: Rest<'_, 'c>,
    ) -> Lowered {
        if params.is_nil() {
            return rest(self, path);
        }
        self.check_depth()?;
        let (name, others) =
            params.as_pair().map_or((params, Obj::nil()), |pair| (pair.car(), pair.cdr()));
        let name = name.as_symbol().filter(|_| reg < self.env_reg).ok_or(Refused)?;
        let next = reg + 1;
        if captured {
            self.bind(self.code.top, name, reg, path)?;
            reg = self.code.push()?;
        }
        self.parameters(
            others,
            next,
            captured,
            &path.then(Kind::Variable { reg, captured }, Obj::nil(), name.obj()),
            rest,
        )
    }

    fn bind(&mut self, to: Reg, name: Symbol, value: Reg, path: &Path<'_>) -> Lowered {
        name.set_may_be_local();
        self.code
            .emit(Instr::new(Op::Bind, to, value, self.environment(path)).with_object(name.obj()))
    }

    /// A `let` that stands at `statement` in a body, and the statements after it.
    pub(super) fn define(
        &mut self,
        form: Form,
        statement: &Path<'_>,
        want: Want,
        body: &Path<'_>,
    ) -> Lowered {
        self.check_depth()?;
        self.enter_primitive()?;
        let name = form.operand(0).0.as_symbol().ok_or(Refused)?;
        let reg =
            self.push_operand(form.operand(1).0, &form.within(statement, Kind::Let, name.obj()))?;

        self.with_variable(name, reg, body, &mut |this, path| {
            this.body(statement.second, want, path)
        })
    }

    /// Brings `name` into scope with the value in `reg`, the top register.
    pub(super) fn with_variable(
        &mut self,
        name: Symbol,
        reg: Reg,
        path: &Path<'_>,
        rest: Rest<'_, 'c>,
    ) -> Lowered {
        // Variables beyond the bits that there are share the last, which only costs them speed.
        let (bit, outer) = (1 << self.variables.min(u64::BITS - 1), self.in_scope);
        self.variables += 1;
        self.in_scope |= bit;
        let captured = self.captures.0 & bit != 0;
        if captured {
            // The variables around a captured one must be captured too, to make up its environment.
            self.found.0 |= self.in_scope;
            self.bind(reg, name, reg, path)?;
        }
        rest(self, &path.then(Kind::Variable { reg, captured }, Obj::nil(), name.obj()))?;
        self.in_scope = outer;
        Ok(())
    }

    pub(super) fn variable(&mut self, name: Symbol, want: Want, path: &Path<'_>) -> Lowered {
        self.code.step()?;
        match self.home(name, path) {
            _ if want == Want::Effect => Ok(()),
            Home::Register(reg) => self.deliver(reg, want),
            Home::Binding(env, depth) => self.compute(Instr::new(Op::Binding, 0, env, depth), want),
            Home::Global => {
                self.compute(Instr::new(Op::Global, 0, 0, 0).with_object(name.global().obj()), want)
            }
        }
    }

    /// An assignment, whose value is nil unless it `yields` what was assigned.
    pub(super) fn assign(
        &mut self,
        form: Form,
        yields: bool,
        want: Want,
        path: &Path<'_>,
    ) -> Lowered {
        let name = form.operand(0).0.as_symbol().ok_or(Refused)?;
        let (expr, inner) =
            (form.operand(1).0, form.within(path, Kind::Assign { yields }, name.obj()));
        let reg = match self.home(name, path) {
            Home::Register(reg) => self.expr(expr, Want::Into(reg), &inner).map(|()| reg)?,
            Home::Binding(env, depth) => {
                let reg = self.operand(expr, &inner)?;
                self.code.op(Op::SetBinding, reg, env, depth).map(|()| reg)?
            }
            Home::Global if !self.ctx.is_assignable(name) => {
                return self.code.op(Op::Exit, 0, 0, 0);
            }
            Home::Global => {
                let reg = self.operand(expr, &inner)?;
                self.code
                    .emit(Instr::new(Op::SetGlobal, reg, 0, 0).with_object(name.obj()))
                    .map(|()| reg)?
            }
        };
        if yields { self.deliver(reg, want) } else { self.constant(Obj::nil(), want) }
    }

    /// `fn` and `mac`. A closure has the whole environment, so it captures all that is in scope.
    pub(super) fn closure(
        &mut self,
        prim: Prim,
        form: Form,
        want: Want,
        path: &Path<'_>,
    ) -> Lowered {
        self.found.0 |= self.in_scope;
        let instr = Instr::new(Op::Closure, 0, self.environment(path), (prim == Prim::Mac).into());
        let a = self.destination(want);
        self.code.emit(Instr { a, ..instr.with_object(form.operands) })?;
        self.code.op(Op::Const, 0, 0, 0)?;
        self.deliver(a, want)
    }
}
