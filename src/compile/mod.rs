//! The compiler tier.

mod absent;
pub(crate) use absent::{LoopWatch, Suspended, Tier, unlink};

/// How a loop stands after some of it has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Progress {
    /// Its test is next.
    Again,
    Finished,
}
