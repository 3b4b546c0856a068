//! The Fe embeddable Lisp.

#![no_std]
#![allow(dead_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod api;
mod budget;
#[cfg(feature = "capi")]
pub mod capi;
mod compile;
mod config;
mod context;
mod dialect;
mod error;
mod eval;
mod heap;
mod host;
mod number;
mod object;
mod reader;
mod stack;
mod symbol;
mod writer;

pub use api::*;
pub use config::Compile;
pub use dialect::Dialect;

/// A C library has no Rust runtime to panic into. Nothing in the kernel is meant to get here.
#[cfg(fe_standalone)]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
