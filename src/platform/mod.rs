//! What the kernel needs from the machine and from the C library.

pub(crate) mod c_stack;
#[cfg(feature = "capi")]
#[cfg_attr(all(target_arch = "wasm32", not(target_os = "emscripten")), path = "wasm_guard.rs")]
pub(crate) mod guard;
#[cfg(feature = "stdio")]
pub(crate) mod stdio;

use core::ffi::{CStr, c_char};

/// Whether this build is for size and has no compiler tier. It then also leaves out the caches and
/// short cuts that only serve speed.
pub(crate) const IS_SMALLEST: bool = cfg!(all(fe_small, not(feature = "compile")));

/// False where catching an error would take `setjmp`, and C has none. Only a host that calls
/// `fe_protect` then has to stand in for it.
pub(crate) const CAN_CATCH: bool =
    !cfg!(all(feature = "capi", target_arch = "wasm32", not(target_os = "emscripten")));

/// Calls a C function so that a C++ exception may come out of it.
///
/// Where panics unwind, an exception aborts at a call that is declared `"C"`. Where they do not, it
/// aborts at one that is declared `"C-unwind"`, and passes the other unnoticed.
macro_rules! call_c {
    ($function:ident($($argument:expr => $type:ty),*) $(-> $result:ty)?) => {{
        #[cfg(panic = "unwind")]
        let $function = core::mem::transmute::<
            unsafe extern "C" fn($($type),*) $(-> $result)?,
            unsafe extern "C-unwind" fn($($type),*) $(-> $result)?,
        >($function);
        $function($(core::convert::identity::<$type>($argument)),*)
    }};
}
pub(crate) use call_c;

/// `CStr::from_ptr`. A build for size counts the bytes itself: they are few, and `strlen` is large.
///
/// # Safety
///
/// As for `CStr::from_ptr`.
#[cfg_attr(not(fe_small), inline(always))]
pub(crate) unsafe fn c_str<'a>(text: *const c_char) -> &'a CStr {
    // SAFETY: the caller's promise. The reads are volatile so that they are not made into `strlen`.
    unsafe {
        if !cfg!(fe_small) {
            return CStr::from_ptr(text);
        }
        let mut len = 0;
        while text.add(len).read_volatile() != 0 {
            len += 1;
        }
        CStr::from_bytes_with_nul_unchecked(core::slice::from_raw_parts(text.cast(), len + 1))
    }
}

/// Writes a byte to the standard output, in a build that has one.
pub(crate) fn put_out(_byte: u8) {
    #[cfg(feature = "stdio")]
    stdio::put_out(_byte);
}

/// Writes a byte to the standard error, in a build that has one.
pub(crate) fn put_err(_byte: u8) {
    #[cfg(feature = "stdio")]
    stdio::put_err(_byte);
}

/// Stops the program after a bug in the library.
#[cfg(all(fe_standalone, panic = "abort"))]
pub(crate) fn abort() -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    trap_without_libc();
    abort()
}

/// WebAssembly may have no C library at all, and then stops by a trap.
#[inline(always)]
fn trap_without_libc() {
    #[cfg(all(target_arch = "wasm32", any(target_os = "unknown", target_os = "none")))]
    core::arch::wasm32::unreachable();
}

/// Ends the process, as `fe.c` does after an error that nobody takes.
pub(crate) fn exit_with_failure() -> ! {
    #[cfg(feature = "capi")]
    {
        unsafe extern "C" {
            safe fn exit(status: core::ffi::c_int) -> !;
        }
        trap_without_libc();
        exit(1)
    }
    #[cfg(not(feature = "capi"))]
    unreachable!("Rust calls the kernel under a catcher")
}
