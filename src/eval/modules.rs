//! `module`, `export` and `import`.
//!
//! The kernel opens no files. The host supplies a *loader*: one function that finds a module and gives
//! it a name of the host's choosing, its *id*, and one that gives the forms of the module with an id.

use core::cell::Cell;

use super::tables::Found;
use super::{Operands, Place, Prim, Scope};
use crate::context::Context;
use crate::error::{Message, Raised, Result};
use crate::heap::Heap;
use crate::object::{Env, Number, Obj, Pair, Symbol, Text, Type};

/// The longest name or id of a module.
pub(crate) const MAX_NAME: usize = 1023;

/// The endings that a module's name may have, which are no part of the symbol that it is bound to.
const EXTENSIONS: [&[u8]; 2] = [b".fe2025", b".fe"];

pub(crate) struct Modules {
    /// `(find . load)`, or nil. `(find NAME IMPORTER)` gives an id or nil, where `IMPORTER` is the id
    /// of the importing module or nil; `(load ID)` gives a list of forms. Names and ids are strings.
    loader: Cell<Obj>,
    /// `(name . table)` for each `module` form that has run, newest first.
    defined: Cell<Obj>,
    /// `(id . table)` for each import that has finished.
    loaded: Cell<Obj>,
    /// An [`Import`] for each that has not, innermost first.
    loading: Cell<Obj>,
}

/// `(id slot . undo)`. It has failed if the stack unwinds to `slot`. Then each `(name . value)` of
/// `undo` is a global that one of its `module` forms replaced.
#[derive(Clone, Copy)]
struct Import(Pair, Pair);

impl Import {
    fn of(record: Obj) -> Option<Self> {
        let record = record.as_pair()?;
        Some(Self(record, record.cdr().as_pair()?))
    }

    fn id(self) -> Obj {
        self.0.car()
    }

    fn slot(self) -> usize {
        self.1.car().as_number().and_then(Number::to_i64).unwrap_or(0) as usize
    }

    fn undo(self) -> impl Iterator<Item = Pair> {
        self.1.cdr().elements().filter_map(Obj::as_pair)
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

    fn imports(&self) -> impl Iterator<Item = Import> {
        self.loading.get().elements().filter_map(Import::of)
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
        let value = self.next(operands, Place::Statement)?;
        ctx.hold(value)?;
        // Looking only now lets a macro stand for the `let`.
        let name = declaration.as_pair().map_or(Some(declaration), |form| {
            let operator = self.atom(form.car()).as_prim();
            (operator == Some(Prim::Let)).then(|| declaration.elements().nth(1))?
        });
        let name = name
            .and_then(Obj::as_symbol)
            .ok_or_else(|| ctx.raise(c"export needs a let or a name"))?;
        exports.set_cdr(ctx.store_entry(exports.cdr(), name, value)?);
        Ok(value)
    }

    /// `import`, which also binds the module to the last part of its name.
    #[inline(never)]
    pub(super) fn import(&mut self, operands: &mut Operands) -> Result<Obj> {
        let ctx = self.ctx;
        let spec = ctx.unquoted(operands.next(ctx)?);
        let (spec, name) = ctx.with_name(spec, |spec| {
            if spec.split(|byte| b"/\\".contains(byte)).any(|part| part == b"..") {
                return Err(
                    ctx.raise(c"import: '..' path components are not allowed in import specifiers")
                );
            }
            let stem =
                EXTENSIONS.iter().find_map(|ending| spec.strip_suffix(*ending)).unwrap_or(spec);
            let name =
                ctx.intern(stem.rsplit(|byte| b"/\\.".contains(byte)).next().unwrap_or(stem))?;
            Ok((ctx.string(spec)?, name))
        })?;
        ctx.hold(spec.obj())?;
        let modules = &ctx.edition.modules;
        let importer = modules.imports().next().and_then(|import| import.id().as_symbol());
        let importer = importer.map_or(Obj::nil(), |id| id.name().obj());
        let id = match modules.loader.get().as_pair() {
            Some(loader) => ctx.call_loader(loader.car(), &[spec.obj(), importer])?,
            None => Obj::nil(),
        };
        let table = if ctx.holds(id) {
            ctx.load(ctx.with_name(id, |id| ctx.intern(id))?, spec, name)?
        } else if let Found::Entry(entry) = ctx.search(modules.defined.get(), name.obj()) {
            entry.cdr()
        } else {
            return Err(ctx.complain("could not resolve module", spec, None));
        };
        ctx.set_global(name, table).map(|()| table)
    }
}

impl Context {
    /// Lends out the bytes of a string or of a symbol's name.
    #[inline(never)]
    fn with_name<T>(&self, name: Obj, body: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let text = name.as_symbol().map(Symbol::name).or(name.as_text());
        let text = text.ok_or_else(|| self.wrong_type(Type::String, name))?;
        let mut buffer = [0; MAX_NAME + 1];
        let len = buffer.iter_mut().zip(text.bytes()).map(|(slot, byte)| *slot = byte).count();
        if len > MAX_NAME { Err(self.raise(c"module name too long")) } else { body(&buffer[..len]) }
    }

    /// Adds `(key . value)` to the front of a list.
    fn prepend(&self, list: Obj, key: Obj, value: Obj) -> Result<Obj> {
        Ok(self.cons(self.cons(key, value)?.obj(), list)?.obj())
    }

    /// Binds a global to a module's table, so that a failure of the import in progress undoes it.
    fn define_module(&self, name: Symbol, table: Obj) -> Result<()> {
        let modules = &self.edition.modules;
        self.hold(table)?;
        if let Some(import) = modules.imports().next() {
            let undo = self.prepend(import.1.cdr(), name.obj(), name.global().cdr())?;
            self.hold(undo)?;
            modules.defined.set(self.prepend(modules.defined.get(), name.obj(), table)?);
            import.1.set_cdr(undo);
        } else {
            modules.defined.set(self.store_entry(modules.defined.get(), name, table)?);
        }
        self.set_global(name, table)
    }

    fn call_loader(&self, function: Obj, args: &[Obj]) -> Result<Obj> {
        let top = self.stack.top();
        core::iter::once(&function).chain(args).try_for_each(|&obj| self.hold(obj).map(drop))?;
        let result = self.settle(self.apply_list(self.list_from(top)?), top)?;
        self.stack.truncate(top);
        Ok(result)
    }

    /// The table of the module `id`, which is evaluated now unless it has been.
    fn load(&self, id: Symbol, spec: Text, name: Symbol) -> Result<Obj> {
        let modules = &self.edition.modules;
        if let Found::Entry(entry) = self.search(modules.loaded.get(), id.obj()) {
            return Ok(entry.cdr());
        }
        if modules.imports().any(|import| import.id() == id.obj()) {
            return Err(self.complain("cyclic import detected for module", spec, Some(id)));
        }
        let (slot, outer) = (self.stack.top(), modules.loading.get());
        let state = self.cons(self.number(Number::Integer(slot as i64))?, Obj::nil())?;
        modules.loading.set(self.prepend(outer, id.obj(), state.obj())?);
        let table = self.run_module(id, name, state).and_then(|table| {
            modules.loaded.set(self.prepend(modules.loaded.get(), id.obj(), table)?);
            Ok(table)
        });
        match table {
            Ok(_) => modules.loading.set(outer),
            Err(_) => self.abandon_imports(slot),
        }
        table
    }

    /// Evaluates a module's forms at top level. Its table is what it exports there; failing that,
    /// the module called `name` that it defines, or else the last one.
    fn run_module(&self, id: Symbol, name: Symbol, state: Pair) -> Result<Obj> {
        let exports = self.cons(Obj::nil(), Obj::nil())?;
        self.hold(exports.obj())?;
        let load = self.cdr(self.edition.modules.loader.get())?;
        let forms = self.call_loader(load, &[id.name().obj()])?;
        let forms = &mut Operands::new(forms, self.hold(forms)?);
        let mut scope = Scope::new(self, Env::empty(), self.hold(Obj::nil())?);
        scope.exports = Some(exports);
        while !forms.is_empty() {
            scope.operand(forms)?;
        }
        let defined = || Import(state, state).undo().map(Pair::car);
        let chosen = defined().find(|&it| it == name.obj()).or(defined().next());
        Ok(match chosen.map(|it| self.search(self.edition.modules.defined.get(), it)) {
            Some(Found::Entry(entry)) if exports.cdr().is_nil() => entry.cdr(),
            _ => exports.cdr(),
        })
    }

    /// Undoes the imports that the stack, at height `top`, is no longer inside.
    #[inline(never)]
    pub(crate) fn abandon_imports(&self, top: usize) {
        let modules = &self.edition.modules;
        while let Some(pending) = modules.loading.get().as_pair()
            && let Some(import) = Import::of(pending.car()).filter(|import| import.slot() >= top)
        {
            for replaced in import.undo() {
                replaced.car().as_symbol().inspect(|&name| self.store_global(name, replaced.cdr()));
                if let Found::Entry(entry) = self.search(modules.defined.get(), replaced.car()) {
                    // No name finds it now.
                    entry.set_car(Obj::nil());
                }
            }
            modules.loading.set(pending.cdr());
        }
    }

    /// Raises `PROBLEM 'SPEC'`, followed for a cycle by the modules in it, from `start` on.
    #[cold]
    #[inline(never)]
    fn complain(&self, problem: &str, spec: Text, start: Option<Symbol>) -> Raised {
        let mut message = Message::<512>::new(problem);
        message.push_str(" '");
        message.push(spec.bytes());
        message.push_str("'");
        if let Some(start) = start {
            let ids =
                || self.edition.modules.imports().filter_map(|import| import.id().as_symbol());
            let depth = ids().position(|id| id == start).unwrap_or(0);
            message.push_str(": ");
            for id in (0..=depth).rev().filter_map(|index| ids().nth(index)) {
                message.push(id.name().bytes());
                message.push_str(" -> ");
            }
            message.push(start.name().bytes());
        }
        self.raise(message.as_c_str())
    }
}
