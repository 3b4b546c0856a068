//! A way out of C frames, for an error that Rust is waiting for below them.

use core::cell::Cell;
use core::ffi::c_void;

unsafe extern "C" {
    fn felisp_guard(
        slot: *mut *mut c_void,
        body: unsafe extern "C" fn(*mut c_void),
        data: *mut c_void,
    );
    fn felisp_jump(target: *mut c_void) -> !;
}

/// Calls `body`, after storing in `target` where `jump` must go to cut it short.
pub(crate) fn run(target: &Cell<*mut c_void>, mut body: &mut dyn FnMut()) {
    // A C++ exception stops here, as nothing may be thrown across a frame that waits for errors.
    unsafe extern "C" fn call(body: *mut c_void) {
        // SAFETY: this is the pointer that `run` passed.
        unsafe { (*body.cast::<&mut dyn FnMut()>())() }
    }
    // SAFETY: both pointers outlive the call.
    unsafe { felisp_guard(target.as_ptr(), call, (&raw mut body).cast()) }
}

/// # Safety
///
/// `target` must be from a `run` in progress, and no frame above that may need dropping.
pub(crate) unsafe fn jump(target: *mut c_void) -> ! {
    // SAFETY: the caller's promise.
    unsafe { felisp_jump(target) }
}
