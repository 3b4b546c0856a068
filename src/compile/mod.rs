//! The compiler tier: hot functions and loops run as register code, inside the arena.
//!
//! Compiled code does only what it can finish and never raises an error of the language. For anything
//! else it hands its frame back to the walker, in mid-function: a wrong type, a macro to expand, a
//! write to its own source, a nearly spent budget, memory running short. `docs/architecture.md` has
//! the whole design.
//!
//! | Module | Job |
//! |---|---|
//! | `entry` | deciding that code is hot, and entering it from the walker |
//! | `cache` | owning compiled code, and dropping it when it goes stale |
//! | `lower`, `emit` | source forms to instructions and paths |
//! | `code`, `path`, `value`, `exact` | what those look like |
//! | `machine` | running instructions |
//! | `frames` | compiled frames as the collector and the call list see them |
//! | `resume` | the way back to the walker |

#[cfg(not(feature = "compile"))]
mod absent;
#[cfg(feature = "compile")]
mod cache;
#[cfg(feature = "compile")]
mod code;
#[cfg(feature = "compile")]
mod emit;
#[cfg(feature = "compile")]
mod entry;
#[cfg(all(feature = "compile", feature = "edition-2025"))]
mod exact;
#[cfg(feature = "compile")]
mod frames;
#[cfg(feature = "compile")]
mod lower;
#[cfg(feature = "compile")]
mod machine;
#[cfg(feature = "compile")]
mod path;
#[cfg(feature = "compile")]
mod resume;
#[cfg(feature = "compile")]
mod value;

#[cfg(not(feature = "compile"))]
pub(crate) use absent::{LoopWatch, Suspended, Tier, unlink};
#[cfg(feature = "compile")]
pub(crate) use {
    cache::Tier,
    entry::{LoopWatch, unlink},
    frames::Suspended,
};

/// How a loop stands after some of it has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Progress {
    /// Its test is next.
    Again,
    Finished,
}
