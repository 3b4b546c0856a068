//! Reading and writing.
//!
//! ```
//! # use fe::capi::*;
//! # let mut arena = vec![0_u8; 256 * 1024];
//! # unsafe {
//! # let ctx = fe_open(arena.as_mut_ptr().cast(), arena.len() as i32);
//! let pair = fe_cons(ctx, fe_number(ctx, 0.5), fe_string(ctx, c"half".as_ptr()));
//! let mut text = [0_u8; 32];
//! let len = fe_tostring(ctx, pair, text.as_mut_ptr().cast(), 32);
//! assert_eq!(&text[..len as usize], br#"(0.5 . "half")"#);
//! # }
//! ```

use core::ffi::{c_char, c_int, c_void};
use core::ptr;

use super::{OrEscape, context, fe_Context, fe_Object, fe_ReadFn, fe_WriteFn, rooted};
use crate::context::Context;
use crate::object::{Obj, Type};
use crate::reader::Source;

struct Callback {
    function: unsafe extern "C" fn(*mut fe_Context, *mut c_void) -> c_char,
    ctx: *mut fe_Context,
    udata: *mut c_void,
}

impl Source for Callback {
    #[inline(always)]
    fn next_byte(&mut self) -> u8 {
        // SAFETY: the caller of `fe_read` vouches for the function and its pointer.
        unsafe { (self.function)(self.ctx, self.udata).to_ne_bytes()[0] }
    }
}

/// Fills a C buffer of `size` bytes with what `produce` sends, and a terminator. Gives the length.
///
/// # Safety
///
/// `dst` must be writable for `size` bytes.
pub(super) unsafe fn fill(
    dst: *mut c_char,
    size: c_int,
    produce: impl FnOnce(&mut dyn FnMut(u8) -> bool),
) -> usize {
    if dst.is_null() || size <= 0 {
        return 0;
    }
    let (dst, room, mut len) = (dst.cast::<u8>(), size as usize - 1, 0);
    if room > 0 {
        produce(&mut |byte| {
            // SAFETY: `produce` stops when told that the buffer is full.
            unsafe { dst.add(len).write(byte) };
            len += 1;
            len < room
        });
    }
    // SAFETY: `len` is at most `size - 1`.
    unsafe { dst.add(len).write(0) };
    len
}

fn required<F>(ctx: &Context, callback: Option<F>) -> F {
    callback.ok_or_else(|| ctx.raise(c"callback is null")).or_escape(ctx)
}

/// Reads one expression, taking bytes from `fn` until it gives 0. Returns NULL at the end of input,
/// and raises an error for bad syntax. The result is rooted.
///
/// # Safety
///
/// `ctx` must be open, and `fn` must accept `udata`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fe_read(
    ctx: *mut fe_Context,
    r#fn: fe_ReadFn,
    udata: *mut c_void,
) -> *mut fe_Object {
    // SAFETY: the caller's promise.
    let ctx = unsafe { context(ctx) };
    let mut source = Callback { function: required(ctx, r#fn), ctx: ctx.as_raw(), udata };
    match ctx.read(&mut source).or_escape(ctx) {
        None => ptr::null_mut(),
        Some(obj) if obj.is_nil() || obj.is(Type::Symbol) => obj.as_raw(),
        Some(obj) => rooted(ctx, Ok(obj)),
    }
}

/// Writes `obj` to `fn`, a byte at a time. If `qt` is not zero, a string is put in quotes; one
/// inside a list always is.
///
/// # Safety
///
/// `ctx` must be open, `obj` live, and `fn` must accept `udata`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fe_write(
    ctx: *mut fe_Context,
    obj: *mut fe_Object,
    r#fn: fe_WriteFn,
    udata: *mut c_void,
    qt: c_int,
) {
    // SAFETY: the caller's promise.
    let (ctx, obj) = unsafe { (context(ctx), Obj::from_raw(obj)) };
    let function = required(ctx, r#fn);
    let mut sink = |byte: u8| {
        // SAFETY: the caller's promise.
        unsafe { function(ctx.as_raw(), udata, byte as c_char) };
        true
    };
    ctx.write(obj, qt != 0, &mut sink).or_escape(ctx);
}

/// Writes as much of `obj` as fits in the `size` bytes at `dst`, with a terminator, and returns its
/// length. This never raises or allocates, so an error handler may call it.
///
/// # Safety
///
/// `ctx` must be open, `obj` live, and `dst` writable for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fe_tostring(
    ctx: *mut fe_Context,
    obj: *mut fe_Object,
    dst: *mut c_char,
    size: c_int,
) -> c_int {
    // SAFETY: the caller's promise.
    let (ctx, obj) = unsafe { (context(ctx), Obj::from_raw(obj)) };
    // SAFETY: the caller's promise.
    unsafe { fill(dst, size, |sink| ctx.write_bounded(obj, false, sink)) as c_int }
}
