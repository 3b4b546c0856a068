//! The root stack.
//!
//! One stack holds the host's roots, the walker's frames and the registers of compiled code, so
//! that `fe_restoregc` unwinds them all. Slots beyond those set aside in the arena spill into heap
//! cells, which lets the evaluator root more than `fe.c` does without refusing anything it accepts.

mod recovery;
mod scan;

use core::cell::Cell;
use core::ptr::NonNull;

use recovery::Landmarks;
pub(crate) use scan::Entry;

use crate::config::Config;
use crate::context::Context;
use crate::error::Result;
use crate::object::{self, Obj, Word, word};

/// Set in a slot that holds a form under evaluation, which belongs in the call list.
const FORM: usize = 4;

/// How many slots the evaluator may use for each root that the host may push.
const SLOTS_PER_ROOT: usize = 16;

pub(crate) struct Stack {
    slots: *mut Word,
    top: Cell<usize>,
    /// The length of `slots`.
    room: usize,
    /// How many roots the host may push outside any callback.
    roots: usize,
    /// The slots beyond `room`, topmost first, one to a cell. Trimmed to `top` only when used.
    spill: Cell<Word>,
    spilled: Cell<usize>,
    landmarks: Cell<Landmarks>,
    c_stack_limit: usize,
}

/// A slot that its frame can overwrite for as long as it is on the stack.
#[derive(Clone, Copy)]
pub(crate) struct Root(NonNull<Word>);

impl Root {
    #[inline(always)]
    pub(crate) fn set(self, obj: Obj) {
        // SAFETY: slots do not move, and a spilled one is kept alive while it is on the stack.
        unsafe { self.0.write(obj.as_ptr()) }
    }

    #[inline(always)]
    fn set_listed(self, form: Obj) {
        // SAFETY: as for `set`.
        unsafe { self.0.write(form.as_ptr().map_addr(|addr| addr | FORM)) }
    }
}

impl Stack {
    /// # Safety
    ///
    /// `slots` must point at `room` words that belong to the stack, and `room >= config.roots`.
    pub(crate) unsafe fn new(slots: *mut Word, room: usize, config: &Config) -> Self {
        Self {
            slots,
            top: Cell::new(0),
            room,
            roots: config.roots,
            spill: Cell::new(word(0)),
            spilled: Cell::new(0),
            landmarks: Cell::new(Landmarks::default()),
            c_stack_limit: config.stack_limit(),
        }
    }

    #[inline(always)]
    pub(crate) fn top(&self) -> usize {
        self.top.get()
    }

    /// Returns to a height that the caller noted earlier.
    #[inline(always)]
    pub(crate) fn truncate(&self, top: usize) {
        self.top.set(top);
    }

    /// The slots that are set aside in the arena.
    #[inline(always)]
    pub(crate) fn slots(&self) -> core::ops::Range<*mut Word> {
        self.slots..self.slots.wrapping_add(self.room)
    }

    /// The most slots that may be in use.
    pub(crate) fn limit(&self) -> usize {
        self.roots.max(SLOTS_PER_ROOT) * SLOTS_PER_ROOT
    }

    pub(crate) fn is_spilling(&self) -> bool {
        self.top() > self.room
    }

    /// A slot below `room`.
    #[inline(always)]
    fn root(&self, index: usize) -> Root {
        // SAFETY: it is in the arena.
        Root(unsafe { NonNull::new_unchecked(self.slots.wrapping_add(index)) })
    }

    /// Pushes `obj` if that needs no allocation.
    #[inline(always)]
    pub(crate) fn try_push(&self, obj: Obj) -> Option<Root> {
        let top = self.top();
        (top < self.room).then(|| {
            self.top.set(top + 1);
            let root = self.root(top);
            root.set(obj);
            root
        })
    }

    /// The object that `Context::hold` put at `index`.
    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Obj {
        let slot =
            if index < self.room { self.slots.wrapping_add(index) } else { self.find(index) };
        // SAFETY: the slot is in use, and `hold` stores plain objects.
        unsafe { slot.as_ref().map_or(Obj::nil(), |&obj| Obj::from_ptr(obj)) }
    }

    /// The address of the spilled slot `index`; null if the host has unwound past it.
    #[cold]
    fn find(&self, index: usize) -> *mut Word {
        let depth = (self.room + self.spilled.get()).wrapping_sub(index + 1);
        self.spill_cells().nth(depth).unwrap_or(word(0)).cast()
    }

    /// The cells that hold spilled slots, topmost first.
    fn spill_cells(&self) -> impl Iterator<Item = Word> {
        let present = |cell: Word| (!cell.is_null()).then_some(cell);
        // SAFETY: the collector keeps every cell of the spill list.
        let below = |cell: &Word| unsafe { (**cell).cdr };
        core::iter::successors(present(self.spill.get()), move |cell| present(below(cell)))
    }

    /// Drops the spilled slots that are no longer on the stack, and gives the cells of the rest.
    pub(crate) fn trim_spill(&self) -> impl Iterator<Item = Word> {
        let excess = self.spilled.get().saturating_sub(self.top().saturating_sub(self.room));
        self.spill.set(self.spill_cells().nth(excess).unwrap_or(word(0)));
        self.spilled.set(self.spilled.get() - excess);
        self.spill_cells()
    }
}

impl Context {
    /// Keeps `obj` alive until the stack is truncated. This may collect, but not `obj`.
    #[inline(always)]
    pub(crate) fn hold(&self, obj: Obj) -> Result<Root> {
        match self.stack.try_push(obj) {
            Some(root) => Ok(root),
            None => self.spill(obj),
        }
    }

    /// Puts `form` in the call list, and gives a slot for the part of it that is still to run.
    #[inline(always)]
    pub(crate) fn hold_form(&self, form: Obj) -> Result<Root> {
        let (stack, top) = (&self.stack, self.stack.top());
        if cfg!(fe_small) || top + 2 > stack.room {
            return self.hold_form_slowly(form);
        }
        stack.top.set(top + 2);
        stack.root(top).set_listed(form);
        stack.root(top + 1).set(form);
        Ok(stack.root(top + 1))
    }

    #[cold]
    #[inline(never)]
    fn hold_form_slowly(&self, form: Obj) -> Result<Root> {
        self.hold(form)?.set_listed(form);
        self.hold(form)
    }

    /// Pushes a root for the host, which has `GCSTACKSIZE` of them outside callbacks.
    #[inline(always)]
    pub(crate) fn push_root(&self, obj: Obj) -> Result<Obj> {
        self.host_root(obj).map(|_| obj)
    }

    /// `push_root`, for a caller that fills the slot afterwards.
    #[inline(always)]
    pub(crate) fn host_root(&self, obj: Obj) -> Result<Root> {
        if self.stack.top() >= self.stack.roots && !self.stack.is_entered() {
            return Err(self.overflow());
        }
        self.hold(obj)
    }

    #[cold]
    #[inline(never)]
    fn spill(&self, obj: Obj) -> Result<Root> {
        let stack = &self.stack;
        let top = stack.top();
        if top >= stack.limit() {
            return Err(self.overflow());
        }
        // Hosts drop roots and push some of them again, which must not collect the others
        // meanwhile.
        let mut dropped = stack.spill.get();
        let kept = stack.trim_spill().next().unwrap_or(word(0));
        while dropped != kept {
            // SAFETY: the cell was in the spill list, above `kept`, and nothing else refers to it.
            unsafe {
                let below = (*dropped).cdr;
                self.heap.give_back(dropped);
                dropped = below;
            }
        }
        let cell = self.cons(obj, Obj::nil())?.obj().as_ptr();
        let below = stack.trim_spill().next().unwrap_or(word(0));
        // SAFETY: the cell is fresh, and from now on only the stack refers to it.
        unsafe { cell.write(object::Cell { car: obj.as_ptr(), cdr: below }) };
        stack.spill.set(cell);
        stack.spilled.set(stack.spilled.get() + 1);
        stack.top.set(top + 1);
        // SAFETY: an object is not null.
        Ok(Root(unsafe { NonNull::new_unchecked(cell.cast()) }))
    }
}
