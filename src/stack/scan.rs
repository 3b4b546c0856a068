//! Reading the stack back, for the collector and the call list.

use super::{FORM, Stack};
use crate::compile;
use crate::object::{Obj, Word, word};

/// What a scan of the stack finds.
pub(crate) enum Entry {
    Root(Obj),
    Form(Obj),
    Compiled(compile::Suspended),
}

impl Stack {
    /// The objects that `Context::hold` put at slot `first` and above, topmost first.
    pub(crate) fn held(&self, first: usize) -> impl Iterator<Item = Obj> {
        self.entries(first)
            .filter_map(|entry| if let Entry::Root(obj) = entry { Some(obj) } else { None })
    }

    /// Everything from the top of the stack down to slot `bottom`.
    pub(crate) fn entries(&self, bottom: usize) -> Entries<'_> {
        let spill = self.trim_spill().next().unwrap_or(word(0));
        Entries { stack: self, spill, top: self.top().min(self.room) + self.spilled.get(), bottom }
    }
}

/// A scan of the stack from the top down.
pub(crate) struct Entries<'s> {
    stack: &'s Stack,
    spill: Word,
    top: usize,
    bottom: usize,
}

impl Iterator for Entries<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        if self.top <= self.bottom {
            return None;
        }
        self.top -= 1;
        // SAFETY: `top` counts the slots in use, spilled ones first, and each is tagged as read
        // here.
        unsafe {
            let mut slot = self.stack.slots.wrapping_add(self.top);
            if !self.spill.is_null() {
                slot = self.spill.cast();
                self.spill = (*self.spill).cdr;
            }
            let content = slot.read();
            if let Some(frames) = compile::Suspended::at(slot) {
                self.top -= frames.slots();
                return Some(Entry::Compiled(frames));
            }
            let obj = Obj::from_ptr(content.map_addr(|addr| addr & !FORM));
            Some(if content.addr() & FORM != 0 { Entry::Form(obj) } else { Entry::Root(obj) })
        }
    }
}
