//! Marking, in linear time and constant C stack whatever the shape of the data.

use core::mem::MaybeUninit;

use super::Heap;
use crate::object::{Obj, Profile, Type, Word, word};

/// How many cdrs may wait on the C stack before marking falls back on pointer reversal.
const WAITING: usize = 32;

/// Set in a pair's car while that holds the way back rather than the car.
const REVERSED_CAR: usize = 2;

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

    /// Marks one cell. False if it was marked before, or is not in the heap.
    #[inline(always)]
    fn reach(&self, obj: Obj) -> bool {
        let index = self.index_of(obj.as_ptr());
        index < self.count() && self.bitmap().insert(index)
    }

    /// Deals with an atom that was just reached, and gives the object that it leads to.
    #[inline(always)]
    fn visit_atom(&self, atom: Obj) -> Option<Obj> {
        if let Some(closure) = atom.as_closure(Type::Func) {
            // Its code may be freed now, so its next call has to look that up again.
            if cfg!(feature = "compile") && matches!(closure.profile(), Profile::Compiled(_)) {
                closure.set_profile(Profile::HOT);
            }
        } else if let Some(foreign) = atom.as_foreign().filter(|owner| owner.obj() == atom) {
            self.enqueue(foreign);
        }
        atom.dependent()
    }

    /// Marks the list of all symbols. Symbols are a large part of a
    /// small heap, and the cells of one usually lie together, from its name to its pair in the list.
    pub(crate) fn mark_symbols(&self, list: Obj) {
        for entry in list.pairs() {
            let Some(symbol) = entry.car().as_symbol() else { continue };
            let (name, global) = (symbol.name(), symbol.global());
            let first = name.obj().as_ptr();
            if entry.obj().as_ptr() == first.wrapping_add(3)
                && symbol.obj().as_ptr() == first.wrapping_add(2)
                && global.obj().as_ptr() == first.wrapping_add(1)
                && name.rest().is_none()
            {
                self.keep(first, 4);
            } else {
                self.reach(entry.obj());
                self.mark(symbol.obj());
            }
            if !global.cdr().is_nil() {
                self.mark(global.cdr());
            }
        }
    }

    /// Marks everything reachable from `root`. Foreign pointers are queued for their callbacks, so
    /// no host code runs here.
    pub(crate) fn mark(&self, root: Obj) {
        let mut waiting = [const { MaybeUninit::<Obj>::uninit() }; WAITING];
        let mut depth = 0;
        let mut obj = root;
        loop {
            if self.reach(obj) {
                if let Some(pair) = obj.as_pair() {
                    if let Some(slot) = waiting.get_mut(depth) {
                        slot.write(pair.cdr());
                        depth += 1;
                    } else {
                        self.mark_by_reversal(pair.cdr());
                    }
                    obj = pair.car();
                    continue;
                }
                if let Some(next) = self.visit_atom(obj) {
                    obj = next;
                    continue;
                }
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
                if self.reach(obj) {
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
