//! The walker: the evaluator that works on source forms directly.
//!
//! It is the specification of the language, and of the compiler tier. Each expression evaluated,
//! the operator included, takes one step of the budget. A form that has evaluated one operand goes
//! on in a method of its own (`after_test`, `after_first` and so on), which is where compiled
//! code hands back a form that it has half finished.
//!
//! A result is not rooted. Whoever needs it across another evaluation or an allocation holds it.

mod call;
mod control;
mod data;
#[cfg(feature = "edition-2025")]
mod edition;
#[cfg(feature = "edition-2025")]
mod imports;
#[cfg(feature = "edition-2025")]
mod leaving;
#[cfg(feature = "edition-2025")]
mod modules;
mod operands;
mod prim;
#[cfg(feature = "edition-2025")]
mod tables;

pub(crate) use control::{Loop, Progress};
pub(crate) use operands::Operands;
pub(crate) use prim::Prim;
#[cfg(feature = "edition-2025")]
#[allow(
    unused_imports,
    reason = "the loaders that use some of these have features of their own"
)]
pub(crate) use {
    edition::Edition,
    imports::{EXTENSIONS, name_parts},
    leaving::Leaving,
    modules::MAX_NAME,
    tables::Found,
};

use crate::context::Context;
use crate::dialect::EDITION_2025;
use crate::error::Result;
use crate::object::{Env, Obj, Pair, Symbol, Type};
use crate::stack::Root;

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    /// Directly in a body, where `let` binds for the rest of that body.
    Statement,
    /// Anywhere else.
    Operand,
    /// The same two, where the value is also that of the function and there are tail calls.
    TailStatement,
    TailOperand,
}

impl Place {
    #[inline(always)]
    pub(crate) fn is_statement(self) -> bool {
        self == Self::Statement || EDITION_2025 && self == Self::TailStatement
    }

    #[inline(always)]
    pub(crate) fn is_tail(self) -> bool {
        EDITION_2025 && matches!(self, Self::TailStatement | Self::TailOperand)
    }

    /// This place, in tail position if `tail`.
    #[inline(always)]
    pub(crate) fn in_tail(self, tail: bool) -> Self {
        match self {
            Self::Statement if EDITION_2025 && tail => Self::TailStatement,
            Self::Operand if EDITION_2025 && tail => Self::TailOperand,
            _ => self,
        }
    }
}

/// One activation of a function, a macro or top-level code.
pub(crate) struct Scope<'c> {
    pub(crate) ctx: &'c Context,
    env: Env,
    env_root: Root,
    /// The part of `env` that closures may share. Bindings made since are this scope's alone.
    pub(crate) shared: Env,
    /// Whether there is a function or macro for `return` to leave.
    #[cfg(feature = "edition-2025")]
    in_function: bool,
    /// Inside a module, a rooted pair whose cdr is its table so far.
    #[cfg(feature = "edition-2025")]
    exports: Option<Pair>,
}

impl Context {
    /// Evaluates `expr` at top level.
    #[inline]
    pub(crate) fn eval(&self, expr: Obj) -> Result<Obj> {
        self.at_top_level(expr, |scope| scope.eval(expr, Place::Operand))
    }

    /// The expansion of a call whose operator is a symbol, if that names a macro; or else the call.
    pub(crate) fn expand_once(&self, call: Pair) -> Result<Obj> {
        self.at_top_level(call.obj(), |scope| {
            let mut operands = Operands::new(call.cdr(), self.hold_form(call.obj())?);
            match scope.eval(call.car(), Place::Operand)?.as_closure(Type::Macro) {
                Some(expander) => self.expansion(expander, &mut operands),
                None => Ok(call.obj()),
            }
        })
    }

    /// Runs `body` in an empty scope. `expr` is safe until `body` has had the chance to hold it.
    #[inline(always)]
    fn at_top_level(
        &self,
        expr: Obj,
        body: impl FnOnce(&mut Scope<'_>) -> Result<Obj>,
    ) -> Result<Obj> {
        self.entered(|| body(&mut Scope::new(self, Env::empty(), self.hold(expr)?)))
    }
}

impl<'c> Scope<'c> {
    /// A scope inside `env`, which it keeps alive in `root` once it has bound something. Until then
    /// that is up to the caller.
    #[inline(always)]
    pub(crate) fn new(ctx: &'c Context, env: Env, root: Root) -> Self {
        Self {
            ctx,
            env,
            env_root: root,
            shared: env,
            #[cfg(feature = "edition-2025")]
            in_function: false,
            #[cfg(feature = "edition-2025")]
            exports: None,
        }
    }

    /// The same, for the body of a function or macro.
    #[inline(always)]
    pub(crate) fn of_function(ctx: &'c Context, env: Env, root: Root) -> Self {
        Self {
            #[cfg(feature = "edition-2025")]
            in_function: true,
            ..Self::new(ctx, env, root)
        }
    }

    #[inline(always)]
    pub(crate) fn env(&self) -> Env {
        self.env
    }

    #[inline(always)]
    pub(crate) fn set_env(&mut self, env: Env) {
        self.env = env;
        self.env_root.set(env.obj());
    }

    /// Adds a binding to the environment. Any object can be a parameter, but only a symbol is
    /// found.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn bind(&mut self, name: Obj, value: Obj) -> Result<()> {
        self.set_env(self.ctx.extend(self.env, name, value)?);
        Ok(())
    }

    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn eval(&mut self, expr: Obj, place: Place) -> Result<Obj> {
        self.ctx.step()?;
        match expr.as_pair() {
            Some(form) => self.form(form, place),
            None => Ok(self.atom(expr)),
        }
    }

    #[inline(always)]
    fn atom(&self, atom: Obj) -> Obj {
        atom.as_symbol().map_or(atom, |name| self.env.lookup(name).cdr())
    }

    /// Evaluates the next of `operands`.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn next(&mut self, operands: &mut Operands, place: Place) -> Result<Obj> {
        let expr = operands.next(self.ctx)?;
        self.ctx.step()?;
        if let Some(form) = expr.as_pair() {
            operands.protect();
            return self.form(form, place);
        }
        operands.count_atom(self.ctx)?;
        Ok(self.atom(expr))
    }

    #[inline(always)]
    pub(crate) fn operand(&mut self, operands: &mut Operands) -> Result<Obj> {
        self.next(operands, Place::Operand)
    }

    /// Evaluates a compound form, whose own step has been taken.
    fn form(&mut self, form: Pair, place: Place) -> Result<Obj> {
        let ctx = self.ctx;
        ctx.check_depth()?;
        let top = ctx.stack.top();
        let root = ctx.hold_form(form.obj())?;
        let callee = self.eval(form.car(), Place::Operand)?;
        self.after_operator(form.obj(), callee, place, root, top)
    }

    /// Goes on with a form whose operator gave `callee`. Its frame is `root` and the slot at `top`.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn after_operator(
        &mut self,
        form: Obj,
        callee: Obj,
        place: Place,
        root: Root,
        top: usize,
    ) -> Result<Obj> {
        // If evaluating the operator expanded this very form into an atom, there are no operands.
        let rest = form.as_pair().map_or(Obj::nil(), Pair::cdr);
        let value = if let Some(prim) = callee.as_prim() {
            self.primitive(prim, rest, root, place)?
        } else if let Some(expander) = callee.as_closure(Type::Macro) {
            let place = if self.ctx.rules.has_tail_calls() { place } else { Place::Operand };
            self.expand(form, expander, &mut Operands::new(rest, root), place, top)?
        } else {
            self.call(callee, Operands::new(rest, root), place.is_tail())?
        };
        self.ctx.stack.truncate(top);
        Ok(value)
    }

    /// Each arm has operands of its own, which those that are inlined can then keep in registers.
    #[inline(always)]
    fn primitive(&mut self, prim: Prim, rest: Obj, root: Root, place: Place) -> Result<Obj> {
        let operands = || Operands::new(rest, root);
        let specialise = !cfg!(fe_small);
        match prim {
            Prim::Let => self.define(&mut operands(), place),
            Prim::Set => self.assign(&mut operands()).map(|_| Obj::nil()),
            Prim::If => self.branch(&mut operands(), place.is_tail()),
            Prim::Fn => self.close_over(Type::Func, rest),
            Prim::Mac => self.close_over(Type::Macro, rest),
            Prim::While => self.start_loop(&mut operands()),
            Prim::Quote => operands().next(self.ctx),
            Prim::And | Prim::Or => {
                self.short_circuit(prim == Prim::Or, Obj::nil(), &mut operands())
            }
            Prim::Do => self.body(&mut operands(), place.is_tail()),
            Prim::List => self.list(self.ctx.stack.top(), &mut operands()),
            Prim::Print => self.print(&mut operands()),
            Prim::Car if specialise => self.strict(Prim::Car, &mut operands()),
            Prim::Cdr if specialise => self.strict(Prim::Cdr, &mut operands()),
            Prim::Cons if specialise => self.strict(Prim::Cons, &mut operands()),
            Prim::Is if specialise => self.strict(Prim::Is, &mut operands()),
            Prim::Less if specialise => self.strict(Prim::Less, &mut operands()),
            Prim::Add if specialise => self.strict(Prim::Add, &mut operands()),
            Prim::Sub if specialise => self.strict(Prim::Sub, &mut operands()),
            Prim::Mul if specialise => self.strict(Prim::Mul, &mut operands()),
            #[cfg(feature = "edition-2025")]
            _ if prim as u8 > Prim::Div as u8 => self.added_primitive(prim, &mut operands()),
            _ => self.strict(prim, &mut operands()),
        }
    }

    /// Takes an operand that must be a symbol, and holds it: it may be a macro's copy of one.
    #[inline(always)]
    fn name(&self, operands: &mut Operands) -> Result<Symbol> {
        let name = self.ctx.expect_symbol(operands.next(self.ctx)?)?;
        self.ctx.hold(name.obj())?;
        Ok(name)
    }
}

impl Context {
    /// A rooted environment with one more binding.
    #[inline(always)]
    pub(crate) fn extend(&self, env: Env, name: Obj, value: Obj) -> Result<Env> {
        if let Some(symbol) = name.as_symbol() {
            symbol.set_may_be_local();
        }
        let spine = self.cons(self.cons(name, value)?.obj(), env.obj())?;
        // SAFETY: both pairs are fresh, and extend an environment.
        Ok(unsafe { Env::assume(spine.obj()) })
    }
}
