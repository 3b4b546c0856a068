//! Adds up the time that a pass spends in the library.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Runs from each entry into the kernel until the next return or callback.
pub(super) struct Clock {
    is_used: bool,
    since: Cell<Option<Instant>>,
    total: Cell<Duration>,
    /// What reading the time adds, which is more than many calls take. It is measured at every span,
    /// as the machine's speed varies.
    overhead: Cell<Duration>,
}

impl Clock {
    pub fn new(is_used: bool) -> Self {
        Self { is_used, since: Cell::new(None), total: Cell::default(), overhead: Cell::default() }
    }

    #[inline]
    pub fn start(&self) {
        if self.is_used {
            self.since.set(Some(Instant::now()));
        }
    }

    #[inline]
    pub fn stop(&self) {
        if let Some(since) = self.since.take() {
            let (now, again) = (Instant::now(), Instant::now());
            self.total.update(|total| total + (now - since));
            self.overhead.update(|overhead| overhead + (again - now));
        }
    }

    pub fn seconds(&self) -> f64 {
        self.total.get().saturating_sub(self.overhead.get()).as_secs_f64()
    }
}
