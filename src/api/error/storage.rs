//! Where an error keeps its details. Making an error must work when the heap has nothing left.

use alloc::boxed::Box;
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::ptr::{self, NonNull};
use core::sync::atomic::{AtomicBool, Ordering};

use super::{Details, ErrorKind, fallible};

/// Room for one error, used only when the heap refuses.
struct Spare {
    taken: AtomicBool,
    details: UnsafeCell<MaybeUninit<Details>>,
}

// SAFETY: only whoever set `taken` touches `details`, which can be sent.
unsafe impl Sync for Spare where Details: Send {}

/// An error lives only until it is handled, so few exist at once.
static SPARES: [Spare; 4] = [const {
    Spare { taken: AtomicBool::new(false), details: UnsafeCell::new(MaybeUninit::uninit()) }
}; _];

/// Stands in for any error once the spares are taken too. It is never changed.
static LAST_RESORT: Details = Details::new(ErrorKind::OutOfMemory, b"out of memory");

/// Points at a box that it owns, a spare that it has taken, or the last resort.
pub(super) struct Stored(NonNull<Details>);

// SAFETY: it owns its details as a box would, or shares ones that never change.
unsafe impl Send for Stored where Details: Send + Sync {}
// SAFETY: a shared reference to it gives only a shared reference to the details.
unsafe impl Sync for Stored where Details: Sync {}

impl Stored {
    pub(super) fn new(details: Details) -> Self {
        let details = match fallible::boxed(details) {
            Ok(boxed) => return Self(Box::leak(boxed).into()),
            Err(details) => details,
        };
        match SPARES.iter().find(|spare| !spare.taken.swap(true, Ordering::Acquire)) {
            // SAFETY: the swap made this spare ours alone.
            Some(spare) => Self(unsafe { (*spare.details.get()).write(details) }.into()),
            None => Self(NonNull::from(&LAST_RESORT)),
        }
    }

    pub(super) fn get(&self) -> &Details {
        // SAFETY: the details are initialised, and last until `drop`.
        unsafe { self.0.as_ref() }
    }

    /// The details, unless they are the shared ones.
    pub(super) fn get_mut(&mut self) -> Option<&mut Details> {
        if ptr::eq(self.0.as_ptr(), &LAST_RESORT) {
            return None;
        }
        // SAFETY: as in `get`; and these belong to this value alone.
        Some(unsafe { self.0.as_mut() })
    }
}

impl Drop for Stored {
    #[inline(never)]
    fn drop(&mut self) {
        let details = self.0.as_ptr();
        if let Some(spare) = SPARES.iter().find(|spare| spare.details.get().cast() == details) {
            // SAFETY: the spare is still ours, and its contents are not read again.
            let _details = unsafe { details.read() };
            spare.taken.store(false, Ordering::Release);
        } else if !ptr::eq(details, &LAST_RESORT) {
            // SAFETY: `new` leaked this box.
            drop(unsafe { Box::from_raw(details) });
        }
    }
}
