//! Stage 2: `c/main.c` is unchanged and still owns the context, but the tanks are Rust's.

#![no_main]

use std::ffi::c_int;

use fe::Fe;
use fe::capi::fe_Context;

#[link(name = "host-mixed", kind = "static")]
unsafe extern "C" {}

/// Takes the place of the function in `c/tank.c`.
///
/// # Safety
///
/// `ctx` must be open.
#[unsafe(no_mangle)]
unsafe extern "C" fn bind_tanks(ctx: *mut fe_Context) -> c_int {
    // SAFETY: the caller's promise.
    let fe = unsafe { Fe::from_raw(ctx) };
    fe_migrate::bind_tanks(fe).is_ok().into()
}
