//! Roots that are released in any order, for the handles of the Rust API.

use super::{Heap, Vacant};
use crate::object::{Obj, RawCell, Word, word};

/// A cell that holds an object and the next pin. A released one holds null until it is swept.
#[derive(Debug)]
pub(crate) struct Pin(Word);

impl Pin {
    #[inline]
    pub(crate) fn get(&self) -> Obj {
        // SAFETY: the collector keeps a pin and its object until the pin is released.
        unsafe { Obj::from_ptr((*self.0).car) }
    }

    /// Holds another object instead.
    #[inline]
    pub(crate) fn set(&self, obj: Obj) {
        // SAFETY: the collector keeps a pin until it is released.
        unsafe { (*self.0).car = obj.as_ptr() }
    }

    /// # Safety
    ///
    /// The context must still be open, and the pin must not be used again.
    #[inline]
    pub(crate) unsafe fn release(&self) {
        // SAFETY: the cell has been kept until now.
        unsafe { (*self.0).car = word(0) }
    }
}

impl Heap {
    /// Makes `cell` a pin, which keeps `obj` alive until it is released.
    #[inline]
    pub(crate) fn pin(&self, cell: Vacant, obj: Obj) -> Pin {
        let cell = cell.fill(RawCell { car: obj.as_ptr(), cdr: self.pins.get() }).as_ptr();
        self.pins.set(cell);
        Pin(cell)
    }

    /// Marks the pins that are held, and unlinks the others.
    pub(crate) fn mark_pins(&self) {
        let mut next = self.pins.as_ptr();
        // SAFETY: every cell in the list was kept by the last collection or made since.
        unsafe {
            while !(*next).is_null() {
                let pin = *next;
                if (*pin).car.is_null() {
                    *next = (*pin).cdr;
                } else {
                    self.keep(pin, 1);
                    self.mark(Obj::from_ptr((*pin).car));
                    next = &raw mut (*pin).cdr;
                }
            }
        }
    }

    /// Makes every pin hold nil, as the context closes. Finalisers may still release them.
    pub(crate) fn release_pins(&self) {
        let mut pin = self.pins.get();
        // SAFETY: as in `mark_pins`.
        while let Some(cell) = unsafe { pin.as_mut() } {
            if !cell.car.is_null() {
                cell.car = Obj::nil().as_ptr();
            }
            pin = cell.cdr;
        }
    }
}
