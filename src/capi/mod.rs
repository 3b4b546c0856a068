//! The C API: the 49 functions of `fe.h` and the additions of `fe_ext.h` and `fe_2025.h`.
//!
//! A context is *open* from `fe_open` to `fe_close`, and is used by one thread at a time. An object
//! is *live* if it is nil, or belongs to that context and has not been collected.
//!
//! ```
//! use fe::capi::*;
//!
//! let mut arena = vec![0_u8; 256 * 1024];
//! // SAFETY: the arena outlives the context, and every object is on the root stack.
//! unsafe {
//!     let ctx = fe_open(arena.as_mut_ptr().cast(), arena.len() as i32);
//!     let mut call = [fe_symbol(ctx, c"+".as_ptr()), fe_number(ctx, 40.0), fe_number(ctx, 2.0)];
//!     let sum = fe_eval(ctx, fe_list(ctx, call.as_mut_ptr(), 3));
//!     assert_eq!(fe_tonumber(ctx, sum), 42.0);
//!     fe_close(ctx);
//! }
//! ```

#![allow(non_camel_case_types)]

mod context;
/// cbindgen:ignore
#[cfg(feature = "edition-2025")]
mod edition;
mod eval;
/// cbindgen:ignore
mod ext;
/// cbindgen:ignore
pub(crate) mod guard;
mod objects;
mod pointers;
#[cfg(feature = "stdio")]
pub(crate) mod stdio;
mod symbols;
mod text;

use core::ffi::{CStr, c_char, c_int, c_void};

pub use context::*;
#[cfg(feature = "edition-2025")]
pub use edition::*;
pub use eval::*;
pub use ext::*;
pub use objects::*;
pub use pointers::*;
#[cfg(feature = "stdio")]
pub use stdio::{FILE, fe_readfp, fe_writefp};
pub use symbols::*;
pub use text::*;

use crate::context::Context;
use crate::error::Result;
use crate::host::Output;
pub use crate::host::{fe_Context, fe_Object};
use crate::object::Obj;

/// A cons cell.
pub const FE_TPAIR: c_int = 0;
/// A cell that is not in use. Meeting one means that an object was not rooted.
pub const FE_TFREE: c_int = 1;
/// The empty list, which is also false.
pub const FE_TNIL: c_int = 2;
/// An `fe_Number`.
pub const FE_TNUMBER: c_int = 3;
/// An interned name.
pub const FE_TSYMBOL: c_int = 4;
/// Bytes other than zero.
pub const FE_TSTRING: c_int = 5;
/// A closure made by `fn`.
pub const FE_TFUNC: c_int = 6;
/// A closure made by `mac`.
pub const FE_TMACRO: c_int = 7;
/// A built-in function or special form.
pub const FE_TPRIM: c_int = 8;
/// A function of the host.
pub const FE_TCFUNC: c_int = 9;
/// A foreign pointer.
pub const FE_TPTR: c_int = 10;

/// The type of Fe's numbers.
pub type fe_Number = f32;

/// A C function that Lisp can call. It takes the list of evaluated arguments.
pub type fe_CFunc =
    Option<unsafe extern "C" fn(ctx: *mut fe_Context, args: *mut fe_Object) -> *mut fe_Object>;

/// An error handler. `cl` lists the forms under evaluation, innermost first, until it leaves.
pub type fe_ErrorFn =
    Option<unsafe extern "C" fn(ctx: *mut fe_Context, err: *const c_char, cl: *mut fe_Object)>;

/// Takes one byte of output.
pub type fe_WriteFn =
    Option<unsafe extern "C" fn(ctx: *mut fe_Context, udata: *mut c_void, chr: c_char)>;

/// Gives one byte of input, or 0 at the end.
pub type fe_ReadFn =
    Option<unsafe extern "C" fn(ctx: *mut fe_Context, udata: *mut c_void) -> c_char>;

/// Calls `fe_mark` on each object that a typed pointer holds.
pub type fe_PtrMarkFn = Option<unsafe extern "C" fn(ctx: *mut fe_Context, ptr: *mut c_void)>;

/// Frees what a typed pointer owns.
pub type fe_PtrGcFn = Option<unsafe extern "C" fn(ctx: *mut fe_Context, ptr: *mut c_void)>;

/// The host's handlers. Each may be NULL.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct fe_Handlers {
    /// Called for an error.
    pub error: fe_ErrorFn,
    /// Called during a collection with each reachable pointer from `fe_ptr`.
    pub mark: fe_CFunc,
    /// Called once with each pointer from `fe_ptr` when it is unreachable, or the context closes.
    pub gc: fe_CFunc,
}

unsafe extern "C" {
    safe fn exit(status: c_int) -> !;
}

/// # Safety
///
/// `ctx` must be open.
#[inline(always)]
unsafe fn context<'a>(ctx: *mut fe_Context) -> &'a Context {
    // SAFETY: `fe_open` returned a pointer to a `Context`.
    unsafe { &*ctx.cast() }
}

/// # Safety
///
/// `text` must be null or a C string.
unsafe fn c_bytes<'a>(text: *const c_char) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
}

/// A C caller never sees an error come back.
trait OrEscape<T> {
    fn or_escape(self, ctx: &Context) -> T;
}

impl<T> OrEscape<T> for Result<T> {
    #[inline(always)]
    fn or_escape(self, ctx: &Context) -> T {
        self.unwrap_or_else(|raised| ctx.escape(raised))
    }
}

/// Pushes a result on the root stack and hands it to C.
#[cfg_attr(not(fe_small), inline(always))]
fn rooted(ctx: &Context, result: Result<Obj>) -> *mut fe_Object {
    result.and_then(|obj| ctx.push_root(obj)).or_escape(ctx).as_raw()
}

/// What becomes of an error that nobody takes.
#[cold]
#[inline(never)]
pub(crate) fn report_and_exit(ctx: &Context, message: &CStr, calls: Obj) -> ! {
    /// The most that is shown of a form.
    const WIDTH: usize = 63;

    let Output { report, udata, .. } = ctx.host.output.get();
    let put = |byte: u8| match report {
        // SAFETY: the host vouches for its function and the pointer that goes with it.
        Some(report) => unsafe { report(ctx.as_raw(), udata, byte as c_char) },
        #[cfg(feature = "stdio")]
        None => stdio::put_err(byte),
        #[cfg(not(feature = "stdio"))]
        None => {}
    };
    let line = |prefix: &[u8], text: &[u8]| {
        [prefix, text, b"\n"].into_iter().flatten().copied().for_each(put)
    };
    line(b"error: ", message.to_bytes());
    for form in calls.elements() {
        let mut text = [0; WIDTH + 1];
        // SAFETY: the buffer has the size given, and `fe_tostring` terminates it.
        line(b"=> ", unsafe {
            fe_tostring(ctx.as_raw(), form.as_raw(), text.as_mut_ptr(), text.len() as c_int);
            c_bytes(text.as_ptr())
        });
    }
    exit(1)
}
