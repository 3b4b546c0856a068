//! Marking the symbols, and remembering the marks of the program.
//!
//! The *program* is every symbol, with the primitives, the C functions and the source of the
//! functions and macros that globals hold. In a small arena it is most of what is alive, and it seldom
//! changes. The *snapshot* is a copy of the bitmap with just the program marked, from which the next
//! collection can start. It is a cache.
//!
//! It stays good for as long as no pair in it is written and the globals hold the same source. So a
//! collection that starts from it frees exactly what any other would.

use core::cell::Cell;

use super::{BITS, Bitmap, Heap, rounded_up};
use crate::object::{CELL_BYTES, Function, Obj, Pair, Symbol, Type, Word, word};
use crate::platform::IS_SMALLEST;

/// A collection that finds the program changed adds this much doubt, and any other takes one away.
/// There is no snapshot while there is more than `MAX_DOUBT`.
const DOUBT_PER_CHANGE: u8 = 3;
const MAX_DOUBT: u8 = 10;

pub(super) struct Snapshot {
    /// The block for the copy, or null.
    block: Cell<Word>,
    /// The words of the copy, or zero if it is not good.
    words: Cell<u32>,
    /// A hash of where the globals' source lies. If two are equal by chance, some garbage is kept.
    fingerprint: Cell<u32>,
    /// The cells of the program, or zero if no snapshot can be taken of it.
    cells: Cell<u32>,
    doubt: Cell<u8>,
    /// Set when marking meets a closure, a foreign pointer or an uninterned symbol. What those keep
    /// alive can change unseen.
    pub(super) has_met_state: Cell<bool>,
}

impl Snapshot {
    pub(super) fn new() -> Self {
        Self {
            block: Cell::new(word(0)),
            words: Cell::new(0),
            fingerprint: Cell::new(0),
            cells: Cell::new(0),
            doubt: Cell::new(0),
            has_met_state: Cell::new(false),
        }
    }

    /// So many words of the copy.
    #[inline(always)]
    fn bitmap(&self, words: usize) -> Bitmap<'_> {
        // SAFETY: callers ask for words only if there is a block, which has the whole bitmap's.
        Bitmap(unsafe { core::slice::from_raw_parts(self.block.get().cast(), words) })
    }
}

#[inline(always)]
fn symbols(list: Obj) -> impl Iterator<Item = Symbol> {
    // SAFETY: the list has only symbols.
    list.elements().map(|symbol| unsafe { Symbol::assume(symbol) })
}

/// The part of a global's value that belongs to the program, or nil.
#[cfg_attr(not(fe_small), inline(always))]
fn source_of(symbol: Symbol) -> Obj {
    let value = symbol.global().cdr();
    match value.as_closure(Type::Func).or_else(|| value.as_closure(Type::Macro)) {
        Some(closure) => closure.definition(),
        None if value.is(Type::Prim) || matches!(value.as_function(), Some(Function::C(_))) => {
            value
        }
        None => Obj::nil(),
    }
}

#[inline(never)]
fn copy(from: Bitmap<'_>, to: Bitmap<'_>) {
    to.0.iter().zip(from.0).for_each(|(to, from)| to.set(from.get()));
}

impl Heap {
    /// Marks the list of all symbols, and their values. Nothing else may have been marked yet.
    pub(crate) fn mark_symbols(&self, list: Obj) {
        if IS_SMALLEST {
            return self.mark(list);
        }
        let snapshot = &self.snapshot;
        let has_block = !snapshot.block.get().is_null();
        loop {
            let is_good = snapshot.words.get() != 0;
            if is_good {
                copy(snapshot.bitmap(self.bitmap().0.len()), self.bitmap());
            } else {
                self.mark_program(list, has_block);
            }
            let fingerprint = self.mark_values(list);
            let is_same = snapshot.fingerprint.replace(fingerprint) == fingerprint;
            if is_same || !is_good {
                let is_stable = is_same && is_good == has_block;
                let doubt = snapshot.doubt.get();
                snapshot.doubt.set(if is_stable {
                    doubt.saturating_sub(1)
                } else {
                    doubt.min(MAX_DOUBT) + DOUBT_PER_CHANGE
                });
                return self.keep(snapshot.block.get(), self.snapshot_cells());
            }
            // The snapshot was of another program.
            snapshot.words.set(0);
            self.bitmap().clear(0, self.count());
            self.clear_queue();
        }
    }

    /// Marks the value of each global, and gives the fingerprint.
    fn mark_values(&self, list: Obj) -> u32 {
        symbols(list).fold(0, |hash: u32, symbol| {
            let (value, source) = (symbol.global().cdr(), source_of(symbol));
            // The fingerprint is only a hash, so safety must not rest on `source` having been marked.
            match value.as_closure(Type::Func).filter(|_| !cfg!(fe_small)) {
                Some(func) => self.mark_func(func),
                None if !cfg!(fe_small) && (value == source || value.is_lone_number()) => {
                    self.mark_leaf(value)
                }
                None => self.mark(value),
            }
            hash.wrapping_mul(9).wrapping_add(source.as_ptr().addr() as u32)
        })
    }

    /// Marks the program, and takes a snapshot if there is a block for one.
    fn mark_program(&self, list: Obj, has_block: bool) {
        let (snapshot, marks) = (&self.snapshot, self.bitmap());
        self.mark_names(list);
        if !cfg!(fe_small) && !has_block && snapshot.doubt.get() > MAX_DOUBT {
            return;
        }
        snapshot.has_met_state.set(false);
        symbols(list).for_each(|symbol| self.mark(source_of(symbol)));
        let is_fixed = !snapshot.has_met_state.get();
        let words = if is_fixed && has_block { marks.0.len() } else { 0 };
        snapshot.words.set(words as u32);
        if words != 0 {
            copy(marks, snapshot.bitmap(words));
        }
        // A program that is a small part of the heap is marked too seldom to matter.
        let least = if self.is_stressed() { 0 } else { self.count / 16 };
        let is_wanted = is_fixed && self.survivors.get() >= least;
        let count = || marks.0.iter().map(|word| word.get().count_ones()).sum();
        let cells = if is_wanted { count() } else { 0 };
        snapshot.cells.set(if cells >= least { cells } else { 0 });
    }

    /// Must come before any write to a pair that may be source code.
    #[inline(always)]
    pub(crate) fn note_write(&self, pair: Pair) {
        let words = self.snapshot.words.get() as usize;
        if !IS_SMALLEST
            && words != 0
            && self.snapshot.bitmap(words).get(self.index_of(pair.obj().as_ptr()))
        {
            self.snapshot.words.set(0);
        }
    }

    /// The cells that the snapshot takes.
    pub(crate) fn snapshot_cells(&self) -> usize {
        if IS_SMALLEST || self.snapshot.block.get().is_null() { 0 } else { self.bitmap_cells() }
    }

    fn bitmap_cells(&self) -> usize {
        rounded_up(self.count(), BITS * CELL_BYTES / size_of::<usize>())
    }

    /// After a collection that has left `spare` cells more than were needed: finds a block for the
    /// snapshot, or gives that up. It pays if it saves a larger share of marking than it takes of the
    /// free cells.
    pub(crate) fn review_snapshot(&self, spare: Option<usize>) {
        if IS_SMALLEST {
            return;
        }
        let (snapshot, cells, held) = (&self.snapshot, self.bitmap_cells(), self.snapshot_cells());
        let per_program = self.survivors.get().checked_div(snapshot.cells.get());
        let pays = spare.zip(per_program).is_some_and(|(spare, per_program)| {
            spare + 2 * held > cells * (per_program as usize + 2)
                && snapshot.doubt.get() <= MAX_DOUBT
        });
        if pays && held == 0 {
            snapshot.block.set(self.take_block(cells).unwrap_or_default());
        } else if !pays && held != 0 {
            snapshot.words.set(0);
            // SAFETY: the block is ours, and must not be left looking like foreign pointers.
            unsafe { snapshot.block.replace(word(0)).write_bytes(0, cells) };
        }
    }
}
