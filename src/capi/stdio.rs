//! Everything that needs the C library's stdio.

use core::ffi::{c_char, c_int, c_void};

use super::text::{fe_read, fe_write};
use super::{fe_Context, fe_Object};
use crate::platform::stdio::{fgetc, fputc};

/// A stream of the C library.
#[allow(clippy::upper_case_acronyms)]
#[cfg_attr(true, repr(C))]
pub struct FILE {
    _opaque: [u8; 0],
}

/// Reads one expression from `fp`, as `fe_read` does.
///
/// # Safety
///
/// `ctx` must be open, and `fp` open for reading.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn fe_readfp(ctx: *mut fe_Context, fp: *mut FILE) -> *mut fe_Object {
    unsafe extern "C" fn get(_: *mut fe_Context, fp: *mut c_void) -> c_char {
        // SAFETY: this is the caller's stream.
        unsafe { fgetc(fp).max(0) as c_char }
    }
    // SAFETY: the caller's promise.
    unsafe { fe_read(ctx, Some(get), fp.cast()) }
}

/// Writes `obj` to `fp`, as `fe_write` does without quotes.
///
/// # Safety
///
/// `ctx` must be open, `obj` live, and `fp` open for writing.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn fe_writefp(
    ctx: *mut fe_Context,
    obj: *mut fe_Object,
    fp: *mut FILE,
) {
    unsafe extern "C" fn put(_: *mut fe_Context, fp: *mut c_void, byte: c_char) {
        // SAFETY: this is the caller's stream.
        unsafe { fputc(c_int::from(byte), fp) };
    }
    // SAFETY: the caller's promise.
    unsafe { fe_write(ctx, obj, Some(put), fp.cast(), 0) }
}
