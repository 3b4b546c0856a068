//! Foreign pointers. Each is an index into a table, and keeps one object alive by marking it.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::ptr;

use crate::bindings::{Kernel, fe_Context, fe_Object};

struct Handle {
    child: *mut fe_Object,
    finalised: usize,
    /// Whether an object holds this pointer, and so owes it a finalisation.
    is_owned: bool,
}

// The kernel's mark and finalise callbacks carry no user data.
thread_local! {
    static KERNEL: Cell<*const Kernel> = const { Cell::new(ptr::null()) };
    static HANDLES: RefCell<Vec<Handle>> = const { RefCell::new(Vec::new()) };
}

/// Forgets all handles, and installs the callbacks for untyped pointers.
///
/// # Safety
/// `ctx` must be a context of `kernel`, and be closed before `kernel` moves.
pub unsafe fn install(kernel: &Kernel, ctx: *mut fe_Context) {
    KERNEL.set(kernel);
    HANDLES.take();
    // SAFETY: the handlers live in the context.
    let handlers = unsafe { &mut *kernel.fe_handlers(ctx) };
    handlers.mark = Some(mark_untyped);
    handlers.gc = Some(finalise_untyped);
}

/// A new pointer value, which holds `child`. It stays out of the tally until it is owned.
pub fn create(child: *mut fe_Object) -> *mut c_void {
    HANDLES.with_borrow_mut(|handles| {
        handles.push(Handle { child, finalised: 0, is_owned: false });
        ptr::without_provenance_mut(handles.len())
    })
}

/// Applies `action` to the handle behind `pointer`. The null pointers that scripts make have none.
fn with<T>(pointer: *mut c_void, action: impl FnOnce(&mut Handle) -> T) -> Option<T> {
    HANDLES.with_borrow_mut(|handles| handles.get_mut(pointer.addr().checked_sub(1)?).map(action))
}

pub fn set_owned(pointer: *mut c_void, is_owned: bool) {
    with(pointer, |handle| handle.is_owned = is_owned);
}

pub fn child(pointer: *mut c_void) -> Option<*mut fe_Object> {
    with(pointer, |handle| handle.child).filter(|child| !child.is_null())
}

pub fn is_finalised(pointer: *mut c_void) -> bool {
    with(pointer, |handle| handle.finalised > 0) == Some(true)
}

/// How often each owned handle was finalised.
pub fn tally() -> Vec<usize> {
    HANDLES.with_borrow(|handles| {
        handles.iter().filter(|handle| handle.is_owned).map(|handle| handle.finalised).collect()
    })
}

pub unsafe extern "C" fn mark(ctx: *mut fe_Context, pointer: *mut c_void) {
    if let Some(child) = child(pointer) {
        // SAFETY: `install` set the kernel, and the child lives for as long as its handle does.
        unsafe { (*KERNEL.get()).fe_mark(ctx, child) }
    }
}

pub unsafe extern "C" fn finalise(_: *mut fe_Context, pointer: *mut c_void) {
    with(pointer, |handle| handle.finalised += 1);
}

unsafe extern "C" fn mark_untyped(ctx: *mut fe_Context, obj: *mut fe_Object) -> *mut fe_Object {
    // SAFETY: `install` set the kernel, which passes a foreign pointer.
    unsafe { mark(ctx, (*KERNEL.get()).fe_toptr(ctx, obj)) };
    ptr::null_mut()
}

unsafe extern "C" fn finalise_untyped(ctx: *mut fe_Context, obj: *mut fe_Object) -> *mut fe_Object {
    // SAFETY: as in `mark_untyped`.
    unsafe { finalise(ctx, (*KERNEL.get()).fe_toptr(ctx, obj)) };
    ptr::null_mut()
}
