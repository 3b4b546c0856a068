//! The bitmap on loan to the writer, as the set of pairs that it has been to.

use super::Heap;
use crate::object::Pair;

/// A set of pairs that lasts until the collector, or another writer, takes the bitmap.
pub(crate) struct Visited<'h> {
    heap: &'h Heap,
    generation: u32,
}

impl Heap {
    /// An empty set, unless the collector is marking and needs the bitmap itself.
    pub(crate) fn visited(&self) -> Option<Visited<'_>> {
        (!self.is_marking()).then(|| Visited { heap: self, generation: self.claim_bitmap() })
    }
}

impl Visited<'_> {
    /// Whether the set has been lost. If so, objects that were not rooted may have been as well.
    pub(crate) fn is_lost(&self) -> bool {
        self.heap.generation.get() != self.generation
    }

    /// Adds a pair. False if it was there. Pairs of a call list are outside the heap and never are.
    pub(crate) fn insert(&self, pair: Pair) -> bool {
        let index = self.heap.index_of(pair.obj().as_ptr());
        if index >= self.heap.count() {
            return true;
        }
        let (start, end) = self.heap.dirty.get();
        self.heap.dirty.set((start.min(index as u32), end.max(index as u32 + 1)));
        self.heap.bitmap().insert(index)
    }

    pub(crate) fn remove(&self, pair: Pair) {
        self.heap.bitmap().remove(self.heap.index_of(pair.obj().as_ptr()));
    }
}
