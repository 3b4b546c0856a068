//! The C library's streams.

use core::ffi::{c_int, c_void};

unsafe extern "C" {
    safe fn felisp_stdout() -> *mut c_void;
    safe fn felisp_stderr() -> *mut c_void;
    pub(crate) fn fputc(byte: c_int, stream: *mut c_void) -> c_int;
    pub(crate) fn fgetc(stream: *mut c_void) -> c_int;
}

pub(super) fn put_out(byte: u8) {
    // SAFETY: a standard stream is valid.
    unsafe { fputc(byte.into(), felisp_stdout()) };
}

pub(super) fn put_err(byte: u8) {
    // SAFETY: a standard stream is valid.
    unsafe { fputc(byte.into(), felisp_stderr()) };
}
