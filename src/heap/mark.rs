//! Marking, in linear time and constant C stack whatever the shape of the data.

use core::cell::Cell;
use core::mem::MaybeUninit;

use super::{BITS, Heap};
use crate::object::{CELL_BYTES, Closure, Obj, Profile, Symbol, Text, Type, Word, word};
use crate::platform::IS_SMALLEST;

/// How many cdrs may wait on the C stack before marking falls back on pointer reversal.
const WAITING: usize = 32;

/// Set in a pair's car while that holds the way back rather than the car.
const REVERSED_CAR: usize = 2;

/// What setting a mark takes, copied out of the heap so that it can stay in registers.
#[derive(Clone, Copy)]
struct Marks<'h> {
    words: &'h [Cell<usize>],
    cells: Word,
    bytes: usize,
}

impl Marks<'_> {
    /// Marks one cell. False if it was marked before, or is not in the heap.
    #[inline(always)]
    fn reach(self, obj: Obj) -> bool {
        let offset = obj.as_ptr().addr().wrapping_sub(self.cells.addr());
        offset < self.bytes && {
            let (index, bit) = (offset / CELL_BYTES / BITS, 1 << (offset / CELL_BYTES % BITS));
            // SAFETY: the bitmap has a bit for each cell.
            let word = unsafe { self.words.get_unchecked(index) };
            word.replace(word.get() | bit) & bit == 0
        }
    }

    /// Marks one cell.
    ///
    /// # Safety
    ///
    /// It must be in the heap.
    #[inline(always)]
    unsafe fn set(self, obj: Obj) {
        let index = (obj.as_ptr().addr() - self.cells.addr()) / CELL_BYTES;
        // SAFETY: the bitmap has a bit for each cell.
        let word = unsafe { self.words.get_unchecked(index / BITS) };
        word.set(word.get() | 1 << (index % BITS));
    }
}

/// The code of a func may be freed now, so its next call has to look that up again.
#[inline(always)]
fn forget_code(func: Closure) {
    if cfg!(feature = "compile") && matches!(func.profile(), Profile::Compiled(_)) {
        func.set_profile(Profile::HOT);
    }
}

impl Heap {
    /// Marks `cells` cells from `first` on, without looking into them.
    pub(crate) fn keep(&self, first: Word, cells: usize) {
        let start = self.index_of(first);
        self.bitmap().fill(start, start + cells);
    }

    /// Whether `obj` will outlast the collection whose marking has just ended.
    #[cfg(any(feature = "compile", feature = "alloc"))]
    pub(crate) fn survives(&self, obj: Obj) -> bool {
        let index = self.index_of(obj.as_ptr());
        index >= self.count() || self.bitmap().get(index)
    }

    /// Clears the bits in `cells` of those that will not.
    #[cfg(feature = "compile")]
    pub(crate) fn retain_marked(&self, cells: super::Bitmap<'_>) {
        cells
            .0
            .iter()
            .zip(self.bitmap().0)
            .for_each(|(word, marks)| word.set(word.get() & marks.get()));
    }

    #[inline(always)]
    fn marks(&self) -> Marks<'_> {
        Marks { words: self.bitmap().0, cells: self.cells, bytes: self.count() * CELL_BYTES }
    }

    /// Deals with an atom that was just reached, and gives the object that it leads to.
    #[cfg_attr(not(fe_small), inline(always))]
    fn visit_atom(&self, atom: Obj) -> Option<Obj> {
        if let Some(text) = atom.as_text().filter(|_| !IS_SMALLEST) {
            return text.rest().map(Text::obj);
        }
        let has_state = matches!(atom.ty(), Type::Func | Type::Macro | Type::Ptr);
        if !IS_SMALLEST && (has_state || atom.is_uninterned_symbol()) {
            self.snapshot.has_met_state.set(true);
        }
        if let Some(closure) = atom.as_closure(Type::Func) {
            forget_code(closure);
        } else if let Some(foreign) = atom.as_foreign().filter(|owner| owner.obj() == atom) {
            self.enqueue(foreign);
        }
        atom.dependent()
    }

    /// Marks the list of all symbols, and all of each but its value.
    pub(super) fn mark_names(&self, list: Obj) {
        let marks = self.marks();
        for entry in list.pairs() {
            // SAFETY: the list has only symbols.
            let symbol = unsafe { Symbol::assume(entry.car()) };
            let (mut name, global) = (Some(symbol.name()), symbol.global());
            // SAFETY: the list, and every part of a symbol, was allocated in the heap.
            unsafe {
                [entry.obj(), symbol.obj(), global.obj()].into_iter().for_each(|it| marks.set(it));
                while let Some(chunk) = name {
                    marks.set(chunk.obj());
                    name = chunk.rest();
                }
            }
        }
    }

    /// `mark`, for an object that refers to no other.
    #[inline(always)]
    pub(super) fn mark_leaf(&self, leaf: Obj) {
        self.marks().reach(leaf);
    }

    /// `mark`, for a func whose source is likely to be marked already.
    #[inline(always)]
    pub(super) fn mark_func(&self, func: Closure) {
        if self.marks().reach(func.obj()) {
            forget_code(func);
            func.obj().dependent().inspect(|&parts| _ = self.marks().reach(parts));
            self.mark(func.env().obj());
            self.mark(func.definition());
        }
    }

    /// Marks everything reachable from `root`, but for interned symbols in lists, which are for
    /// `mark_symbols`. Foreign pointers are queued for their callbacks, so no host code runs here.
    #[inline(always)]
    pub(crate) fn mark(&self, root: Obj) {
        let index = self.index_of(root.as_ptr());
        // SAFETY: the bitmap has a bit for each cell.
        let is_marked =
            || unsafe { (*self.tables.add(index / BITS)).get() } >> (index % BITS) & 1 != 0;
        if cfg!(fe_small) || index < self.count() && !is_marked() {
            self.trace(root);
        }
    }

    #[inline(never)]
    fn trace(&self, root: Obj) {
        if IS_SMALLEST {
            return self.mark_by_reversal(root);
        }
        let mut waiting = [const { MaybeUninit::<Obj>::uninit() }; WAITING];
        let (marks, mut depth, mut obj) = (self.marks(), 0, root);
        loop {
            while marks.reach(obj) {
                let Some(pair) = obj.as_pair() else {
                    let Some(next) = self.visit_atom(obj) else { break };
                    obj = next;
                    continue;
                };
                let car = pair.car();
                obj = pair.cdr();
                if car.is_interned_symbol() {
                    continue;
                }
                if car.is_lone_number() {
                    marks.reach(car);
                    continue;
                }
                match waiting.get_mut(depth) {
                    _ if obj.is_nil() => {}
                    Some(slot) => {
                        slot.write(obj);
                        depth += 1;
                    }
                    None => self.mark_by_reversal(obj),
                }
                obj = car;
            }
            depth = depth.wrapping_sub(1);
            let Some(slot) = waiting.get(depth) else { return };
            // SAFETY: the slots below the old depth have been written.
            obj = unsafe { slot.assume_init() };
        }
    }

    /// Deutsch-Schorr-Waite: each cell on the way down holds the way back in the word it was left
    /// by.
    #[inline(never)]
    fn mark_by_reversal(&self, root: Obj) {
        let mut back = word(0);
        let mut here = root.as_ptr();
        // SAFETY: `here` is always an object, and `back` is null or a cell that this loop reversed.
        // Nothing else reads the heap until every reversed word has been put back.
        unsafe {
            loop {
                let obj = Obj::from_ptr(here);
                if self.marks().reach(obj) {
                    if let Some(pair) = obj.as_pair() {
                        let car = pair.car().as_ptr();
                        (*here).car = back.map_addr(|addr| addr | REVERSED_CAR);
                        (back, here) = (here, car);
                        continue;
                    }
                    if let Some(next) = self.visit_atom(obj) {
                        (*here).cdr = back;
                        (back, here) = (here, next.as_ptr());
                        continue;
                    }
                }
                // Climb to the nearest pair whose cdr is still to do.
                loop {
                    let Some(parent) = back.as_mut() else { return };
                    if parent.car.addr() & REVERSED_CAR != 0 {
                        let above = parent.car.map_addr(|addr| addr & !REVERSED_CAR);
                        parent.car = here;
                        here = core::mem::replace(&mut parent.cdr, above);
                        break;
                    }
                    let above = core::mem::replace(&mut parent.cdr, here);
                    (here, back) = (back, above);
                }
            }
        }
    }
}
