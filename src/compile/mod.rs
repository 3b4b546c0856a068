//! The compiler tier: hot functions and loops run as register code, inside the arena.
//!
//! Compiled code does only what it can finish and never raises an error of the language. For
//! anything else it hands its frame back to the walker, in mid-function: a wrong type, a macro to
//! expand, a write to its own source, a nearly spent budget, memory running short.
//! `docs/architecture.md` has the whole design.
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

mod cache;
mod code;
mod emit;
mod entry;
#[cfg(feature = "edition-2025")]
mod exact;
mod frames;
mod lower;
mod machine;
mod path;
mod resume;
mod value;

pub(crate) use cache::Tier;
pub(crate) use entry::{LoopWatch, unlink};
pub(crate) use frames::Suspended;
