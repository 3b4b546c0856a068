//! Evaluating forms and calling functions.

use super::convert::for_tuples;
use super::{Fe, FromValue, IntoValue, Result, Value};
use crate::context::Context;
use crate::error::Result as Raising;
use crate::eval::{Operands, Prim};
use crate::object::{self, Cell, Obj, Pair};
use crate::stack::Entry;

/// The arguments of a call: `()`, a tuple of values that are [`IntoValue`], or a slice of handles.
pub trait IntoArgs<'fe> {
    /// Converts the arguments, and lends them to `call`.
    fn with_values<R>(
        self,
        fe: &'fe Fe,
        call: impl FnOnce(&[Value<'fe>]) -> Result<R>,
    ) -> Result<R>;
}

impl<'fe> IntoArgs<'fe> for () {
    #[inline]
    fn with_values<R>(self, _: &Fe, call: impl FnOnce(&[Value<'fe>]) -> Result<R>) -> Result<R> {
        call(&[])
    }
}

impl<'fe> IntoArgs<'fe> for &[Value<'fe>] {
    #[inline]
    fn with_values<R>(self, _: &Fe, call: impl FnOnce(&[Value<'fe>]) -> Result<R>) -> Result<R> {
        call(self)
    }
}

macro_rules! arguments {
    ($($item:ident $index:tt)+) => {
        impl<'fe, $($item: IntoValue<'fe>),+> IntoArgs<'fe> for ($($item,)+) {
            #[inline]
            fn with_values<R>(
                self,
                fe: &'fe Fe,
                call: impl FnOnce(&[Value<'fe>]) -> Result<R>,
            ) -> Result<R> {
                call(&[$(self.$index.into_value(fe)?),+])
            }
        }
    };
}

for_tuples!(arguments);

impl<'fe> Value<'fe> {
    /// Evaluates this form at top level.
    pub fn eval(&self) -> Result<Self> {
        self.fe().produce(|ctx| ctx.eval(self.boxed(ctx)?))
    }

    /// Calls this function, which takes one step of the budget. The arguments are not evaluated
    /// again. A primitive or a macro sees each of them quoted.
    ///
    /// ```
    /// let fe = fe::Interpreter::new();
    /// let area: fe::Value = fe.eval("(fn (w h) (* w h))")?;
    /// assert_eq!(area.call::<u32>((6, 7))?, 42);
    /// # Ok::<(), fe::Error>(())
    /// ```
    #[inline]
    pub fn call<T: FromValue<'fe>>(&self, args: impl IntoArgs<'fe>) -> Result<T> {
        args.with_values(self.fe(), |args| self.call_with(args))?.to()
    }

    fn call_with(&self, args: &[Value<'_>]) -> Result<Self> {
        args.iter().try_for_each(|arg| self.fe().check_owns(arg))?;
        self.invoke(|ctx| args.iter().try_for_each(|arg| ctx.hold(arg.boxed(ctx)?).map(drop)))
    }

    /// Calls this function as [`call`](Self::call) does, with the elements of a list.
    pub fn apply(&self, list: &Value<'_>) -> Result<Self> {
        self.fe().check_owns(list)?;
        self.invoke(|ctx| {
            let mut rest = list.boxed(ctx)?;
            while !rest.is_nil() {
                // Making room may collect, so the pair is held first and taken apart afterwards.
                let root = ctx.hold(rest)?;
                let pair = ctx.argument(rest)?;
                rest = pair.cdr();
                root.set(pair.car());
            }
            Ok(())
        })
    }

    /// Calls this function with the values that `push` puts on the stack.
    #[inline]
    fn invoke(&self, push: impl FnOnce(&Context) -> Raising<()>) -> Result<Self> {
        self.fe().produce(|ctx| {
            ctx.entered(|| {
                ctx.check_depth()?;
                ctx.step()?;
                let cursor = &mut Operands::new(Obj::nil(), ctx.hold(Obj::nil())?);
                let (slot, callee) = (ctx.stack.top(), self.boxed(ctx)?);
                let root = ctx.hold(callee)?;
                push(ctx)?;
                match callee.ty() {
                    object::Type::Prim | object::Type::Macro => ctx.eval(quoted_call(ctx, slot)?),
                    _ => ctx.apply(slot, root, cursor),
                }
            })
        })
    }

    /// The expansion of this form if its operator is a symbol that names a macro, and otherwise the
    /// form itself. The form is left unchanged.
    pub fn macroexpand_1(&self) -> Result<Self> {
        let call = self.obj().and_then(Obj::as_pair);
        match call.filter(|call| call.car().is(object::Type::Symbol)) {
            Some(call) => self.fe().produce(|ctx| ctx.expand_once(call)),
            None => self.try_clone(),
        }
    }

    /// The parameter list of a func or macro, and nil for anything else. It is the function's own:
    /// changing it changes the function.
    pub fn params(&self) -> Result<Self> {
        let closure = self.obj().and_then(|obj| obj.as_closure(obj.ty()));
        let definition = closure.and_then(|closure| closure.definition().as_pair());
        self.fe().handle(definition.map_or(Obj::nil(), Pair::car))
    }
}

/// `(CALLEE 'ARG...)`, from the stack at `slot` and above. It names no symbol, so no binding
/// matters.
#[inline(never)]
fn quoted_call(ctx: &Context, slot: usize) -> Raising<Obj> {
    // A scan takes linear time, where indexing the slots that have spilled would not.
    let args = ctx.stack.entries(slot + 1);
    let quote = ctx.alloc(Cell::prim(Prim::Quote))?;
    ctx.hold(quote)?;
    let mut operands = Obj::nil();
    let root = ctx.hold(operands)?;
    for entry in args {
        let Entry::Root(arg) = entry else { continue };
        let quoted = ctx.cons(quote, ctx.cons(arg, Obj::nil())?.obj())?;
        operands = ctx.cons(quoted.obj(), operands)?.obj();
        root.set(operands);
    }
    ctx.cons(ctx.stack.get(slot), operands).map(Pair::obj)
}
