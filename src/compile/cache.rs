//! The owner of compiled code.
//!
//! Every pair that a unit was compiled from is *watched*, and a write to one drops the units that
//! may have it in their source. So are the parts of a symbol whose meaning a unit takes for granted,
//! and a change to one of those drops every unit. A unit does not keep its source alive, and goes
//! when that does.

use core::cell::Cell;
use core::ptr;

use super::link::cut_links;
use super::unit::{Header, Key, Unit};
use crate::heap::{BITS, Bitmap, Heap};
use crate::object::{CELL_BYTES, Obj, Pair, Profile, Word};
use crate::runtime::Runtime;
use crate::stack::Link;

const SEEN_BITS: usize = 1024;
const BOXES: usize = 16;

/// The start of the cache's own block. The bitmap of watched cells follows, and then the buckets.
#[repr(C)]
struct Tables {
    /// The clauses of `if` that the walker has come to. Many share a bit, which only costs code.
    seen: [Cell<usize>; SEEN_BITS / BITS],
    /// The boxes made for numbers lately. A number that is stored many times is then boxed once, as
    /// it is in the walker.
    boxes: [Cell<Obj>; BOXES],
    /// The link that the collector marked last. A deep recursion has the same one many times.
    marked: Cell<Link>,
    buckets: usize,
}

pub(super) struct Cache {
    /// Null until something is hot, and whenever memory is short.
    tables: Cell<*const Tables>,
    /// The words in the bitmap of watched cells; zero without tables.
    watched_words: Cell<u32>,
    /// The cells of the tables and of all valid units.
    cells: Cell<u32>,
    /// How often a unit has been dropped while its source was alive.
    drops: Cell<u32>,
}

impl Cache {
    pub(super) fn new() -> Self {
        Self {
            tables: Cell::new(ptr::null()),
            watched_words: Cell::new(0),
            cells: Cell::new(0),
            drops: Cell::new(0),
        }
    }

    pub(super) fn cells(&self) -> usize {
        self.cells.get() as usize
    }

    pub(super) fn drops(&self) -> u32 {
        self.drops.get()
    }

    #[inline(always)]
    fn tables(&self) -> Option<&Tables> {
        // SAFETY: the block is kept for as long as this points at it.
        unsafe { self.tables.get().as_ref() }
    }

    pub(super) fn is_open(&self) -> bool {
        self.tables().is_some()
    }

    fn bucket_count(heap: &Heap) -> usize {
        (heap.count() / 256).next_power_of_two().clamp(8, 1024)
    }

    pub(super) fn table_cells(heap: &Heap) -> usize {
        let watched = heap.count().div_ceil(BITS) * size_of::<usize>();
        (size_of::<Tables>() + watched + Self::bucket_count(heap) * size_of::<u32>())
            .div_ceil(CELL_BYTES)
    }

    /// Makes the tables, if the heap has a block for them.
    pub(super) fn open(&self, heap: &Heap) {
        let Some(block) = self.take_block(heap, Self::table_cells(heap)) else { return };
        let tables = Tables {
            seen: [const { Cell::new(0) }; _],
            boxes: core::array::from_fn(|_| Cell::new(Obj::nil())),
            marked: Cell::new(Link::NONE),
            buckets: Self::bucket_count(heap),
        };
        // SAFETY: the block starts with room for these.
        unsafe { block.cast::<Tables>().write(tables) };
        self.tables.set(block.cast());
        self.watched_words.set(heap.count().div_ceil(BITS) as u32);
    }

    fn take_block(&self, heap: &Heap, cells: usize) -> Option<Word> {
        heap.take_block(cells).inspect(|_| self.cells.set(self.cells.get() + cells as u32))
    }

    #[inline(always)]
    pub(super) fn watched(&self) -> Bitmap<'_> {
        let words = self.tables.get().wrapping_add(1).cast();
        // SAFETY: the words follow the tables. With none, the pointer is still aligned and not null.
        Bitmap(unsafe { core::slice::from_raw_parts(words, self.watched_words.get() as usize) })
    }

    #[inline(always)]
    pub(super) fn is_watched(&self, heap: &Heap, obj: Obj) -> bool {
        self.watched().get(heap.index_of(obj.as_ptr()))
    }

    fn buckets(&self) -> &[Cell<u32>] {
        let (first, count) =
            (self.watched().0.as_ptr_range().end.addr(), self.tables().map_or(0, |it| it.buckets));
        // SAFETY: they follow the bitmap, in the same block.
        unsafe { core::slice::from_raw_parts(self.tables.get().with_addr(first).cast(), count) }
    }

    fn bucket(&self, key: Key) -> Option<&Cell<u32>> {
        let buckets = self.buckets();
        let hash = (key.head.0 ^ key.tail.0 << 1).wrapping_mul(0x9e37_79b9) >> 16;
        buckets.get(hash as usize & buckets.len().wrapping_sub(1))
    }

    #[inline(always)]
    fn clause_bit(clause: Pair) -> usize {
        clause.obj().as_ptr().addr() / CELL_BYTES % SEEN_BITS
    }

    #[inline(always)]
    pub(super) fn note_clause(&self, clause: Pair) {
        self.tables().inspect(|tables| _ = Bitmap(&tables.seen).insert(Self::clause_bit(clause)));
    }

    pub(super) fn has_seen(&self, clause: Pair) -> bool {
        self.tables().is_some_and(|tables| Bitmap(&tables.seen).get(Self::clause_bit(clause)))
    }

    /// Where the box of a number with this hash is remembered.
    ///
    /// # Safety
    ///
    /// There must be a valid unit.
    #[inline(always)]
    pub(super) unsafe fn box_for(&self, hash: u32) -> &Cell<Obj> {
        let slot = hash.wrapping_mul(0x9e37_79b9) >> (u32::BITS - BOXES.ilog2());
        // SAFETY: there are tables whenever there is a unit.
        unsafe { &(*self.tables.get()).boxes[slot as usize] }
    }

    /// Whether the collector may have yet to mark this link.
    pub(super) fn is_new_to_marking(&self, link: Link) -> bool {
        self.tables().is_none_or(|tables| tables.marked.replace(link) != link)
    }

    /// The first unit with this key that `accept` takes.
    #[inline(always)]
    pub(super) fn find(
        &self,
        heap: &Heap,
        key: Key,
        accept: impl Fn(Unit) -> bool,
    ) -> Option<Unit> {
        let mut next = self.bucket(key)?.get();
        while next != 0 {
            // SAFETY: buckets link valid units.
            let unit = unsafe { Unit::at(heap.cell(next as usize)) };
            if unit.header().key == key && accept(unit) {
                return Some(unit);
            }
            next = unit.header().next.get();
        }
        None
    }

    /// Adds a unit that is all zeros after its header, if the heap has a block for it.
    pub(super) fn insert(&self, heap: &Heap, header: Header) -> Option<Unit> {
        let (bucket, cells) = (self.bucket(header.key)?, header.cells());
        let block = self.take_block(heap, cells)?;
        if heap.index_of(block) > Profile::MAX_CELL as usize {
            self.cells.set(self.cells.get() - cells as u32);
            return None;
        }
        header.next.set(bucket.replace(heap.index_of(block) as u32));
        // SAFETY: the block has room for the header, which makes it a unit.
        unsafe {
            block.cast::<Header>().write(header);
            Some(Unit::at(block))
        }
    }

    /// Removes the units that `keep` says no to. No live link may lead into them by then.
    fn retain(&self, heap: &Heap, keep: &mut dyn FnMut(Unit) -> bool) {
        for bucket in self.buckets() {
            let mut next = bucket.take();
            while next != 0 {
                // SAFETY: buckets link valid units.
                let unit = unsafe { Unit::at(heap.cell(next as usize)) };
                let index = core::mem::replace(&mut next, unit.header().next.get());
                if keep(unit) {
                    unit.header().next.set(bucket.replace(index));
                } else {
                    self.cells.set(self.cells.get() - unit.header().cells() as u32);
                    unit.erase();
                }
            }
        }
    }

    /// Drops the units that `is_doomed` picks. The stack must be parked.
    #[inline(never)]
    pub(super) fn drop_units(&self, rt: &Runtime, is_doomed: &mut dyn FnMut(Unit) -> bool) {
        self.retain(&rt.heap, &mut |unit| {
            let is_doomed = is_doomed(unit);
            if is_doomed {
                cut_links(&rt.stack, &rt.heap, unit);
                self.drops.set(self.drops.get().wrapping_add(1));
                rt.disturb();
            }
            !is_doomed
        });
    }

    /// Before a watched cell changes: drops every unit, or those that may have it in their source.
    #[cold]
    #[inline(never)]
    pub(super) fn invalidate(&self, rt: &Runtime, obj: Obj, all: bool) {
        let index = rt.heap.index_of(obj.as_ptr());
        self.watched().remove(index);
        self.drop_units(rt, &mut |unit| {
            let (first, last) = unit.header().source.get();
            all || (first..=last).contains(&(index as u32))
        });
    }

    /// Drops every unit, and the tables too.
    pub(super) fn close(&self, rt: &Runtime) {
        self.drop_units(rt, &mut |_| true);
        if let Some(block) = ptr::NonNull::new(self.tables.replace(ptr::null()).cast_mut() as Word)
        {
            // SAFETY: the block is ours, and nothing refers to it any more.
            unsafe { block.write_bytes(0, self.cells.take() as usize) };
        }
        self.watched_words.set(0);
    }

    /// After marking: keeps the units whose source is alive, and removes the others.
    pub(super) fn sweep(&self, heap: &Heap) {
        let Some(tables) = self.tables() else { return };
        tables.boxes.iter().for_each(|entry| entry.set(Obj::nil()));
        heap.retain_marked(self.watched());
        heap.keep(self.tables.get().cast_mut().cast(), Self::table_cells(heap));
        self.retain(heap, &mut |unit| {
            let Header { key, age, .. } = unit.header();
            // SAFETY: nothing has been freed since the unit was last kept.
            let is_alive =
                [key.head, key.tail].iter().all(|it| heap.survives(unsafe { it.get(heap) }));
            if is_alive {
                age.set(age.get().saturating_add(1));
                heap.keep(unit.block(), unit.header().cells());
            }
            is_alive
        });
    }

    /// Once the stack has been marked.
    pub(super) fn forget_marking(&self) {
        self.tables().inspect(|tables| tables.marked.set(Link::NONE));
    }
}
