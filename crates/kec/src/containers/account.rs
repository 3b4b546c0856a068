//! The count of the bytes that a context's containers take, and their limit.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::cell::Cell;
use std::ptr::NonNull;

use fe::{Error, ErrorKind, Fe, Result};

use crate::Library;

struct Balance {
    used: Cell<usize>,
    limit: Cell<usize>,
    /// How many `Account`s point here. Only a container or a context keeps one.
    holders: Cell<usize>,
}

const LAYOUT: Layout = Layout::new::<Balance>();

/// A counted reference to a context's balance, since a host can make a blob outlive its context.
/// It is not an `Rc` because making one of those aborts if the heap has no room.
pub(super) struct Account(NonNull<Balance>);

impl Account {
    pub(super) fn of(fe: &Fe) -> Result<&Self> {
        fe.try_state_or_insert_with(|| {
            Self::open()
                .ok_or_else(|| Error::new("out of memory").with_kind(ErrorKind::OutOfMemory))
        })
    }

    fn open() -> Option<Self> {
        let limit = Library::DEFAULT_CONTAINER_LIMIT.into();
        // SAFETY: the layout is not empty, and is that of what is written.
        unsafe {
            let place = NonNull::new(alloc(LAYOUT))?.cast();
            place.write(Balance { used: 0.into(), limit, holders: 1.into() });
            Some(Self(place))
        }
    }

    fn balance(&self) -> &Balance {
        // SAFETY: the balance lasts until its last holder is dropped.
        unsafe { self.0.as_ref() }
    }

    /// Counts `bytes` more, unless that would pass the limit.
    pub(super) fn take(&self, bytes: usize) -> Option<()> {
        let Balance { used, limit, .. } = self.balance();
        used.get().checked_add(bytes).filter(|&total| total <= limit.get()).map(|it| used.set(it))
    }

    pub(super) fn refund(&self, bytes: usize) {
        self.balance().used.update(|used| used - bytes);
    }
}

impl Clone for Account {
    fn clone(&self) -> Self {
        self.balance().holders.update(|holders| holders + 1);
        Self(self.0)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.balance().holders.update(|holders| holders - 1);
        if self.balance().holders.get() == 0 {
            // SAFETY: `open` allocated it with this layout, and no holder is left.
            unsafe { dealloc(self.0.as_ptr().cast(), LAYOUT) }
        }
    }
}

/// The bytes that containers take now, those not yet collected included.
pub fn container_bytes(fe: &Fe) -> usize {
    fe.state::<Account>().map_or(0, |account| account.balance().used.get())
}

/// Changes the [limit](Library::container_limit). Containers that exist already are kept.
pub fn set_container_limit(fe: &Fe, bytes: usize) {
    try_set_limit(fe, bytes).unwrap_or_else(|_| handle_alloc_error(LAYOUT));
}

/// This allocates, and so can fail, only before the library is installed.
pub(crate) fn try_set_limit(fe: &Fe, bytes: usize) -> Result<()> {
    Account::of(fe).map(|account| account.balance().limit.set(bytes))
}
