//! A collection from start to end: mark, sweep, then finalise.
//!
//! Mark callbacks and finalisers may raise, `longjmp` or allocate. A collection therefore keeps
//! nothing that a later one needs, and stops as soon as it finds that another has run inside it.

use super::{Heap, MAX_RUN, Phase};
use crate::context::Context;
use crate::error::Result;
use crate::host::{Event, Notice};
use crate::object::{Cell, Foreign, Obj, Type, word};
use crate::stack::Entry;

/// What stress mode leaves in the second word of a freed cell.
const POISON: usize = 0xdead_c0de;

/// How far past the C-stack limit a collection may start inside another's callback.
const COLLECTOR_GRACE: usize = 2 * 1024;

impl Context {
    /// Allocates when no cell is free, keeping `a` and `b` alive meanwhile.
    #[cold]
    #[inline(never)]
    pub(super) fn collect_and_alloc(&self, content: Cell, a: Obj, b: Obj) -> Result<Obj> {
        let (heap, top) = (&self.heap, self.stack.top());
        let rooted = self.stack.try_push(a).and_then(|_| self.stack.try_push(b)).is_some();
        let outer = self.stack.enter(self.stack.top());
        let mut released = false;
        let cell = loop {
            // Inside a finaliser, leave the other finalisers to the loop that is running them.
            let nested = heap.phase.get() == Phase::Finalising;
            let (collections, foreign) = (heap.collections.get(), heap.foreign_count());
            self.collect([a, b])?;
            if nested && heap.free() > 0 {
                heap.phase.set(Phase::Finalising);
            } else {
                self.finalise()?;
            }
            if !rooted && heap.collections.get() != collections.wrapping_add(1) {
                // A callback's own collection could not see `a` and `b`.
                return Err(self.overflow());
            }
            self.trim_code();
            if let Some(cell) = heap.take_adjacent(1) {
                break cell;
            }
            if released && heap.foreign_count() >= foreign {
                let recursing = self.stack.is_spilling();
                return Err(if recursing { self.overflow() } else { self.raise(c"out of memory") });
            }
            self.release_caches();
            released = true;
        };
        self.stack.restore(outer);
        self.stack.truncate(top);
        // SAFETY: the cell was free, and now holds an object.
        unsafe {
            cell.write(content);
            Ok(Obj::from_ptr(cell))
        }
    }

    /// Collects now, and runs every finaliser that is due.
    pub(crate) fn collect_now(&self) -> Result<()> {
        let outer = self.stack.enter(self.stack.top());
        loop {
            let foreign = self.heap.foreign_count();
            self.collect([Obj::nil(); 2])?;
            if self.finalise()? || self.heap.foreign_count() >= foreign {
                break;
            }
        }
        self.stack.restore(outer);
        Ok(())
    }

    /// The cells that `release_caches` would let go of.
    pub(crate) fn cache_cells(&self) -> usize {
        self.tier.cells() + self.symbols.index_cells()
    }

    /// Lets go of everything that the arena holds only for speed. The next collection frees it.
    pub(crate) fn release_caches(&self) {
        self.release_code();
        self.symbols.release_index();
    }

    /// Keeps `obj` alive. Only a mark callback has any use for this.
    pub(crate) fn mark(&self, obj: Obj) {
        if self.heap.is_marking() {
            self.heap.mark(obj);
        }
    }

    /// Marks and sweeps, leaving the bitmap set for the pointers that are due to be finalised.
    fn collect(&self, extra: [Obj; 2]) -> Result<()> {
        if self.heap.phase.get() != Phase::Idle && self.stack.is_too_deep(COLLECTOR_GRACE) {
            return Err(self.overflow());
        }
        let heap = &self.heap;
        let generation = heap.begin_marking();
        for cell in self.stack.trim_spill() {
            heap.keep(cell, 1);
        }
        for entry in self.stack.entries(0) {
            match entry {
                Entry::Root(obj) | Entry::Form(obj) => heap.mark(obj),
                Entry::Compiled(frames) => frames.mark(self),
            }
        }
        for obj in extra {
            heap.mark(obj);
        }
        self.symbols.mark(heap);
        #[cfg(feature = "edition-2025")]
        self.edition.modules.mark(heap);
        heap.mark_pins();
        self.tell(Event::Marking);
        while let Some(foreign) = heap.dequeue() {
            self.notify(foreign, Notice::Reachable)?;
            if heap.generation.get() != generation {
                // Whatever took the bitmap, it does not list pointers for us to finalise.
                heap.claim_bitmap();
                return Ok(());
            }
            heap.phase.set(Phase::Marking);
        }
        self.sweep_code();
        self.tell(Event::Sweeping);
        heap.sweep();
        Ok(())
    }

    /// Finalises the pointers that the sweep left in the bitmap. False if a finaliser took the
    /// bitmap for writing, in which case the rest wait for another collection.
    fn finalise(&self) -> Result<bool> {
        let heap = &self.heap;
        let mut index = 0;
        let mut whole = true;
        while whole && let Some(foreign) = heap.take_doomed(&mut index) {
            let (generation, collections) = (heap.generation.get(), heap.collections.get());
            let top = self.stack.top();
            self.stack.try_push(foreign.obj());
            heap.phase.set(Phase::Finalising);
            self.notify(foreign, Notice::Unreachable)?;
            self.stack.truncate(top);
            let collected = heap.collections.get().wrapping_sub(collections);
            whole = heap.generation.get() == generation.wrapping_add(collected);
            if collected == 0 {
                heap.add_run(index, 1);
            } else {
                index = 0;
            }
        }
        heap.phase.set(Phase::Idle);
        Ok(whole)
    }
}

impl Heap {
    /// Withdraws all free cells, so that nothing can be allocated unmarked, and clears the marks.
    fn begin_marking(&self) -> u32 {
        self.peak.set(self.usage().peak as u32);
        self.shelve_run();
        self.runs.set(word(0));
        self.listed.set(0);
        self.clear_queue();
        self.phase.set(Phase::Marking);
        let generation = self.claim_bitmap();
        self.dirty.set((0, self.touched.get()));
        generation
    }

    /// Lists the unmarked cells as runs, in address order, except for foreign pointers that are
    /// still to be finalised. Those are all that the bitmap holds afterwards.
    fn sweep(&self) {
        let (marks, touched) = (self.bitmap(), self.touched.get() as usize);
        let mut doomed = self.foreign.get() - self.foreign_reached.get();
        let mut link = self.runs.as_ptr();
        let mut free = 0;
        let mut list = |start: usize, end: usize| {
            for start in (start..end).step_by(MAX_RUN) {
                let first = self.cell(start);
                // SAFETY: the cell is unmarked, and `link` is the end of the list.
                unsafe {
                    first.write(Cell::atom(Type::Free, (end - start).min(MAX_RUN), word(0)));
                    *link = first;
                    link = &raw mut (*first).cdr;
                }
            }
            free += end - start;
        };
        let any_doomed = doomed > 0;
        let mut index = 0;
        loop {
            let mut start = marks.find(false, index, touched);
            if any_doomed {
                (index..start).for_each(|survivor| marks.remove(survivor));
            }
            let end = marks.find(true, start, touched);
            let unchecked = start;
            for index in unchecked..end {
                if doomed == 0 && !self.stress.get() {
                    break;
                }
                if self.unfinalised(index).is_some() {
                    marks.insert(index);
                    doomed -= 1;
                    list(start, index);
                    start = index + 1;
                } else if self.stress.get() {
                    // SAFETY: the cell is unmarked.
                    unsafe { self.cell(index).write(Cell::atom(Type::Free, 0, word(POISON))) };
                }
            }
            if end == touched {
                list(start, self.count());
                break;
            }
            list(start, end);
            index = end;
        }
        if !any_doomed {
            marks.clear(0, touched);
            self.dirty.set((self.count, 0));
        }
        self.listed.set(free as u32);
        self.survivors.set(self.count - free as u32);
        self.peak_survivors.set(self.peak_survivors.get().max(self.survivors.get()));
        self.collections.set(self.collections.get().wrapping_add(1));
        self.phase.set(Phase::Idle);
    }

    /// The foreign pointer in a cell that has been allocated at some time, if it is unfinalised.
    fn unfinalised(&self, index: usize) -> Option<Foreign> {
        // SAFETY: the cell is initialised, and only a real foreign pointer has that tag.
        let obj = unsafe { Obj::from_ptr(self.cell(index)) };
        obj.as_foreign().filter(|owner| owner.obj() == obj && !owner.is_finalised())
    }

    /// Takes the next pointer from `index` on that the sweep left, and notes it as finalised.
    fn take_doomed(&self, index: &mut usize) -> Option<Foreign> {
        let end = self.dirty.get().1 as usize;
        *index = self.bitmap().find(true, *index, end);
        let foreign = (*index < end).then(|| self.unfinalised(*index))??;
        self.bitmap().remove(*index);
        foreign.set_finalised();
        self.foreign.set(self.foreign.get() - 1);
        Some(foreign)
    }
}
