//! The two ends of a collection: getting ready to mark, and freeing what was not marked.

use super::{Heap, MAX_RUN};
use crate::object::{Cell, Foreign, Obj, Type, word};

/// What stress mode leaves in the second word of a freed cell.
const POISON: usize = 0xdead_c0de;

impl Heap {
    /// Withdraws all free cells, so that nothing can be allocated unmarked, and clears the marks.
    pub(crate) fn begin_marking(&self) {
        self.peak.set(self.usage().peak as u32);
        self.shelve_run();
        self.runs.set(word(0));
        self.listed.set(0);
        self.clear_queue();
        self.marking.set(true);
        self.claim_bitmap();
        self.dirty.set((0, self.touched.get()));
    }

    /// Gives up a collection that a mark callback has left. The next allocation starts another.
    pub(crate) fn abandon_marking(&self) {
        if self.marking.replace(false) {
            self.clear_queue();
        }
    }

    /// Lists the unmarked cells as runs, in address order. Foreign pointers that are still to be
    /// finalised go in the queue instead.
    pub(crate) fn sweep(&self) {
        let (marks, touched) = (self.bitmap(), self.touched.get() as usize);
        let mut doomed = self.foreign.get() - self.foreign_reached.get();
        let mut link = self.runs.as_ptr();
        let (mut start, mut free) = (0, 0);
        // The end of the unmarked cells that `start` is among.
        let mut gap_end = 0;
        loop {
            if start == gap_end {
                start = marks.find(false, start, touched);
                gap_end = marks.find(true, start, touched);
                if gap_end == touched {
                    gap_end = self.count();
                }
            }
            let mut end = gap_end.min(start + MAX_RUN);
            let mut next = end;
            if (doomed > 0 || self.stress.get())
                && let Some(index) = self.scrutinise(start, end.min(touched))
            {
                (end, next, doomed) = (index, index + 1, doomed - 1);
            }
            if start < end {
                let first = self.cell(start);
                // SAFETY: the cell is unmarked, and `link` is the end of the list.
                unsafe {
                    first.write(Cell::atom(Type::Free, end - start, word(0)));
                    *link = first;
                    link = &raw mut (*first).cdr;
                }
                free += end - start;
            }
            start = next;
            if start == self.count() {
                break;
            }
        }
        marks.clear(0, touched);
        self.dirty.set((self.count, 0));
        self.listed.set(free as u32);
        self.survivors.set(self.count - free as u32);
        self.peak_survivors.set(self.peak_survivors.get().max(self.survivors.get()));
        self.collections.set(self.collections.get().wrapping_add(1));
        self.marking.set(false);
    }

    /// Queues the first unfinalised pointer among some unmarked cells, and gives its index. Stress
    /// mode poisons the cells before it.
    #[inline(never)]
    fn scrutinise(&self, start: usize, end: usize) -> Option<usize> {
        (start..end).find(|&index| {
            // SAFETY: the cell has been allocated, and only a real foreign pointer has that tag.
            let obj = unsafe { Obj::from_ptr(self.cell(index)) };
            let doomed = obj.as_foreign().filter(|it| it.obj() == obj && !it.is_finalised());
            match doomed {
                Some(foreign) => self.enqueue(foreign),
                // SAFETY: the cell is unmarked.
                None if self.stress.get() => unsafe {
                    obj.as_ptr().write(Cell::atom(Type::Free, 0, word(POISON)))
                },
                None => {}
            }
            doomed.is_some()
        })
    }

    /// Takes a pointer that the sweep queued, and notes it as finalised.
    pub(crate) fn take_doomed(&self) -> Option<Foreign> {
        let foreign = self.dequeue()?;
        foreign.set_finalised();
        self.foreign.set(self.foreign.get() - 1);
        Some(foreign)
    }
}
