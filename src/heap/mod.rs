//! The cells of an arena, and their allocation.
//!
//! Free cells form runs, and allocation bumps a pointer through one run after another. A fresh heap
//! is a single run, so opening a context touches almost none of it. Mark bits live in a bitmap
//! beside the cells: a sweep then reads the bitmap alone, and no callback can see a cell marked.
//!
//! Caches take *blocks* of adjacent cells. The sweep finds dead foreign pointers by their tag, so
//! the owner of a block must leave no such tag at the start of a cell when it lets the block go.

mod bitmap;
mod collect;
mod mark;
mod pins;
mod queue;
mod visited;

use core::cell::Cell as Var;
use core::ffi::c_void;

pub(crate) use bitmap::{BITS, Bitmap};
pub(crate) use pins::Pin;
pub(crate) use visited::Visited;

use crate::context::Context;
use crate::error::Result;
use crate::object::{CELL_BYTES, Cell, Chunk, Number, Obj, Pair, PtrKind, Text, Type, Word, word};

/// The longest run whose length fits beside the tag in its first cell on a 32-bit target.
const MAX_RUN: usize = (1 << 24) - 1;

/// What the bitmap is being used for.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Idle,
    Marking,
    Finalising,
}

pub(crate) struct Heap {
    /// The run that is being allocated from.
    next: Var<Word>,
    end: Var<Word>,
    /// The other runs. Each starts with a free cell that has its length and the next run.
    runs: Var<Word>,
    cells: Word,
    /// The bitmap, which the queue's zones follow.
    tables: *const Var<usize>,
    pins: Var<Word>,
    count: u32,
    /// The cells from here up have never been allocated.
    touched: Var<u32>,
    /// The cells in `runs`.
    listed: Var<u32>,
    /// The bits that may be set in the bitmap.
    dirty: Var<(u32, u32)>,
    /// Changes whenever the bitmap gets a new user, so that a suspended one can tell.
    generation: Var<u32>,
    /// The foreign pointers that are still to be finalised, and those that marking has reached.
    foreign: Var<u32>,
    foreign_reached: Var<u32>,
    /// The first zone of the queue that is not empty.
    first_zone: Var<u32>,
    collections: Var<u32>,
    peak: Var<u32>,
    survivors: Var<u32>,
    peak_survivors: Var<u32>,
    phase: Var<Phase>,
    stress: Var<bool>,
}

/// How a heap has been used, in cells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Usage {
    pub(crate) total: usize,
    /// Not free: reachable, or garbage not yet collected.
    pub(crate) live: usize,
    /// The most that `live` has been.
    pub(crate) peak: usize,
    /// The most that any collection has found reachable.
    pub(crate) peak_survivors: usize,
    pub(crate) collections: usize,
}

impl Heap {
    /// The size of the bitmap and the queue's zones for a heap of `bytes`, tables included.
    pub(crate) fn table_bytes(bytes: usize) -> usize {
        let cells = bytes / CELL_BYTES;
        cells.div_ceil(BITS) * size_of::<usize>() + queue::table_bytes(cells)
    }

    /// # Safety
    ///
    /// `start` must be word-aligned, and the `bytes` there must belong to the heap.
    pub(crate) unsafe fn new(start: *mut u8, bytes: usize) -> Option<Self> {
        let bytes = bytes.min((i32::MAX as usize).saturating_mul(CELL_BYTES));
        let offset =
            (start.addr() + Self::table_bytes(bytes)).next_multiple_of(CELL_BYTES) - start.addr();
        let count = bytes.checked_sub(offset)? / CELL_BYTES;
        let cells: Word = start.wrapping_add(offset).cast();
        Some(Self {
            next: Var::new(cells),
            end: Var::new(cells.wrapping_add(count)),
            runs: Var::new(word(0)),
            cells,
            tables: start.cast(),
            pins: Var::new(word(0)),
            count: count as u32,
            touched: Var::new(0),
            listed: Var::new(0),
            dirty: Var::new((0, count as u32)),
            generation: Var::new(0),
            foreign: Var::new(0),
            foreign_reached: Var::new(0),
            first_zone: Var::new(0),
            collections: Var::new(0),
            peak: Var::new(0),
            survivors: Var::new(0),
            peak_survivors: Var::new(0),
            phase: Var::new(Phase::Idle),
            stress: Var::new(false),
        })
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.count as usize
    }

    /// The position of a cell. For one outside the heap, such as nil, it is `count()` or more.
    #[inline(always)]
    pub(crate) fn index_of(&self, cell: Word) -> usize {
        cell.addr().wrapping_sub(self.cells.addr()) / CELL_BYTES
    }

    #[inline(always)]
    pub(crate) fn cell(&self, index: usize) -> Word {
        self.cells.wrapping_add(index)
    }

    #[inline(always)]
    fn bitmap(&self) -> Bitmap<'_> {
        // SAFETY: `new` set these words aside, and each is cleared before it is read.
        Bitmap(unsafe { core::slice::from_raw_parts(self.tables, self.count().div_ceil(BITS)) })
    }

    /// Clears the bitmap for a new user, and gives the generation that is that user's.
    fn claim_bitmap(&self) -> u32 {
        let (start, end) = self.dirty.replace((self.count, 0));
        self.bitmap().clear(start as usize, end as usize);
        self.generation.set(self.generation.get().wrapping_add(1));
        self.generation.get()
    }

    pub(crate) fn free(&self) -> usize {
        self.listed.get() as usize + self.run_left()
    }

    /// The cells that the last collection left free, or all of them before the first.
    pub(crate) fn headroom(&self) -> usize {
        self.count() - self.survivors.get() as usize
    }

    pub(crate) fn usage(&self) -> Usage {
        let live = self.count() - self.free();
        Usage {
            total: self.count(),
            live,
            peak: live.max(self.peak.get() as usize),
            peak_survivors: self.peak_survivors.get() as usize,
            collections: self.collections.get() as usize,
        }
    }

    pub(crate) fn foreign_count(&self) -> usize {
        self.foreign.get() as usize
    }

    pub(crate) fn is_marking(&self) -> bool {
        self.phase.get() == Phase::Marking
    }

    /// Notes that no mark callback or finaliser is running any more.
    pub(crate) fn abandon_callbacks(&self) {
        self.phase.set(Phase::Idle);
    }

    pub(crate) fn set_stress(&self, stress: bool) {
        self.stress.set(stress);
        if stress {
            self.shelve_run();
        }
    }

    fn run_left(&self) -> usize {
        (self.end.get().addr() - self.next.get().addr()) / CELL_BYTES
    }

    /// Puts free cells at the front of the list of runs.
    fn add_run(&self, start: usize, mut len: usize) {
        self.listed.set(self.listed.get() + len as u32);
        while len > 0 {
            let part = len.min(MAX_RUN);
            len -= part;
            let first = self.cell(start + len);
            // SAFETY: the cell is free.
            unsafe { first.write(Cell::atom(Type::Free, part, self.runs.replace(first))) };
        }
    }

    /// Frees a cell without waiting for a collection.
    ///
    /// # Safety
    ///
    /// The cell must be in use, and nothing may refer to it.
    pub(crate) unsafe fn give_back(&self, cell: Word) {
        self.add_run(self.index_of(cell), 1);
    }

    /// Stops allocating from the current run, and lists what is left of it.
    fn shelve_run(&self) {
        let next = self.index_of(self.next.get());
        self.touched.set(self.touched.get().max(next as u32));
        self.add_run(next, self.run_left());
        self.end.set(self.next.get());
    }

    /// Goes on to the first listed run of at least `cells` cells, if there is one.
    #[inline(never)]
    fn switch_run(&self, cells: usize) -> bool {
        self.shelve_run();
        let mut link = self.runs.as_ptr();
        // SAFETY: the list links free cells that `add_run` or the sweep wrote.
        unsafe {
            while let Some(Cell { car, cdr }) = (*link).as_ref() {
                let (first, len) = (*link, car.addr() >> 8);
                if len >= cells {
                    *link = *cdr;
                    self.listed.set(self.listed.get() - len as u32);
                    self.next.set(first);
                    self.end.set(first.add(len));
                    return true;
                }
                link = &raw mut (*first).cdr;
            }
        }
        false
    }

    /// Allocates an object if that takes no collection, and otherwise gives its content back.
    #[inline(always)]
    pub(crate) fn try_alloc(&self, content: Cell) -> core::result::Result<Obj, Cell> {
        if self.next.get() == self.end.get() && !self.next_run() {
            return Err(content);
        }
        let cell = self.next.replace(self.next.get().wrapping_add(1));
        // SAFETY: the cell was free, and now holds an object.
        unsafe {
            cell.write(content);
            Ok(Obj::from_ptr(cell))
        }
    }

    #[cold]
    #[inline(never)]
    fn next_run(&self) -> bool {
        !self.stress.get() && self.switch_run(1)
    }

    /// Takes `cells` adjacent cells, if they can be had without collecting.
    fn take_adjacent(&self, cells: usize) -> Option<Word> {
        if self.run_left() < cells && !self.switch_run(cells) {
            return None;
        }
        let first = self.next.get();
        self.next.set(first.wrapping_add(cells));
        if self.stress.get() {
            self.shelve_run();
        }
        Some(first)
    }

    /// A zeroed block for a cache, which must `keep` it at each collection. This never collects.
    pub(crate) fn take_block(&self, cells: usize) -> Option<Word> {
        let block = self.take_adjacent(cells)?;
        // SAFETY: the cells are ours now.
        unsafe { block.write_bytes(0, cells) };
        Some(block)
    }
}

impl Context {
    /// Allocates an object that refers to no objects but `parts`, which survive any collection.
    #[inline(always)]
    pub(crate) fn alloc_with(&self, content: Cell, parts: [Obj; 2]) -> Result<Obj> {
        self.heap
            .try_alloc(content)
            .or_else(|content| self.collect_and_alloc(content, parts[0], parts[1]))
    }

    /// Allocates an object whose parts, if it has any, are rooted.
    #[inline(always)]
    pub(crate) fn alloc(&self, content: Cell) -> Result<Obj> {
        self.alloc_with(content, [Obj::nil(); 2])
    }

    #[inline(always)]
    pub(crate) fn cons(&self, car: Obj, cdr: Obj) -> Result<Pair> {
        let obj = self.alloc_with(Cell::pair(car, cdr), [car, cdr])?;
        // SAFETY: it was just made one.
        Ok(unsafe { Pair::assume(obj) })
    }

    #[inline(always)]
    pub(crate) fn number(&self, number: Number) -> Result<Obj> {
        let overflow = number.overflow().map_or(Ok(Obj::nil()), |cell| self.alloc(cell))?;
        self.alloc_with(number.cell(overflow), [overflow; 2])
    }

    /// A string of `chunk` followed by `rest`.
    #[inline]
    pub(crate) fn text(&self, chunk: Chunk, rest: Option<Text>) -> Result<Text> {
        let obj =
            self.alloc_with(Cell::text(chunk, rest), [rest.map_or(Obj::nil(), Text::obj); 2])?;
        // SAFETY: it was just made one.
        Ok(unsafe { Text::assume(obj) })
    }

    /// A string of `bytes`, none of which may be zero.
    pub(crate) fn string(&self, bytes: &[u8]) -> Result<Text> {
        let mut chunks = Chunk::split(bytes).rev();
        let last = self.text(chunks.next().unwrap_or_default(), None)?;
        chunks.try_fold(last, |rest, chunk| self.text(chunk, Some(rest)))
    }

    /// A foreign pointer, which will be finalised exactly once.
    pub(crate) fn foreign(&self, kind: PtrKind, pointer: *mut c_void) -> Result<Obj> {
        let obj = self.alloc(Cell::foreign(kind, pointer))?;
        self.heap.foreign.set(self.heap.foreign.get() + 1);
        Ok(obj)
    }
}
