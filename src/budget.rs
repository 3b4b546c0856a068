//! The instruction budget: one step for each expression evaluated.

use core::cell::Cell;
use core::ptr;
use core::sync::atomic::{AtomicBool, Ordering};

use crate::context::Context;
use crate::error::{Raised, Result};

/// Counts steps down in slices, so that a step is one decrement with or without a budget.
pub(crate) struct Meter {
    /// Steps left in this slice. Negative once overdrawn.
    pub(crate) fuel: Cell<i32>,
    /// Under a budget, the count when `fuel` is zero. Otherwise the count, which stands still.
    base: Cell<i32>,
    /// Positive if there is a budget.
    budget: Cell<i32>,
    /// A flag that stops evaluation while it is set, looked at between slices; or null.
    interrupt: Cell<*const AtomicBool>,
}

impl Meter {
    const SLICE: i32 = 1 << 20;

    pub(crate) fn new() -> Self {
        Self {
            fuel: Cell::new(Self::SLICE),
            base: Cell::new(0),
            budget: Cell::new(0),
            interrupt: Cell::new(ptr::null()),
        }
    }

    pub(crate) fn has_budget(&self) -> bool {
        self.budget.get() > 0
    }

    /// The steps taken under a budget. It stops at `i32::MAX`.
    pub(crate) fn count(&self) -> i32 {
        self.base.get().saturating_sub(if self.has_budget() { self.fuel.get() } else { 0 })
    }

    pub(crate) fn set_count(&self, count: i32) {
        if self.has_budget() {
            self.fuel.set((self.budget.get() - count).min(Self::SLICE));
            self.base.set(count + self.fuel.get());
        } else {
            self.fuel.set(Self::SLICE);
            self.base.set(count);
        }
    }

    pub(crate) fn set_budget(&self, budget: i32) {
        let count = self.count();
        self.budget.set(budget);
        self.set_count(count);
    }

    /// The steps that the budget still allows, if there is one.
    pub(crate) fn remaining(&self) -> Option<usize> {
        self.has_budget().then(|| (self.budget.get() - self.count()).max(0) as usize)
    }

    pub(crate) fn set_interrupt(&self, flag: Option<&'static AtomicBool>) {
        self.interrupt.set(flag.map_or(ptr::null(), ptr::from_ref));
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        // SAFETY: the pointer is null or came from a `&'static`.
        unsafe { self.interrupt.get().as_ref() }.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    fn is_spent(&self) -> bool {
        self.has_budget() && -self.fuel.get() > self.budget.get() - self.base.get()
    }

    /// Pays in advance for compiled code. False, with nothing paid, if the budget does not cover
    /// it.
    #[cfg(feature = "compile")]
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn prepay(&self, steps: i32) -> bool {
        self.refund(-steps);
        self.fuel.get() >= 0 || self.refuel_or_refund(steps)
    }

    #[cfg(feature = "compile")]
    #[cold]
    #[inline(never)]
    fn refuel_or_refund(&self, steps: i32) -> bool {
        let paid = self.refuel();
        if !paid {
            self.refund(steps);
        }
        paid
    }

    #[cfg(feature = "compile")]
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn refund(&self, steps: i32) {
        self.fuel.set(self.fuel.get().wrapping_add(steps));
    }

    /// Starts the next slice after an overdraft. False, with nothing changed, if there is none.
    #[cold]
    pub(crate) fn refuel(&self) -> bool {
        let more = !self.is_spent() && !self.is_interrupted();
        if more {
            self.set_count(self.count());
        }
        more
    }
}

impl Context {
    /// Takes one step from the budget.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn step(&self) -> Result<()> {
        let fuel = self.meter.fuel.get() - 1;
        self.meter.fuel.set(fuel);
        if fuel < 0 { self.overdrawn() } else { Ok(()) }
    }

    /// Takes `steps` from the budget at once, for a host function that does that much work.
    pub(crate) fn charge(&self, steps: usize) -> Result<()> {
        let steps = i32::try_from(steps).unwrap_or(i32::MAX);
        let fuel = self.meter.fuel.get().saturating_sub(steps).max(-i32::MAX);
        self.meter.fuel.set(fuel);
        if fuel < 0 { self.overdrawn() } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn overdrawn(&self) -> Result<()> {
        if self.meter.refuel() { Ok(()) } else { Err(self.out_of_time()) }
    }

    /// Raises the error for a spent budget or an interrupt.
    #[cold]
    pub(crate) fn out_of_time(&self) -> Raised {
        let meter = &self.meter;
        meter.set_count(meter.count());
        if meter.is_interrupted() {
            // Leave no fuel, so that a script that catches the error is stopped at its next step.
            meter.base.set(meter.count());
            meter.fuel.set(0);
            return self.raise(c"interrupted");
        }
        self.raise(c"instruction budget exceeded")
    }
}
