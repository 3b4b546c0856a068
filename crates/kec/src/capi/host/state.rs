//! The state that a C host owns, and attaches to a context.

use std::ffi::{c_char, c_int, c_ulong, c_void};
use std::ptr;
use std::sync::{Mutex, PoisonError};

use fe::capi::{fe_Context, fe_error, fe_set_userdata, fe_userdata};
use fe::{Error, Fe, Result};

use crate::capi::or_raise;
use crate::host::DEFAULT_SEED;
use crate::os::steady_time;

/// How many buffers `kec_pending_push` can hold.
pub const KEC_PENDING_MAX: usize = 8;

/// An allocator of containers' memory, like `malloc`.
pub type kec_AllocFn = Option<unsafe extern "C" fn(size: usize) -> *mut c_void>;

/// Its counterpart, like `free`.
pub type kec_FreeFn = Option<unsafe extern "C" fn(ptr: *mut c_void)>;

/// What the primitives keep for one context. `kec_open` makes one; a host that opens its context
/// with `fe_open` supplies its own.
#[repr(C)]
#[derive(Debug)]
pub struct kec_HostState {
    /// The state of the random generator.
    pub rng_state: u64,
    /// The number in the name of the next `gensym`.
    pub gensym_counter: c_ulong,
    /// The time on the monotonic clock from which `now` counts.
    pub now_base: f64,
    /// Where new containers get their memory.
    pub container_alloc: kec_AllocFn,
    /// Where they give it back.
    pub container_free: kec_FreeFn,
    /// The buffers to free if there is an error.
    pub pending: [*mut c_void; KEC_PENDING_MAX],
    /// How many of those there are.
    pub pending_count: c_int,
    /// What `args` gives. The strings are borrowed.
    pub argv: *mut *mut c_char,
    /// How many of those there are.
    pub argc: c_int,
}

/// What `kec_set_container_allocator` was last given.
static DEFAULT_ALLOCATOR: Mutex<(kec_AllocFn, kec_FreeFn)> = Mutex::new((None, None));

/// Its address is the tag of the state among a context's userdata.
static TAG: u8 = 0;

impl kec_HostState {
    pub(crate) fn new() -> Self {
        let mut state = Self {
            rng_state: DEFAULT_SEED,
            gensym_counter: 0,
            now_base: steady_time(),
            container_alloc: None,
            container_free: None,
            pending: [ptr::null_mut(); KEC_PENDING_MAX],
            pending_count: 0,
            argv: ptr::null_mut(),
            argc: 0,
        };
        state.set_allocator(None, None);
        state
    }

    /// The state that is attached to `fe`.
    pub(crate) fn of(fe: &Fe) -> Result<*mut Self> {
        // SAFETY: the context is open.
        let state = unsafe { fe_userdata(fe.as_raw(), (&raw const TAG).cast()) };
        if state.is_null() {
            Err(Error::new("host state is not attached"))
        } else {
            Ok(state.cast())
        }
    }

    fn set_allocator(&mut self, alloc: kec_AllocFn, free: kec_FreeFn) {
        let default = *DEFAULT_ALLOCATOR.lock().unwrap_or_else(PoisonError::into_inner);
        self.container_alloc = alloc.or(default.0).or(Some(libc::malloc));
        self.container_free = free.or(default.1).or(Some(libc::free));
    }

    pub(crate) fn pending(&mut self) -> &mut [*mut c_void] {
        self.pending.get_mut(..self.pending_count as usize).unwrap_or_default()
    }

    /// Frees the pending buffers but for the first `kept`.
    ///
    /// # Safety
    ///
    /// They must be from `malloc`.
    pub(crate) unsafe fn free_pending(&mut self, kept: usize) {
        for &buffer in self.pending().iter().skip(kept) {
            // SAFETY: the caller's promise.
            unsafe { libc::free(buffer) };
        }
        self.pending_count = self.pending_count.min(kept as c_int);
    }
}

/// Gives `state` its first values.
///
/// # Safety
///
/// `state` must be writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_host_state_init(state: *mut kec_HostState) {
    // SAFETY: the caller's promise.
    unsafe { state.write(kec_HostState::new()) }
}

/// Makes `state` that of `ctx`. It takes one of the context's four userdata entries.
///
/// # Safety
///
/// `ctx` must be open, and `state` initialised. It must last until the context is closed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_host_attach_state(ctx: *mut fe_Context, state: *mut kec_HostState) {
    // SAFETY: the caller's promise.
    unsafe { fe_set_userdata(ctx, (&raw const TAG).cast(), state.cast()) }
}

/// The state of `ctx`. Raises an error if it has none.
///
/// # Safety
///
/// `ctx` must be open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_host_state(ctx: *mut fe_Context) -> *mut kec_HostState {
    // SAFETY: the caller's promise.
    unsafe { or_raise(ctx, kec_HostState::of(Fe::from_raw(ctx))) }
}

/// Sets what `args` gives.
///
/// # Safety
///
/// `state` must be initialised. `argv` must be NULL, or `argc` strings that outlast the state.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_host_state_set_args(
    state: *mut kec_HostState,
    argc: c_int,
    argv: *mut *mut c_char,
) {
    // SAFETY: the caller's promise.
    let state = unsafe { &mut *state };
    (state.argc, state.argv) = (if argv.is_null() { 0 } else { argc.max(0) }, argv);
}

/// Sets where containers made from now on get their memory. NULL means the process's default.
///
/// # Safety
///
/// `state` must be initialised, and the functions must behave as `malloc` and `free` do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_host_state_set_container_allocator(
    state: *mut kec_HostState,
    alloc: kec_AllocFn,
    free_: kec_FreeFn,
) {
    // SAFETY: the caller's promise.
    unsafe { (*state).set_allocator(alloc, free_) }
}

/// Sets the process's default allocator of containers, for states initialised from now on. NULL
/// means `malloc` and `free`.
///
/// # Safety
///
/// The functions must behave as `malloc` and `free` do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_set_container_allocator(alloc: kec_AllocFn, free_: kec_FreeFn) {
    *DEFAULT_ALLOCATOR.lock().unwrap_or_else(PoisonError::into_inner) = (alloc, free_);
}

/// Has `p` freed if an error cuts the calling primitive short. If `KEC_PENDING_MAX` buffers are
/// pending already, frees it and raises an error.
///
/// # Safety
///
/// `ctx` must be open, and `p` from `malloc`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_pending_push(ctx: *mut fe_Context, p: *mut c_void) {
    // SAFETY: the caller's promise.
    unsafe {
        let state = &mut *kec_host_state(ctx);
        let Some(slot) = state.pending.get_mut(state.pending_count as usize) else {
            libc::free(p);
            return fe_error(ctx, c"internal: pending-buffer registry overflow".as_ptr());
        };
        *slot = p;
        state.pending_count += 1;
    }
}

/// Takes back a buffer given to `kec_pending_push`, without freeing it.
///
/// # Safety
///
/// `ctx` must be open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_pending_pop(ctx: *mut fe_Context, p: *mut c_void) {
    // SAFETY: the caller's promise.
    let state = unsafe { &mut *kec_host_state(ctx) };
    if let Some(index) = state.pending().iter().rposition(|&buffer| buffer == p) {
        state.pending()[index..].rotate_left(1);
        state.pending_count -= 1;
    }
}

/// Frees every pending buffer. A host's own error handler calls this before its `longjmp`.
///
/// # Safety
///
/// `state` must be initialised.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kec_host_state_free_pending(state: *mut kec_HostState) {
    // SAFETY: the caller's promise, and that of whoever pushed each buffer.
    unsafe { (*state).free_pending(0) }
}
