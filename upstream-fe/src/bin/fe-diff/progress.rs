//! Tells the user how far a long replay has got.

use std::fmt::Arguments;
use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

/// A line on `stderr`. A terminal has it rewritten in place, and a log gets a new one now and then.
pub struct Progress {
    due: Instant,
    is_shown: bool,
}

impl Progress {
    pub fn new() -> Self {
        Self { due: Instant::now() + Duration::from_secs(2), is_shown: false }
    }

    pub fn show(&mut self, line: Arguments) {
        if Instant::now() < self.due {
            return;
        }
        self.is_shown = stderr().is_terminal();
        self.due = Instant::now() + Duration::from_millis(if self.is_shown { 200 } else { 5000 });
        match self.is_shown {
            true => eprint!("\r{line}\x1b[K"),
            false => eprintln!("{line}"),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_shown {
            eprint!("\r\x1b[K");
        }
    }
}
