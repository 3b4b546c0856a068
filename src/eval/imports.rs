//! `import`.
//!
//! The kernel opens no files. The host supplies a *loader*, which is two functions of strings:
//!
//! - `(find NAME IMPORTER)` gives the module's *id*, a name of the host's choosing, or nil.
//!   `IMPORTER` is the id of the source that is running, or nil.
//! - `(load ID)` gives the module's forms as a list, or false if there is no such module.

use super::modules::Pending;
use super::tables::Found;
use super::{Operands, Scope};
use crate::context::Context;
use crate::error::{Message, Raised, Result};
use crate::object::{Env, Obj, Symbol, Text};

/// The endings that a module's name may have, which are no part of the symbols that it is bound to.
pub(crate) const EXTENSIONS: [&str; 2] = [".fe2025", ".fe"];

/// The parts of a module's name, which slashes divide. Dots do if it has no slash and no ending.
pub(crate) fn name_parts(name: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    let stem = EXTENSIONS.iter().find_map(|it| name.strip_suffix(it.as_bytes())).unwrap_or(name);
    let is_path = stem.len() < name.len() || stem.iter().any(is_slash);
    stem.split(move |byte| if is_path { is_slash(byte) } else { *byte == b'.' })
        .filter(|part| !matches!(*part, [] | b"."))
}

fn is_slash(byte: &u8) -> bool {
    matches!(byte, b'/' | b'\\')
}

/// A module to import, or a package on the way to one. Its objects are rooted.
struct Request {
    name: Text,
    /// The symbols that it is bound under: a global, and then the keys of tables inside that.
    path: Obj,
    last: Symbol,
    is_package: bool,
}

impl Scope<'_> {
    /// `import`. For `a.b`, it first imports the package `a` if there is a module of that name.
    #[inline(never)]
    pub(super) fn import(&mut self, operands: &mut Operands) -> Result<Obj> {
        let ctx = self.ctx;
        let name = ctx.unquoted(operands.next(ctx)?);
        ctx.hold(name)?;
        let (top, mut depth) = (ctx.stack.top(), 0);
        loop {
            ctx.stack.truncate(top);
            depth += 1;
            let request = ctx.with_name(name, |name| ctx.request(name, depth))?;
            let table = ctx.fetch(&request)?;
            if !request.is_package {
                let table = table.or_else(|| ctx.defined_module(request.last));
                let table = table.ok_or_else(|| ctx.unresolved(request.name))?;
                return ctx.bind_module(request.path, table).map(|()| table);
            }
            if let Some(package) = table.filter(|table| !table.is_nil()) {
                ctx.bind_module(request.path, package)?;
            }
        }
    }
}

impl Context {
    /// The request for the first `depth` parts of a name. One that starts with a dot has no
    /// packages.
    fn request(&self, name: &[u8], depth: usize) -> Result<Request> {
        if name.split(is_slash).any(|part| part == b"..") {
            return Err(
                self.raise(c"import: '..' path components are not allowed in import specifiers")
            );
        }
        let is_relative = name.starts_with(b".");
        let package = name_parts(name).nth(depth).filter(|_| !is_relative);
        // A package's name ends at the separator before its next part.
        let end =
            package.map_or(name.len(), |next| next.as_ptr().addr() - name.as_ptr().addr() - 1);
        let text = self.string(name.get(..end).unwrap_or(name))?;
        self.hold(text.obj())?;

        let beyond = if is_relative { 0 } else { name_parts(name).skip(depth).count() };
        let (root, mut path, mut last) = (self.hold(Obj::nil())?, Obj::nil(), None);
        for part in name_parts(name).rev().skip(beyond).take(depth) {
            let symbol = self.intern(part)?;
            path = self.cons(symbol.obj(), path)?.obj();
            root.set(path);
            last.get_or_insert(symbol);
        }
        let last = last.ok_or_else(|| self.unresolved(text))?;
        Ok(Request { name: text, path, last, is_package: package.is_some() })
    }

    /// The table of a module that the loader has, which is evaluated now unless it has been.
    fn fetch(&self, request: &Request) -> Result<Option<Obj>> {
        let modules = &self.edition.modules;
        let Some(loader) = modules.loader.get().as_pair() else { return Ok(None) };
        self.hold(loader.obj())?;
        let importer = modules.pending().next().map_or(Obj::nil(), |source| source.id);
        let id = self.call_loader(loader.car(), &[request.name.obj(), importer])?;
        if id.as_text().is_none() {
            return Ok(None);
        }
        let mut loaded = modules.loaded.get().elements().filter_map(Obj::as_pair);
        if let Some(entry) = loaded.find(|entry| entry.car().equals(id)) {
            return Ok(Some(entry.cdr()));
        }
        if let Some(depth) = modules.pending().position(|source| source.id.equals(id)) {
            // A package may import its own modules.
            return if request.is_package {
                Ok(None)
            } else {
                Err(self.cycle(request.name, depth))
            };
        }
        let forms = self.call_loader(loader.cdr(), &[id])?;
        if forms == Obj::boolean(false) {
            return Ok(None);
        }
        let slot = self.stack.top();
        let outer = self.begin_source(id, Some(slot))?;
        let table = self.run_module(forms, request.last).and_then(|table| {
            modules.loaded.set(self.prepend(modules.loaded.get(), id, table)?);
            Ok(table)
        });
        match table {
            Ok(_) => modules.end_source(outer),
            Err(_) => self.abandon_imports(slot),
        }
        table.map(Some)
    }

    /// Calls one of the loader's functions with rooted arguments, and holds its result.
    fn call_loader(&self, function: Obj, args: &[Obj]) -> Result<Obj> {
        let top = self.stack.top();
        core::iter::once(&function).chain(args).try_for_each(|&obj| self.hold(obj).map(drop))?;
        let result = self.settle(self.apply_list(self.list_from(top)?), top)?;
        self.stack.truncate(top);
        self.hold(result).map(|_| result)
    }

    /// Evaluates a module's forms at top level. Its table is what it exports there; failing that,
    /// the module called `name` that it defines, or else the last one.
    fn run_module(&self, forms: Obj, name: Symbol) -> Result<Obj> {
        let exports = self.cons(Obj::nil(), Obj::nil())?;
        self.hold(exports.obj())?;
        let forms = &mut Operands::new(forms, self.hold(forms)?);
        let mut scope = Scope::new(self, Env::empty(), self.hold(Obj::nil())?);
        scope.exports = Some(exports);
        scope.enclose(forms.rest, exports)?;
        while !forms.is_empty() {
            scope.operand(forms)?;
        }
        let import = self.edition.modules.pending().next();
        let defined = || import.into_iter().flat_map(Pending::replaced).map(|(name, _)| name);
        let chosen = defined().find(|&it| it == name).or(defined().next());
        let table =
            chosen.filter(|_| exports.cdr().is_nil()).and_then(|it| self.defined_module(it));
        Ok(table.unwrap_or(exports.cdr()))
    }

    /// Makes a module's table the value at the end of a request's path.
    fn bind_module(&self, path: Obj, table: Obj) -> Result<()> {
        self.hold(table)?;
        let global = self.expect_symbol(self.car(path)?)?;
        self.set_global(global, self.nest(global.global().cdr(), self.cdr(path)?, table)?)
    }

    /// `package` with `table` under these keys. Anything on the way that is no table is replaced.
    fn nest(&self, package: Obj, keys: Obj, table: Obj) -> Result<Obj> {
        let Some(keys) = keys.as_pair() else { return Ok(table) };
        self.check_depth()?;
        let (package, inner) = match self.search(package, keys.car()) {
            Found::Entry(entry) => (package, entry.cdr()),
            Found::Nothing(_) => (package, Obj::nil()),
            Found::NoTable => (Obj::nil(), Obj::nil()),
        };
        self.hold(package)?;
        let inner = self.nest(inner, keys.cdr(), table)?;
        self.store_entry(package, self.expect_symbol(keys.car())?, inner)
    }

    #[cold]
    #[inline(never)]
    fn unresolved(&self, name: Text) -> Raised {
        let mut message = Message::<320>::new("could not resolve module '");
        message.push(name.bytes());
        message.push_str("'");
        self.raise(message.as_c_str())
    }

    /// Names the sources in a cycle, which starts `depth` of them out from the innermost.
    #[cold]
    #[inline(never)]
    fn cycle(&self, name: Text, depth: usize) -> Raised {
        let mut message = Message::<1024>::new("cyclic import detected for module '");
        message.push(name.bytes());
        for (step, index) in (0..=depth).rev().chain([depth]).enumerate() {
            message.push_str(if step == 0 { "': " } else { " -> " });
            let id = self.edition.modules.pending().nth(index).and_then(|it| it.id.as_text());
            message.push(id.into_iter().flat_map(Text::bytes));
        }
        self.raise(message.as_c_str())
    }
}
