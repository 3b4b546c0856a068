//! Everything that needs the C library's stdio.

use core::ffi::{c_char, c_int, c_void};

use super::text::{fe_read, fe_write};
use super::{fe_Context, fe_Object};

/// A stream of the C library.
#[allow(clippy::upper_case_acronyms)]
pub struct FILE {
    _opaque: [u8; 0],
}

unsafe extern "C" {
    safe fn felisp_stdout() -> *mut c_void;
    safe fn felisp_stderr() -> *mut c_void;
    fn fputc(byte: c_int, stream: *mut c_void) -> c_int;
    fn fgetc(stream: *mut c_void) -> c_int;
}

pub(crate) fn put_out(byte: u8) {
    // SAFETY: a standard stream is valid.
    unsafe { fputc(byte.into(), felisp_stdout()) };
}

pub(super) fn put_err(byte: u8) {
    // SAFETY: a standard stream is valid.
    unsafe { fputc(byte.into(), felisp_stderr()) };
}

/// Reads one expression from `fp`, as `fe_read` does.
///
/// # Safety
///
/// `ctx` must be open, and `fp` open for reading.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fe_readfp(ctx: *mut fe_Context, fp: *mut FILE) -> *mut fe_Object {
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
pub unsafe extern "C" fn fe_writefp(ctx: *mut fe_Context, obj: *mut fe_Object, fp: *mut FILE) {
    unsafe extern "C" fn put(_: *mut fe_Context, fp: *mut c_void, byte: c_char) {
        // SAFETY: this is the caller's stream.
        unsafe { fputc(c_int::from(byte), fp) };
    }
    // SAFETY: the caller's promise.
    unsafe { fe_write(ctx, obj, Some(put), fp.cast(), 0) }
}
