//! The safe API.
//!
//! Three rules make it sound, and every file here keeps to them:
//!
//! - Whatever can raise runs inside [`Fe::attempt`], so no `longjmp` crosses a caller's frame.
//! - The user's code runs above a kernel frame only inside [`unwind::shield`], so no panic does.
//! - A bare `Obj` is not kept across an allocation or the user's code. A [`Value`] is.

mod call;
#[cfg(feature = "alloc")]
mod companion;
mod convert;
mod error;
#[cfg(all(feature = "std", feature = "edition-2025"))]
mod files;
#[cfg(feature = "alloc")]
mod foreign;
mod function;
mod globals;
#[cfg(feature = "alloc")]
mod key;
mod limits;
mod list;
#[cfg(all(feature = "alloc", feature = "edition-2025"))]
mod modules;
mod open;
mod output;
#[cfg(feature = "capi")]
mod raw;
mod read;
#[cfg(feature = "alloc")]
mod report;
mod scalar;
#[cfg(feature = "serde")]
mod serde;
#[cfg(feature = "alloc")]
mod slots;
#[cfg(feature = "alloc")]
mod source;
mod text;
#[cfg(feature = "alloc")]
mod traceback;
mod typed;
mod unwind;
mod value;

use core::cell::Cell;
use core::ffi::CStr;
use core::{fmt, ptr};

pub use call::IntoArgs;
pub use convert::{FromValue, IntoValue};
pub use error::{Error, ErrorKind, Result};
#[cfg(all(feature = "std", feature = "edition-2025"))]
pub use files::FileLoader;
pub use function::Args;
pub use limits::Stats;
pub use list::Elements;
#[cfg(all(feature = "alloc", feature = "edition-2025"))]
pub use modules::Loader;
pub use open::{Interpreter, Options};
pub use read::{Reader, parse_number};
#[cfg(feature = "serde")]
pub use serde::Serde;
pub use text::Text;
pub use typed::{Callback, Rest};
pub use value::{Type, Value};
#[cfg(feature = "alloc")]
pub use {
    foreign::Foreign,
    key::Key,
    report::Report,
    slots::Slots,
    source::{Encoding, Location, Source},
    traceback::Frame,
};

use crate::context::Context;
use crate::dialect::Dialect;
use crate::error::Result as Raising;
use crate::object::Obj;

/// A live context: its globals, its arena and its budget.
///
/// It is only ever seen by reference. An [`Interpreter`] owns one and dereferences to it, and a
/// Rust function is given the one that calls it. Every method takes `&self`, and may be called
/// from inside a callback. A context stays on the thread that opened it:
///
/// ```compile_fail,E0277
/// let fe = fe::Interpreter::new();
/// std::thread::spawn(move || fe.exec("(print 1)"));
/// ```
#[repr(transparent)]
pub struct Fe(Context);

impl Fe {
    #[inline(always)]
    fn of(ctx: &Context) -> &Self {
        // SAFETY: `Fe` is a transparent wrapper.
        unsafe { &*ptr::from_ref(ctx).cast() }
    }

    /// The dialect that this context was opened with.
    pub fn dialect(&self) -> Dialect {
        self.0.dialect
    }

    /// Runs kernel code, turning what it raises into an `Error`, and drops what it held.
    #[inline]
    fn attempt<T>(&self, body: impl FnOnce(&Context) -> Raising<T>) -> Result<T> {
        let ctx = &self.0;
        let caught = Cell::new(None);
        let record = |message: &CStr, calls: Obj| {
            let earlier = caught.replace(Some(Error::raised(self, message, calls)));
            unwind::discard(earlier);
        };
        let top = ctx.stack.top();
        let result = ctx.catching(&record, || body(ctx));
        ctx.stack.truncate(top);
        result.map_err(|_| caught.take().unwrap_or_else(Error::lost))
    }

    /// As `attempt`, for code that gives an object which is not rooted.
    #[inline]
    fn produce(&self, body: impl FnOnce(&Context) -> Raising<Obj>) -> Result<Value<'_>> {
        self.handle(self.attempt(body)?)
    }
}

impl fmt::Debug for Fe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fe").field("dialect", &self.dialect()).finish_non_exhaustive()
    }
}

/// Runs the examples in the manual.
#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../../docs/rust-api.md")]
struct Manual;
