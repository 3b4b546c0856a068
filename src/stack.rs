//! The root stack, and the guard on the C stack that unwinds with it.
//!
//! One stack holds the host's roots, the walker's frames and the registers of compiled code, so
//! that `fe_restoregc` unwinds them all. Slots beyond those set aside in the arena spill into heap
//! cells, which lets the evaluator root more than `fe.c` does without refusing anything it accepts.

use core::cell::Cell;
use core::ptr::NonNull;

use crate::compile;
use crate::config::Config;
use crate::context::Context;
use crate::error::{Raised, Result};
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

/// What the kernel knows of the calls in progress. A `longjmp` can leave it stale, so a frame that
/// calls the host keeps a copy and puts it back afterwards.
#[derive(Clone, Copy)]
pub(crate) struct Landmarks {
    /// The lowest address that the C stack may reach; zero when no call is in progress.
    floor: usize,
    /// Unwinding to below this slot ends the call that set `floor`.
    entered: u32,
    /// The call list starts at this slot: an error hides the frames under it.
    listed: u32,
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

/// What a scan of the stack finds.
pub(crate) enum Entry {
    Root(Obj),
    Form(Obj),
    Compiled(compile::Suspended),
}

/// An address in the caller's C stack frame.
#[inline(always)]
fn stack_pointer() -> usize {
    let marker = core::mem::MaybeUninit::<u8>::uninit();
    marker.as_ptr().addr()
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
            landmarks: Cell::new(Landmarks { floor: 0, entered: 0, listed: 0 }),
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

    /// Everything from the top of the stack down to slot `bottom`.
    pub(crate) fn entries(&self, bottom: usize) -> Entries<'_> {
        let spill = self.trim_spill().next().unwrap_or(word(0));
        Entries { stack: self, spill, top: self.top().min(self.room) + self.spilled.get(), bottom }
    }

    /// The entries that make up the call list. From now on they are left out of it.
    pub(crate) fn take_calls(&self) -> Entries<'_> {
        let landmarks = self.landmarks.get();
        self.landmarks.set(Landmarks { listed: self.top() as u32, ..landmarks });
        self.entries(landmarks.listed as usize)
    }

    #[inline(always)]
    pub(crate) fn landmarks(&self) -> Landmarks {
        self.landmarks.get()
    }

    #[inline(always)]
    pub(crate) fn restore(&self, landmarks: Landmarks) {
        self.landmarks.set(landmarks);
    }

    /// Notes a call into the kernel, which lasts until the stack unwinds to below `entered`.
    ///
    /// A call from a callback shares its caller's allowance, unless it comes on another C stack.
    #[inline(always)]
    pub(crate) fn enter(&self, entered: usize) -> Landmarks {
        let outer = self.landmarks.get();
        let here = stack_pointer();
        let same_stack = self.c_stack_limit.max(64 * 1024);
        if outer.floor == 0 || here.abs_diff(outer.floor) > same_stack {
            let floor = here.saturating_sub(self.c_stack_limit).max(1);
            self.landmarks.set(Landmarks { floor, entered: entered as u32, ..outer });
        }
        outer
    }

    /// Whether a call into the kernel is in progress.
    #[cfg(feature = "capi")]
    #[inline]
    pub(crate) fn is_entered(&self) -> bool {
        self.landmarks.get().floor != 0
    }

    /// Whether the C stack has gone more than `grace` bytes past its limit.
    #[inline(always)]
    pub(crate) fn is_too_deep(&self, grace: usize) -> bool {
        stack_pointer() + grace < self.landmarks.get().floor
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
        // SAFETY: `top` counts the slots in use, spilled ones first, and each is tagged as read here.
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
        if self.stack.top() >= self.stack.roots && self.stack.landmarks().floor == 0 {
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

    /// Returns to a height that the host noted, abandoning any calls above it.
    #[inline(always)]
    pub(crate) fn unwind(&self, top: usize) {
        let stack = &self.stack;
        let Landmarks { entered, listed, .. } = stack.landmarks();
        if top > stack.top() || top < entered.max(listed) as usize {
            return self.abandon(top);
        }
        // A host can jump out of an import without raising an error.
        #[cfg(feature = "edition-2025")]
        if self.edition.modules.is_loading() {
            self.abandon_imports(top);
        }
        stack.truncate(top);
    }

    #[cold]
    #[inline(never)]
    fn abandon(&self, top: usize) {
        let stack = &self.stack;
        // Slots above the top hold nothing that the collector could trust.
        while stack.top() < top && stack.try_push(Obj::nil()).is_some() {}
        stack.truncate(top.min(stack.top()));
        #[cfg(feature = "edition-2025")]
        self.abandon_imports(stack.top());
        let mut landmarks = stack.landmarks();
        landmarks.listed = landmarks.listed.min(stack.top() as u32);
        if top < landmarks.entered as usize {
            (landmarks.floor, landmarks.entered) = (0, 0);
            self.heap.abandon_callbacks();
        }
        stack.restore(landmarks);
    }

    /// Runs `body`, which may recurse, within the C-stack limit, and drops what it held.
    /// It must hold something whenever it calls the host.
    #[inline(always)]
    pub(crate) fn entered<T>(&self, body: impl FnOnce() -> Result<T>) -> Result<T> {
        let top = self.stack.top();
        let outer = self.stack.enter(top + 1);
        let result = body();
        self.stack.restore(outer);
        self.stack.truncate(top);
        result
    }

    /// Fails if recursion has used up the C stack.
    #[inline(always)]
    pub(crate) fn check_depth(&self) -> Result<()> {
        if self.stack.is_too_deep(0) { Err(self.overflow()) } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn overflow(&self) -> Raised {
        self.raise(c"gc stack overflow")
    }
}
