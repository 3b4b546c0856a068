//! `module` and `export`, and what a context remembers of its modules.

use core::cell::Cell;

use super::tables::Found;
use super::{Operands, Place, Prim, Scope};
use crate::context::Context;
use crate::error::Result;
use crate::heap::Heap;
use crate::object::{Number, Obj, Pair, Symbol, Type};

/// The longest name of a module.
pub(crate) const MAX_NAME: usize = 255;

pub(crate) struct Modules {
    /// `(find . load)`, or nil: see `imports`.
    pub(super) loader: Cell<Obj>,
    /// `(name . table)` for each `module` form that has run.
    defined: Cell<Obj>,
    /// `(id . table)` for each import that has finished.
    pub(super) loaded: Cell<Obj>,
    /// A [`Pending`] for each source that is running, innermost first.
    loading: Cell<Obj>,
}

/// `(id slot . undo)`: an import, which has failed if the stack unwinds to `slot`.
///
/// `undo` lists the globals that its `module` forms have set, newest first: `(name value)`, or
/// `(name)` if it was unbound. A script that the host runs has nil for a slot, and is never undone.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub(super) id: Obj,
    state: Pair,
}

impl Pending {
    fn of(record: Obj) -> Option<Self> {
        let record = record.as_pair()?;
        Some(Self { id: record.car(), state: record.cdr().as_pair()? })
    }

    fn slot(self) -> Option<usize> {
        Some(self.state.car().as_number()?.to_i64()? as usize)
    }

    /// Each global that it has set to a module, with the value before if there was one.
    pub(super) fn replaced(self) -> impl Iterator<Item = (Symbol, Option<Obj>)> {
        self.state.cdr().elements().filter_map(|entry| {
            let mut parts = entry.elements();
            Some((parts.next()?.as_symbol()?, parts.next()))
        })
    }
}

impl Modules {
    pub(crate) fn new() -> Self {
        let nil = || Cell::new(Obj::nil());
        Self { loader: nil(), defined: nil(), loaded: nil(), loading: nil() }
    }

    fn roots(&self) -> [&Cell<Obj>; 4] {
        [&self.loader, &self.defined, &self.loaded, &self.loading]
    }

    pub(crate) fn mark(&self, heap: &Heap) {
        self.roots().into_iter().for_each(|root| heap.mark(root.get()));
    }

    /// Drops everything, as the context closes.
    pub(crate) fn forget(&self) {
        self.roots().into_iter().for_each(|root| root.set(Obj::nil()));
    }

    /// Sets the loader to a fresh `(find . load)`, or to nil.
    pub(crate) fn set_loader(&self, loader: Obj) {
        self.loader.set(loader);
    }

    /// Forgets the last `module` form with this name.
    fn undefine(&self, name: Symbol) {
        let mut previous = None::<Pair>;
        for pair in self.defined.get().pairs() {
            if pair.car().as_pair().is_some_and(|entry| entry.car() == name.obj()) {
                match previous {
                    Some(previous) => previous.set_cdr(pair.cdr()),
                    None => self.defined.set(pair.cdr()),
                }
                return;
            }
            previous = Some(pair);
        }
    }

    /// Whether any source is running.
    #[inline(always)]
    pub(crate) fn is_loading(&self) -> bool {
        !self.loading.get().is_nil()
    }

    /// The sources that are running, innermost first.
    pub(super) fn pending(&self) -> impl Iterator<Item = Pending> {
        self.loading.get().elements().filter_map(Pending::of)
    }

    /// Notes that a source has ended, given what `begin_source` gave for it.
    pub(crate) fn end_source(&self, outer: Obj) {
        self.loading.set(outer);
    }
}

impl Scope<'_> {
    /// `module`.
    #[inline(never)]
    pub(super) fn module(&mut self, operands: &mut Operands) -> Result<Obj> {
        let ctx = self.ctx;
        let name = ctx.with_name(operands.next(ctx)?, |name| ctx.intern(name))?;
        let exports = ctx.cons(Obj::nil(), Obj::nil())?;
        ctx.hold(exports.obj())?;
        let outer = self.exports.replace(exports);
        let ran = self.body(operands, false);
        self.exports = outer;
        ran?;
        ctx.define_module(name, exports.cdr()).map(|()| exports.cdr())
    }

    /// `export`, of a `let` or of a name that is bound already.
    #[inline(never)]
    pub(super) fn export(&mut self, operands: &mut Operands) -> Result<Obj> {
        let ctx = self.ctx;
        let exports = self.exports.ok_or_else(|| ctx.raise(c"export outside of module"))?;
        let declaration = ctx.argument(operands.rest)?.car();
        ctx.hold(declaration)?;
        // As an operand, a `let` assigns to the variable that `enclose` has made for it.
        let is_declared = exports.car().elements().any(|it| it == declaration);
        let place = if is_declared { Place::Operand } else { Place::Statement };
        let value = self.next(operands, place)?;
        ctx.hold(value)?;
        // Looking only now lets a macro stand for the `let`.
        let name = declaration
            .as_symbol()
            .or_else(|| self.first_operand(Prim::Let, declaration)?.as_symbol())
            .ok_or_else(|| ctx.raise(c"export needs a let or a name"))?;
        exports.set_cdr(ctx.store_entry(exports.cdr(), name, value)?);
        Ok(value)
    }

    /// If a source exports at its top level, gives it a variable for each `let` there, which starts
    /// with the global's value. The car of `exports` lists those `let` forms that are exported.
    pub(super) fn enclose(&mut self, forms: Obj, exports: Pair) -> Result<()> {
        if !forms.elements().any(|form| self.first_operand(Prim::Export, form).is_some()) {
            return Ok(());
        }
        for form in forms.elements() {
            let exported = self.first_operand(Prim::Export, form);
            let name = self.first_operand(Prim::Let, exported.unwrap_or(form));
            let Some(name) = name.and_then(Obj::as_symbol) else { continue };
            self.bind(name.obj(), name.global().cdr())?;
            if let Some(declaration) = exported {
                exports.set_car(self.ctx.cons(declaration, exports.car())?.obj());
            }
        }
        Ok(())
    }

    /// The first operand of `form`, if its operator is `prim`.
    fn first_operand(&self, prim: Prim, form: Obj) -> Option<Obj> {
        let mut parts = form.elements();
        (self.atom(parts.next()?).as_prim() == Some(prim)).then(|| parts.next())?
    }
}

impl Context {
    /// Lends out the bytes of a string or of a symbol's name.
    #[inline(never)]
    pub(super) fn with_name<T>(
        &self,
        name: Obj,
        body: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let text = name.as_symbol().map(Symbol::name).or(name.as_text());
        let text = text.ok_or_else(|| self.wrong_type(Type::String, name))?;
        let mut buffer = [0; MAX_NAME + 1];
        let len = buffer.iter_mut().zip(text.bytes()).map(|(slot, byte)| *slot = byte).count();
        if len > MAX_NAME { Err(self.raise(c"module name too long")) } else { body(&buffer[..len]) }
    }

    /// Adds `(key . value)` to the front of a rooted list.
    pub(super) fn prepend(&self, list: Obj, key: Obj, value: Obj) -> Result<Obj> {
        Ok(self.cons(self.cons(key, value)?.obj(), list)?.obj())
    }

    /// The table of the last `module` form with this name.
    pub(super) fn defined_module(&self, name: Symbol) -> Option<Obj> {
        match self.search(self.edition.modules.defined.get(), name.obj()) {
            Found::Entry(entry) => Some(entry.cdr()),
            _ => None,
        }
    }

    /// Binds a global to a module's table, so that a failure of the import in progress undoes it.
    fn define_module(&self, name: Symbol, table: Obj) -> Result<()> {
        let modules = &self.edition.modules;
        if !self.is_assignable(name) {
            return Err(self.not_assignable(name));
        }
        if let Some(import) = modules.pending().next().filter(|import| import.slot().is_some()) {
            let before = self.cons(name.global().cdr(), Obj::nil())?.obj();
            let before = if name.is_bound() { before } else { Obj::nil() };
            let undo = self.prepend(import.state.cdr(), name.obj(), before)?;
            self.hold(undo)?;
            modules.defined.set(self.prepend(modules.defined.get(), name.obj(), table)?);
            import.state.set_cdr(undo);
        } else {
            modules.defined.set(self.store_entry(modules.defined.get(), name, table)?);
        }
        self.store_global(name, table);
        Ok(())
    }

    /// Notes that the source with the rooted `id` is running: for an import, above `slot`. It then
    /// is the importer, and importing it is a cycle. The result is for `end_source`.
    pub(crate) fn begin_source(&self, id: Obj, slot: Option<usize>) -> Result<Obj> {
        let loading = &self.edition.modules.loading;
        let slot = slot.map_or(Ok(Obj::nil()), |slot| self.number(Number::Integer(slot as i64)))?;
        let state = self.cons(slot, Obj::nil())?.obj();
        Ok(loading.replace(self.prepend(loading.get(), id, state)?))
    }

    /// Undoes the imports that the stack, at height `top`, is no longer inside.
    #[inline(never)]
    pub(crate) fn abandon_imports(&self, top: usize) {
        let modules = &self.edition.modules;
        while let Some(loading) = modules.loading.get().as_pair()
            && let Some(import) = Pending::of(loading.car()).filter(|it| it.slot() >= Some(top))
        {
            for (name, before) in import.replaced() {
                self.store_global(name, before.unwrap_or(Obj::nil()));
                if before.is_none() {
                    name.set_unbound();
                }
                modules.undefine(name);
            }
            modules.loading.set(loading.cdr());
        }
    }
}
