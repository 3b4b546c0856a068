//! The owner of compiled code.
//!
//! Every pair that a unit was compiled from is *watched*, as is every global binding whose
//! primitive it took for granted. A write to any of them drops all units at once; what is still hot
//! is soon compiled again. A unit does not keep its source alive, and goes when that does.

use core::cell::Cell;
use core::ptr;

use super::code::{Code, Key, Unit};
use super::entry::LINKED;
use super::lower::{self, Source};
use super::path::Ref;
use super::value::Value;
use crate::config::Compile;
use crate::context::Context;
use crate::heap::{BITS, Bitmap, Heap};
use crate::object::{CELL_BYTES, Env, Obj, Pair};
use crate::stack::Entry;

const BUCKETS: usize = 32;
const BOXES: usize = 32;

/// In a heap smaller than this, hot code stays with the walker.
const MIN_HEAP_CELLS: usize = 1024;

/// Closures have 24 bits to name a unit with.
const MAX_UNIT_INDEX: usize = (1 << 24) - 1 - LINKED as usize;

/// The longest wait after a setback is two to this power, in requests to compile.
const MAX_BACKOFF: u8 = 12;

/// The start of the cache's own block. The bitmap of watched cells follows.
#[repr(C)]
struct Tables {
    buckets: [Cell<*const Code>; BUCKETS],
    /// The boxes made for numbers lately, as key and cell. A number that is stored many times is
    /// then boxed once, as it is in the walker.
    boxes: [Cell<(u32, u32)>; BOXES],
}

/// The key of an empty entry, and of a number too wide for one. No float has it.
pub(super) const NO_KEY: u32 = 0x7fff_ffff;

pub(crate) struct Tier {
    /// Null until something is compiled, and whenever memory is short.
    tables: Cell<*const Tables>,
    /// The words in the bitmap of watched cells; zero without tables.
    watched_words: Cell<u32>,
    /// The cells of the tables and of all valid units.
    cells: Cell<u32>,
    compilations: Cell<u32>,
    /// How often everything has been dropped.
    flushes: Cell<u32>,
    /// The requests to turn down before compiling again, and the power of two to wait next time.
    wait: Cell<u16>,
    backoff: Cell<u8>,
    /// Counts collections while hot code is being turned down for lack of room.
    crowded: Cell<u8>,
    pub(super) mode: Compile,
}

impl Tier {
    pub(crate) fn new(mode: Compile, heap: &Heap) -> Self {
        let least = if mode == Compile::Eager { 0 } else { MIN_HEAP_CELLS };
        let possible = (least..Ref::MAX_CELLS).contains(&heap.count())
            && Value::can_address(heap.cell(heap.count()))
            && Value::can_address(Obj::nil().as_ptr());
        Self {
            tables: Cell::new(ptr::null()),
            watched_words: Cell::new(0),
            cells: Cell::new(0),
            compilations: Cell::new(0),
            flushes: Cell::new(0),
            wait: Cell::new(0),
            backoff: Cell::new(0),
            crowded: Cell::new(0),
            mode: if possible { mode } else { Compile::Never },
        }
    }

    pub(crate) fn cells(&self) -> usize {
        self.cells.get() as usize
    }

    pub(crate) fn compilations(&self) -> usize {
        self.compilations.get() as usize
    }

    pub(super) fn flushes(&self) -> u32 {
        self.flushes.get()
    }

    fn tables(&self) -> Option<&Tables> {
        // SAFETY: the block is kept for as long as this points at it.
        unsafe { self.tables.get().as_ref() }
    }

    #[inline(always)]
    pub(super) fn watched(&self) -> Bitmap<'_> {
        let words = self.tables.get().wrapping_add(1).cast();
        // SAFETY: the words follow the tables. With none, the pointer is still aligned and not
        // null.
        Bitmap(unsafe { core::slice::from_raw_parts(words, self.watched_words.get() as usize) })
    }

    /// Where the box for the number with this key is remembered.
    ///
    /// # Safety
    ///
    /// There must be a valid unit.
    #[inline(always)]
    pub(super) unsafe fn box_for(&self, key: u32) -> &Cell<(u32, u32)> {
        let slot = key.wrapping_mul(0x9e37_79b9) >> (u32::BITS - BOXES.ilog2());
        // SAFETY: there are tables whenever there is a unit.
        unsafe { &(*self.tables.get()).boxes[slot as usize] }
    }

    /// Makes the next requests wait, for longer each time, so that hopeless code costs little.
    fn back_off(&self) {
        if self.mode != Compile::Eager {
            self.wait.set((1 << self.backoff.get()) - 1);
            self.backoff.set((self.backoff.get() + 1).min(MAX_BACKOFF));
        }
    }
}

impl Tables {
    fn cells(heap: &Heap) -> usize {
        (size_of::<Self>() + heap.count().div_ceil(BITS) * size_of::<usize>()).div_ceil(CELL_BYTES)
    }

    fn bucket(&self, key: Key) -> &Cell<*const Code> {
        &self.buckets[(key.head.bits() ^ key.tail.bits()) as usize % BUCKETS]
    }

    fn forget_boxes(&self) {
        self.boxes.iter().for_each(|entry| entry.set((NO_KEY, 0)));
    }

    /// Drops the units that `keep` says no to, and gives the cells that they took.
    fn retain(&self, keep: &mut dyn FnMut(Unit) -> bool) -> usize {
        let mut dropped = 0;
        for bucket in &self.buckets {
            for unit in chain(bucket.replace(ptr::null())) {
                if keep(unit) {
                    unit.header().next.set(bucket.replace(unit.block().cast()));
                } else {
                    dropped += unit.cells();
                    unit.erase();
                }
            }
        }
        dropped
    }
}

/// The units of a bucket. Each may be relinked or erased once it has been given.
fn chain(mut next: *const Code) -> impl Iterator<Item = Unit> {
    core::iter::from_fn(move || {
        // SAFETY: buckets link valid units.
        let unit = (!next.is_null()).then(|| unsafe { Unit::at(next.cast_mut().cast()) })?;
        next = unit.header().next.get();
        Some(unit)
    })
}

impl Context {
    /// Whether compiled code depends on what is in `pair`.
    #[inline(always)]
    pub(super) fn is_watched(&self, pair: Pair) -> bool {
        self.tier.watched().get(self.heap.index_of(pair.obj().as_ptr()))
    }

    /// Must come before any write to a pair that may be source code or a global binding.
    #[inline(always)]
    pub(crate) fn will_write(&self, pair: Pair) {
        if self.is_watched(pair) {
            self.drop_code();
        }
    }

    /// Drops every unit. Frames that are running one go on in the walker when their turn comes.
    #[cold]
    #[inline(never)]
    pub(crate) fn drop_code(&self) {
        let tier = &self.tier;
        let Some(tables) = tier.tables() else { return };
        for entry in self.stack.entries(0) {
            if let Entry::Compiled(frames) = entry {
                frames.make_stale();
            }
        }
        tier.cells.set(tier.cells.get() - tables.retain(&mut |_| false) as u32);
        tier.watched().clear(0, self.heap.count());
        tier.crowded.set(0);
        tier.flushes.set(tier.flushes.get().wrapping_add(1));
        tier.back_off();
    }

    /// Drops every unit, and the tables too.
    pub(crate) fn release_code(&self) {
        self.drop_code();
        let tier = &self.tier;
        if let Some(tables) = ptr::NonNull::new(tier.tables.replace(ptr::null()).cast_mut()) {
            // SAFETY: the block is ours, and nothing refers to it any more. Its bitmap is clear.
            unsafe { tables.write_bytes(0, 1) };
        }
        tier.watched_words.set(0);
        tier.cells.set(0);
    }

    /// After marking: keeps the units whose source is alive, and drops the others.
    pub(crate) fn sweep_code(&self) {
        let (tier, heap) = (&self.tier, &self.heap);
        let Some(tables) = tier.tables() else { return };
        heap.keep(tier.tables.get().cast_mut().cast(), Tables::cells(heap));
        tables.forget_boxes();
        let dropped = tables.retain(&mut |unit| {
            let Key { head, tail, .. } = unit.header().key;
            let alive = heap.survives(head.get(heap)) && heap.survives(tail.get(heap));
            if alive {
                heap.keep(unit.block(), unit.cells());
            }
            alive
        });
        if dropped > 0 {
            tier.cells.set(tier.cells.get() - dropped as u32);
            heap.retain_marked(tier.watched());
        }
    }

    /// After a collection: gives up code that takes more than is left free, or crowds out hot code.
    pub(crate) fn trim_code(&self) {
        /// How many collections hot code waits before the cache is emptied for it.
        const CROWDED_LIMIT: u8 = 32;

        let tier = &self.tier;
        tier.backoff.set(tier.backoff.get().saturating_sub(1));
        tier.crowded.set(tier.crowded.get().saturating_add((tier.crowded.get() > 0).into()));
        if self.heap.headroom() < tier.cells() || tier.crowded.get() > CROWDED_LIMIT {
            self.release_code();
        }
    }

    fn key_of(&self, source: Source) -> Option<Key> {
        let (head, tail, private) = match source {
            Source::Function(definition) => (definition, Obj::nil(), None),
            Source::Loop(parts, private) => (parts.test, parts.body, Some(private)),
        };
        Some(Key { head: Ref::new(&self.heap, head)?, tail: Ref::new(&self.heap, tail)?, private })
    }

    fn shape_of(&self, env: Env) -> impl Iterator<Item = Ref> {
        env.bindings().map(|binding| Ref::new(&self.heap, binding.car()).unwrap_or(Ref::NIL))
    }

    /// The unit for `source` in an environment of this shape, if there is one.
    #[inline(never)]
    pub(super) fn find_unit(&self, source: Source, env: Env) -> Option<Unit> {
        let key = self.key_of(source)?;
        chain(self.tier.tables()?.bucket(key).get()).find(|unit| {
            unit.header().key == key && unit.shape().iter().map(Cell::get).eq(self.shape_of(env))
        })
    }

    /// The same, compiled now if need be and possible. This never collects.
    pub(super) fn unit_for(&self, source: Source, env: Env) -> Option<Unit> {
        let tier = &self.tier;
        if tier.mode == Compile::Never || self.heap.is_marking() {
            return None;
        }
        self.find_unit(source, env).or_else(|| {
            if let Some(wait) = tier.wait.get().checked_sub(1) {
                tier.wait.set(wait);
                return None;
            }
            let unit = self.compile(source, env);
            if unit.is_none() {
                tier.back_off();
            }
            unit
        })
    }

    #[cold]
    #[inline(never)]
    fn compile(&self, source: Source, env: Env) -> Option<Unit> {
        let key = self.key_of(source)?;
        let (tier, heap) = (&self.tier, &self.heap);
        let shape_len = u8::try_from(env.bindings().take(256).count()).ok()?;
        let measured @ (needs, _) = lower::measure(self, source, env).ok()?;
        if tier.tables().is_none() {
            tier.tables.set(self.take_cache_block(Tables::cells(heap))?.cast());
            tier.watched_words.set(heap.count().div_ceil(BITS) as u32);
            tier.tables()?.forget_boxes();
        }
        let cells = Code::cells_for(&needs, shape_len);
        let block = self.take_cache_block(cells)?;
        let arity = if needs.variadic { Code::VARIADIC } else { needs.params + 1 };
        // SAFETY: the block has room for the header and for what was measured.
        let (unit, written) = unsafe {
            block.cast::<Code>().write(Code {
                next: Cell::new(ptr::null()),
                key,
                needs,
                shape_len,
                arity,
            });
            let unit = Unit::at(block);
            (unit, lower::write(self, source, env, measured, unit.start()))
        };
        if written.is_err() || heap.index_of(block) > MAX_UNIT_INDEX {
            tier.cells.set(tier.cells.get() - cells as u32);
            unit.erase();
            return None;
        }
        unit.shape().iter().zip(self.shape_of(env)).for_each(|(slot, name)| slot.set(name));
        unit.header().next.set(tier.tables()?.bucket(key).replace(block.cast()));
        tier.compilations.set(tier.compilations.get().wrapping_add(1));
        Some(unit)
    }

    /// A block for the cache, which may have a third of what the program's own data leaves free.
    fn take_cache_block(&self, cells: usize) -> Option<crate::object::Word> {
        let tier = &self.tier;
        if 3 * (tier.cells() + cells) > self.heap.headroom() + tier.cells() {
            tier.crowded.set(tier.crowded.get().max(1));
            return None;
        }
        let block = self.heap.take_block(cells)?;
        tier.cells.set(tier.cells.get() + cells as u32);
        Some(block)
    }
}
