//! `host.h`: registering primitives, and the helpers for writing them in C.

mod state;

use std::ffi::{c_char, c_int, c_uchar, c_void};
use std::ptr;

use fe::Fe;
use fe::capi::{
    fe_CFunc, fe_Context, fe_Object, fe_cfunc, fe_nextarg, fe_pushgc, fe_restoregc, fe_savegc,
    fe_set, fe_symbol, fe_tonumber, fe_write,
};

pub use state::*;

use super::embedder::CHost;
use super::{c_bytes, joined, or_raise};
use crate::{Blob, Profile, containers, operands, primitives};

/// Which primitives a context gets.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum kec_Profile {
    /// All of them.
    KEC_PROFILE_FULL = 0,
    /// All but files, the environment, `args`, `eval`, `load`, `require` and `exit`.
    KEC_PROFILE_SANDBOX = 1,
}

impl From<kec_Profile> for Profile {
    fn from(profile: kec_Profile) -> Self {
        if profile == kec_Profile::KEC_PROFILE_FULL { Self::Full } else { Self::Sandbox }
    }
}

/// Defines the host primitives of `profile`, containers included, in a context from `fe_open`.
/// That leaves out Core and whatever reads or evaluates, such as `try` and `load`.
///
/// # Safety
///
/// `ctx` must be open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_host_register(ctx: *mut fe_Context, profile: kec_Profile) {
    // SAFETY: the caller's promise.
    unsafe {
        let fe = CHost::adopt(Fe::from_raw(ctx));
        or_raise(ctx, fe.and_then(|fe| primitives::register_host(fe, profile.into())));
    }
}

/// Defines only the primitives for vectors, matrices, blobs and hash tables.
///
/// # Safety
///
/// `ctx` must be open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_containers_register(ctx: *mut fe_Context) {
    // SAFETY: the caller's promise.
    unsafe { or_raise(ctx, CHost::adopt(Fe::from_raw(ctx)).and_then(containers::register)) }
}

/// Sets the most bytes that all containers may take together: their contents, and a header each.
/// It is 256 MB at first.
///
/// # Safety
///
/// `ctx` must be open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_set_container_limit(ctx: *mut fe_Context, bytes: usize) {
    // SAFETY: the caller's promise.
    unsafe { or_raise(ctx, containers::try_set_limit(Fe::from_raw(ctx), bytes)) }
}

/// The bytes that containers take now, those not yet collected included.
///
/// # Safety
///
/// `ctx` must be open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_container_bytes(ctx: *mut fe_Context) -> usize {
    // SAFETY: the caller's promise.
    crate::container_bytes(unsafe { Fe::from_raw(ctx) })
}

/// Sets the global `name` to the C function `fn`, and leaves no root behind.
///
/// # Safety
///
/// `ctx` must be open, and `name` a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_bind_fe(ctx: *mut fe_Context, name: *const c_char, r#fn: fe_CFunc) {
    // SAFETY: the caller's promise.
    unsafe {
        let roots = fe_savegc(ctx);
        fe_set(ctx, fe_symbol(ctx, name), fe_cfunc(ctx, r#fn));
        fe_restoregc(ctx, roots);
    }
}

/// Takes a number off `args`, and has `narrow` check it.
///
/// # Safety
///
/// As for `kec_checked_int`.
unsafe fn checked<T: Copy>(
    ctx: *mut fe_Context,
    args: *mut *mut fe_Object,
    who: *const c_char,
    narrow: fn(f32, &str) -> fe::Result<T>,
) -> T {
    // SAFETY: the caller's promise.
    unsafe {
        let number = fe_tonumber(ctx, fe_nextarg(ctx, args));
        // The name need not be UTF-8, so it is put in afterwards.
        let result =
            narrow(number, "").map_err(|error| joined(c_bytes(who), error.message_bytes()));
        or_raise(ctx, result)
    }
}

/// Takes the next argument, as `fe_nextarg` does. Raises "WHO: expected an integer" unless it is
/// whole and fits.
///
/// # Safety
///
/// `ctx` must be open, `*args` live, and `who` a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_checked_int(
    ctx: *mut fe_Context,
    args: *mut *mut fe_Object,
    who: *const c_char,
) -> i32 {
    // SAFETY: the caller's promise.
    unsafe { checked(ctx, args, who, operands::integer) }
}

/// As `kec_checked_int`, and raises "WHO: expected byte 0..255" for any other integer.
///
/// # Safety
///
/// `ctx` must be open, `*args` live, and `who` a C string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_checked_byte(
    ctx: *mut fe_Context,
    args: *mut *mut fe_Object,
    who: *const c_char,
) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { checked(ctx, args, who, operands::byte) }.into()
}

/// Writes `obj` to the `room` bytes at `start`, and gives the length of its whole text.
///
/// # Safety
///
/// `ctx` must be open, `obj` live, and the bytes writable.
unsafe fn measure(
    ctx: *mut fe_Context,
    obj: *mut fe_Object,
    qt: c_int,
    (start, room): (*mut c_char, usize),
) -> usize {
    type Cursor = (*mut c_char, usize, usize);

    unsafe extern "C" fn put(_: *mut fe_Context, cursor: *mut c_void, byte: c_char) {
        // SAFETY: this is the cursor below, and the write is within its room.
        unsafe {
            let (start, room, len) = &mut *cursor.cast::<Cursor>();
            if len < room {
                start.add(*len).write(byte);
            }
            *len += 1;
        }
    }
    let mut cursor: Cursor = (start, room, 0);
    // SAFETY: the caller's promise.
    unsafe { fe_write(ctx, obj, Some(put), (&raw mut cursor).cast(), qt) };
    cursor.2
}

/// The number of bytes that `fe_write` gives for `obj`, with a string in quotes unless `qt` is 0.
///
/// # Safety
///
/// `ctx` must be open, and `obj` live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_strlen_obj(
    ctx: *mut fe_Context,
    obj: *mut fe_Object,
    qt: c_int,
) -> usize {
    // SAFETY: the caller's promise.
    unsafe { measure(ctx, obj, qt, (ptr::null_mut(), 0)) }
}

/// Those bytes as a C string for the caller to `free`, or NULL if there is no memory. Its length
/// goes to `len_out`.
///
/// # Safety
///
/// `ctx` must be open, `obj` live, and `len_out` NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_strdup_obj(
    ctx: *mut fe_Context,
    obj: *mut fe_Object,
    qt: c_int,
    len_out: *mut usize,
) -> *mut c_char {
    // SAFETY: the caller's promise; and the copy has room for the text and its terminator.
    unsafe {
        let len = kec_strlen_obj(ctx, obj, qt);
        let copy = libc::calloc(len.saturating_add(1), 1).cast::<c_char>();
        if !copy.is_null() {
            measure(ctx, obj, qt, (copy, len));
            store(len_out, len);
        }
        copy
    }
}

/// # Safety
///
/// `place` must be null or writable.
pub(super) unsafe fn store<T>(place: *mut T, value: T) {
    if !place.is_null() {
        // SAFETY: the caller's promise.
        unsafe { place.write(value) }
    }
}

/// If `obj` is a blob, gives its bytes (NULL if it has none) and their number, and returns 1. They
/// last as long as the blob does. Otherwise returns 0.
///
/// # Safety
///
/// `ctx` must be open, and `obj` live. `out` and `len_out` must be NULL or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_blob_bytes(
    ctx: *mut fe_Context,
    obj: *mut fe_Object,
    out: *mut *const c_uchar,
    len_out: *mut usize,
) -> c_int {
    // SAFETY: the caller's promise; and nothing here allocates in the arena.
    unsafe {
        let value = Fe::from_raw(ctx).borrow_raw(obj);
        let Ok(blob) = value.borrow::<Blob>() else { return 0 };
        store(out, if blob.is_empty() { ptr::null() } else { blob.as_ptr() });
        store(len_out, blob.len());
        1
    }
}

/// A new blob with a copy of the `len` bytes at `src`, or with zeros if that is NULL. It is pushed
/// on the root stack. Raises an error if it is too large.
///
/// # Safety
///
/// `ctx` must be open, and `src` NULL or readable for `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_blob_from_bytes(
    ctx: *mut fe_Context,
    src: *const c_uchar,
    len: usize,
) -> *mut fe_Object {
    // SAFETY: the caller's promise.
    unsafe {
        let fe = Fe::from_raw(ctx);
        let blob = match src.is_null() {
            true => Blob::filled(fe, len.try_into().unwrap_or(i32::MAX), 0),
            false => Blob::from_bytes(fe, std::slice::from_raw_parts(src, len)),
        };
        let blob = or_raise(ctx, blob.and_then(fe::Value::into_raw));
        fe_pushgc(ctx, blob);
        blob
    }
}
