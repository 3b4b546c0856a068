//! `get` and `put`. A table, a module's included, is an association list with symbols for keys.

use super::{Operands, Prim, Scope};
use crate::context::Context;
use crate::error::Result;
use crate::object::{Obj, Pair, Symbol};

/// What a search of a table finds.
pub(crate) enum Found {
    Entry(Pair),
    /// No such key. This is the table's last pair, if it has any.
    Nothing(Option<Pair>),
    /// Something other than a table, which a circular list is too.
    NoTable,
}

impl Context {
    pub(crate) fn search(&self, table: Obj, key: Obj) -> Found {
        let (mut last, mut end) = (None, table);
        for pair in table.pairs().take(self.heap.count()) {
            match pair.car().as_pair() {
                Some(entry) if entry.car() == key => return Found::Entry(entry),
                Some(_) => (last, end) = (Some(pair), pair.cdr()),
                None => return Found::NoTable,
            }
        }
        if end.is_nil() { Found::Nothing(last) } else { Found::NoTable }
    }

    /// Sets `key` in a rooted table, and gives the table: a new one if it was empty.
    pub(super) fn store_entry(&self, table: Obj, key: Symbol, value: Obj) -> Result<Obj> {
        let added = self.cons(self.cons(key.obj(), value)?.obj(), Obj::nil())?.obj();
        let (pair, cdr) = match self.search(table, key.obj()) {
            Found::Entry(entry) => (entry, value),
            Found::Nothing(Some(last)) => (last, added),
            Found::Nothing(None) => return Ok(added),
            Found::NoTable => return Err(self.raise(c"expected an association list")),
        };
        self.will_write(pair);
        pair.set_cdr(cdr);
        Ok(table)
    }

    /// An operand that is not evaluated, without the quote that it may have all the same.
    pub(crate) fn unquoted(&self, operand: Obj) -> Obj {
        let is_quote = |head: Obj| head.as_symbol().is_some_and(|name| name.name().is(b"quote"));
        let quoted = operand.as_pair().filter(|form| is_quote(form.car()));
        quoted.and_then(|form| form.cdr().as_pair()).map_or(operand, Pair::car)
    }

    fn get(&self, table: Obj, key: Symbol) -> Result<Obj> {
        let name = key.name();
        match (self.search(table, key.obj()), table.as_pair()) {
            (Found::Entry(entry), _) => Ok(entry.cdr()),
            (Found::Nothing(_), _) => Ok(Obj::nil()),
            (_, Some(pair)) if name.is(b"head") || name.is(b"first") => Ok(pair.car()),
            (_, Some(pair)) if name.is(b"tail") || name.is(b"rest") => Ok(pair.cdr()),
            (_, Some(_)) => {
                Err(self.raise(c"Only .head, .first, .tail, and .rest are valid on pairs"))
            }
            _ => Err(self.raise(c"property access is only supported on maps/modules and pairs")),
        }
    }
}

impl Scope<'_> {
    /// `get` or `put`, whose first operand gave `table`.
    #[inline(never)]
    pub(super) fn access(
        &mut self,
        prim: Prim,
        table: Obj,
        operands: &mut Operands,
    ) -> Result<Obj> {
        let ctx = self.ctx;
        let key = ctx.expect_symbol(ctx.unquoted(operands.next(ctx)?))?;
        if prim == Prim::Get {
            return ctx.get(table, key);
        }
        ctx.hold(table)?;
        ctx.hold(key.obj())?;
        let value = self.operand(operands)?;
        ctx.hold(value)?;
        ctx.store_entry(ctx.expect_pair(table)?.obj(), key, value).map(|_| value)
    }
}
