//! The limit on the C stack, and what else has to unwind when a host recovers by `longjmp`.

use super::Stack;
use super::scan::Entries;
use crate::context::Context;
use crate::error::{Raised, Result};
use crate::object::Obj;

/// What the kernel knows of the calls in progress. A `longjmp` can leave it stale, so a frame that
/// calls the host keeps a copy and puts it back afterwards.
#[derive(Clone, Copy, Default)]
pub(crate) struct Landmarks {
    /// The lowest address that the C stack may reach; zero when no call is in progress.
    floor: usize,
    /// Unwinding to below this slot ends the call that set `floor`.
    entered: u32,
    /// The call list starts at this slot: an error hides the frames under it.
    listed: u32,
}

/// An address in the caller's C stack frame.
#[inline(always)]
fn stack_pointer() -> usize {
    let marker = core::mem::MaybeUninit::<u8>::uninit();
    marker.as_ptr().addr()
}

impl Stack {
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
    #[inline(always)]
    pub(crate) fn is_entered(&self) -> bool {
        self.landmarks.get().floor != 0
    }

    /// Whether nothing has been pushed since an error was raised, as in its handler.
    pub(crate) fn is_reporting(&self) -> bool {
        self.is_entered() && self.landmarks.get().listed as usize >= self.top()
    }

    /// How many bytes the C stack is past its limit, as a host's own frames can take it.
    pub(crate) fn overshoot(&self) -> usize {
        self.landmarks.get().floor.saturating_sub(stack_pointer())
    }

    /// Whether the C stack has gone more than `grace` bytes past its limit.
    #[inline(always)]
    pub(crate) fn is_too_deep(&self, grace: usize) -> bool {
        stack_pointer() + grace < self.landmarks.get().floor
    }
}

impl Context {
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
