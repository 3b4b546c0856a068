//! Interning, and the global bindings that symbols carry.

use core::cell::Cell as Var;

use crate::context::Context;
use crate::error::{Message, Raised, Result};
use crate::heap::Heap;
use crate::object::{CELL_BYTES, Cell, Chunk, Obj, Symbol, Word, word};

/// A heap smaller than this has no cells to spare for an index, and too few symbols to need one.
const MIN_INDEXED_CELLS: usize = 512;
const MIN_INDEX_SLOTS: usize = 128;

/// A slot holds a cell's index above two zero bits, so that none looks like a tag. Cell 0 is the
/// name of the first symbol, which leaves zero to mean empty.
const SLOT_SHIFT: u32 = 2;

pub(crate) struct Symbols {
    /// Every symbol, newest first.
    list: Var<Obj>,
    /// A hash table over the list. It is a cache: without it the list is searched.
    index: Var<Word>,
    /// The slots in the index, a power of two; zero if there is none.
    slots: Var<u32>,
    count: Var<u32>,
    /// Whether assigning to a protected symbol is an error.
    protection: Var<bool>,
    /// Whether the heap has lacked a block for the index since the last collection.
    refused: Var<bool>,
}

fn hash(chunks: impl Iterator<Item = Chunk>) -> usize {
    const MULTIPLIER: usize = 0x9e37_79b9_7f4a_7c15_u64 as usize;
    let mix = |hash: usize| (hash ^ hash >> (usize::BITS / 2)).wrapping_mul(MULTIPLIER);
    mix(chunks.fold(0, |hash, chunk| mix(hash ^ chunk.bits()))).swap_bytes()
}

impl Symbols {
    pub(crate) fn new() -> Self {
        Self {
            list: Var::new(Obj::nil()),
            index: Var::new(word(0)),
            slots: Var::new(0),
            count: Var::new(0),
            protection: Var::new(false),
            refused: Var::new(false),
        }
    }

    pub(crate) fn list(&self) -> Obj {
        self.list.get()
    }

    fn iter(&self) -> impl Iterator<Item = Symbol> {
        self.list().elements().filter_map(Obj::as_symbol)
    }

    /// The cells that the index takes.
    pub(crate) fn index_cells(&self) -> usize {
        self.slots.get() as usize * size_of::<u32>() / CELL_BYTES
    }

    pub(crate) fn mark(&self, heap: &Heap) {
        heap.mark(self.list());
        heap.keep(self.index.get(), self.index_cells());
        self.refused.set(false);
    }

    pub(crate) fn release_index(&self) {
        self.slots.set(0);
    }

    /// Drops every symbol, as the context closes.
    pub(crate) fn forget(&self) {
        self.release_index();
        self.list.set(Obj::nil());
    }

    /// The slots where a name with this hash may be, in the order to try them.
    fn probe(&self, hash: usize) -> impl Iterator<Item = &Var<u32>> {
        let (table, slots) = (self.index.get().cast::<Var<u32>>(), self.slots.get() as usize);
        // SAFETY: the index is a block of `slots` slots.
        (0..slots).map(move |step| unsafe { &*table.add(hash.wrapping_add(step) & (slots - 1)) })
    }

    fn find(&self, heap: &Heap, name: &[u8]) -> Option<Symbol> {
        let matches = |symbol: &Symbol| symbol.name().is(name);
        if self.slots.get() == 0 {
            return self.iter().find(matches);
        }
        self.probe(hash(Chunk::split(name)))
            .map(|slot| (slot.get() >> SLOT_SHIFT) as usize)
            .take_while(|&index| index != 0)
            // SAFETY: the index names symbols, which live as long as the context.
            .filter_map(|index| unsafe { Obj::from_ptr(heap.cell(index)) }.as_symbol())
            .find(matches)
    }

    fn index(&self, heap: &Heap, symbol: Symbol) {
        if let Some(slot) = self.probe(hash(symbol.name().chunks())).find(|slot| slot.get() == 0) {
            slot.set((heap.index_of(symbol.obj().as_ptr()) as u32) << SLOT_SHIFT);
        }
    }

    /// Indexes the newest symbol, in a larger table if that is due and the heap has room.
    fn index_newest(&self, heap: &Heap, symbol: Symbol) {
        let count = self.count.get() as usize + 1;
        self.count.set(count as u32);
        if count * 2 <= self.slots.get() as usize {
            return self.index(heap, symbol);
        }
        self.release_index();
        let slots = (count * 2).next_power_of_two().max(MIN_INDEX_SLOTS);
        let cells = slots * size_of::<u32>() / CELL_BYTES;
        let fits = (MIN_INDEXED_CELLS..1 << (u32::BITS - SLOT_SHIFT)).contains(&heap.count());
        if !fits || self.refused.get() || cells > heap.headroom() / 4 {
            return;
        }
        let Some(block) = heap.take_block(cells) else { return self.refused.set(true) };
        self.index.set(block);
        self.slots.set(slots as u32);
        self.iter().for_each(|symbol| self.index(heap, symbol));
    }
}

impl Context {
    /// The symbol called `name`, which must have no zero byte. Symbols are never collected.
    pub(crate) fn intern(&self, name: &[u8]) -> Result<Symbol> {
        let symbols = &self.symbols;
        if let Some(symbol) = symbols.find(&self.heap, name) {
            return Ok(symbol);
        }
        let known = symbols.list();
        let global = self.cons(self.string(name)?.obj(), Obj::nil())?;
        let symbol = self.alloc_with(Cell::symbol(global), [global.obj(); 2])?;
        let entry = self.cons(symbol, Obj::nil())?;
        if symbols.list() != known {
            // A finaliser interned something, and it may have been this very name.
            return self.intern(name);
        }
        entry.set_cdr(symbols.list.replace(entry.obj()));
        let symbol = self.expect_symbol(symbol)?;
        symbols.index_newest(&self.heap, symbol);
        Ok(symbol)
    }

    /// Turns symbol protection on or off. Compiled code has assumed the old setting.
    pub(crate) fn set_protection(&self, enabled: bool) {
        if self.symbols.protection.replace(enabled) != enabled {
            self.drop_code();
        }
    }

    /// Protects a symbol. Compiled code may have assumed that it could assign to it.
    pub(crate) fn protect(&self, name: Symbol) {
        if self.symbols.protection.get() && !name.is_protected() {
            self.drop_code();
        }
        name.protect();
    }

    /// Whether the global `name` may be assigned.
    #[inline(always)]
    pub(crate) fn is_assignable(&self, name: Symbol) -> bool {
        !(name.is_protected() && self.symbols.protection.get())
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn not_assignable(&self, name: Symbol) -> Raised {
        let mut message = Message::<128>::new("cannot rebind load-bearing primitive: ");
        message.push(name.name().bytes().take(63));
        self.raise(message.as_c_str())
    }

    /// Assigns a global, unless it is protected.
    pub(crate) fn set_global(&self, name: Symbol, value: Obj) -> Result<()> {
        if !self.is_assignable(name) {
            return Err(self.not_assignable(name));
        }
        self.store_global(name, value);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn store_global(&self, name: Symbol, value: Obj) {
        self.will_write(name.global());
        name.global().set_cdr(value);
        name.set_bound();
    }
}
