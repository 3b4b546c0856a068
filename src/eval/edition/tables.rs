//! `get` and `put`. A table, a module's included, is an association list with symbols for keys.

use super::Awaited;
use crate::eval::walker::{Flow, Next, Walker};
use crate::eval::{Evaluator, Tier};
use crate::heap::Heap;
use crate::object::{Obj, Pair, Symbol, Type};
use crate::runtime::{Result, Runtime};

/// What a search of a table finds.
pub(super) enum Found {
    Entry(Pair),
    /// No such key. This is the table's last pair, if it has any.
    Nothing(Option<Pair>),
    /// Something other than a table, which a circular list is too.
    NoTable,
}

pub(super) fn search(heap: &Heap, table: Obj, key: Obj) -> Found {
    let (mut last, mut end) = (None, table);
    for pair in table.pairs().take(heap.count()) {
        match pair.car().as_pair() {
            Some(entry) if entry.car() == key => return Found::Entry(entry),
            Some(_) => (last, end) = (Some(pair), pair.cdr()),
            None => return Found::NoTable,
        }
    }
    if end.is_nil() { Found::Nothing(last) } else { Found::NoTable }
}

/// The value under `key`, which is nil if there is none. `None` if this is no table.
pub(crate) fn entry(heap: &Heap, table: Obj, key: Obj) -> Option<Obj> {
    match search(heap, table, key) {
        Found::Entry(entry) => Some(entry.cdr()),
        Found::Nothing(_) => Some(Obj::nil()),
        Found::NoTable => None,
    }
}

/// Sets `key` in a rooted table, and gives the table: a new one if it was empty.
pub(super) fn store_entry<T: Tier>(
    ev: &Evaluator<T>,
    table: Obj,
    key: Symbol,
    value: Obj,
) -> Result<Obj> {
    let added = ev.cons(ev.cons(key.obj(), value)?.obj(), Obj::nil())?.obj();
    let (pair, cdr) = match search(&ev.heap, table, key.obj()) {
        Found::Entry(entry) => (entry, value),
        Found::Nothing(Some(last)) => (last, added),
        Found::Nothing(None) => return Ok(added),
        Found::NoTable => return Err(ev.raise(c"expected an association list")),
    };
    ev.will_write(pair);
    pair.set_cdr(cdr);
    Ok(table)
}

/// An operand that is not evaluated, without the quote that it may have all the same.
pub(crate) fn unquoted(operand: Obj) -> Obj {
    let is_quote = |head: Obj| head.as_symbol().is_some_and(|name| name.name().is(b"quote"));
    let quoted = operand.as_pair().filter(|form| is_quote(form.car()));
    quoted.and_then(|form| form.cdr().as_pair()).map_or(operand, Pair::car)
}

fn get(rt: &Runtime, table: Obj, key: Symbol) -> Result<Obj> {
    let name = key.name();
    match (entry(&rt.heap, table, key.obj()), table.as_pair()) {
        (Some(value), _) => Ok(value),
        (_, Some(pair)) if name.is(b"head") || name.is(b"first") => Ok(pair.car()),
        (_, Some(pair)) if name.is(b"tail") || name.is(b"rest") => Ok(pair.cdr()),
        (_, Some(_)) => Err(rt.raise(c"Only .head, .first, .tail, and .rest are valid on pairs")),
        _ => Err(rt.raise(c"property access is only supported on maps/modules and pairs")),
    }
}

impl<T: Tier> Walker<'_, T> {
    /// Goes on with `get` or `put`, whose first operand gave a table.
    pub(super) fn after_table(&mut self, awaited: Awaited) -> Flow {
        let (table, key) = (self.value, unquoted(self.next_operand()?));
        let name = key.as_symbol().ok_or_else(|| self.mismatch(Type::Symbol, key))?;
        if awaited == Awaited::GetTable {
            self.park();
            return Ok(self.close(get(self.ev, table, name)?));
        }
        self.set_extra_bits(3, Awaited::PutValue as usize);
        self.set_extra(2, table);
        self.set_extra(1, key);
        Ok(Next::Operand)
    }

    pub(super) fn after_put(&mut self) -> Flow<Obj> {
        let (table, key, value) = (self.expect_pair(self.extra(2))?, self.extra(1), self.value);
        self.aside(|ev| store_entry(ev, table.obj(), ev.expect_symbol(key)?, value))?;
        Ok(value)
    }
}
