//! The memory of containers: from the host's allocator, and under one limit for each context.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};
use std::rc::Rc;

use fe::{ErrorKind, Fe, Result};

use crate::Library;
use crate::host::host;
use crate::operands::{charge_items, complaint};

/// The bytes that a context's containers take.
struct Account {
    used: Cell<usize>,
    limit: Cell<usize>,
}

fn account(fe: &Fe) -> &Rc<Account> {
    let limit = Cell::new(Library::DEFAULT_CONTAINER_LIMIT);
    fe.state_or_insert_with(|| Rc::new(Account { used: Cell::new(0), limit }))
}

/// The bytes that the contents of containers take now, those not yet collected included.
pub fn container_bytes(fe: &Fe) -> usize {
    account(fe).used.get()
}

/// Changes the [limit](Library::container_limit). Containers that exist already are kept.
pub fn set_container_limit(fe: &Fe, bytes: usize) {
    account(fe).limit.set(bytes);
}

/// The allocator that a container was made with, which it keeps for life.
pub(super) struct Pool {
    source: Rc<dyn GlobalAlloc>,
    account: Rc<Account>,
}

impl Pool {
    pub(super) fn new(fe: &Fe) -> Result<Rc<Self>> {
        Ok(Rc::new(Self { source: host(fe)?.allocator(fe)?, account: Rc::clone(account(fe)) }))
    }
}

// SAFETY: all memory comes from `source` and goes back to it, with the same layout.
unsafe impl GlobalAlloc for Pool {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Account { used, limit } = &*self.account;
        if layout.size() > limit.get().saturating_sub(used.get()) {
            return ptr::null_mut();
        }
        // SAFETY: the caller's promise.
        let memory = unsafe { self.source.alloc(layout) };
        if !memory.is_null() {
            used.update(|used| used + layout.size());
        }
        memory
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        self.account.used.update(|used| used - layout.size());
        // SAFETY: the caller's promise.
        unsafe { self.source.dealloc(memory, layout) }
    }
}

/// Runs `allocate`, and if that fails runs it again once unreachable containers have been freed.
pub(super) fn with_room<T>(fe: &Fe, who: &str, allocate: impl Fn() -> Option<T>) -> Result<T> {
    if let Some(memory) = allocate() {
        return Ok(memory);
    }
    fe.collect()?;
    charge_items(fe, fe.stats().live_cells + container_bytes(fe) / size_of::<usize>())?;
    allocate().ok_or_else(|| complaint(who, "out of memory").with_kind(ErrorKind::OutOfMemory))
}

/// An array of integers, in memory from a pool.
pub(super) struct Block<T: Copy> {
    items: NonNull<[T]>,
    pub(super) pool: Rc<Pool>,
}

impl<T: Copy> Block<T> {
    pub(super) fn empty(pool: Rc<Pool>) -> Self {
        Self { items: NonNull::slice_from_raw_parts(NonNull::dangling(), 0), pool }
    }

    pub(super) fn filled(pool: &Rc<Pool>, len: usize, item: T) -> Option<Self> {
        let mut block = Self::empty(Rc::clone(pool));
        let layout = Layout::array::<T>(len).ok()?;
        if layout.size() > 0 {
            // SAFETY: the size is not zero, and the memory has room for `len` items.
            unsafe {
                let start = NonNull::new(pool.alloc(layout))?.cast::<T>();
                (0..len).for_each(|index| start.add(index).write(item));
                block.items = NonNull::slice_from_raw_parts(start, len);
            }
        }
        Some(block)
    }
}

impl<T: Copy> Deref for Block<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the items are initialised, and the block owns them.
        unsafe { self.items.as_ref() }
    }
}

impl<T: Copy> DerefMut for Block<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`.
        unsafe { self.items.as_mut() }
    }
}

impl<T: Copy> Drop for Block<T> {
    fn drop(&mut self) {
        let layout = Layout::for_value::<[T]>(self);
        if layout.size() > 0 {
            // SAFETY: `filled` took this memory from the pool, with this layout.
            unsafe { self.pool.dealloc(self.items.as_ptr().cast(), layout) }
        }
    }
}
