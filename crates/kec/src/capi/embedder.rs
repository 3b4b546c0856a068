//! A C host, as the primitives see it.

use std::alloc::{GlobalAlloc, Layout};
use std::path::Path;
use std::ptr;
use std::rc::Rc;

use fe::{Fe, Result, Value};

use super::{c_bytes, kec_AllocFn, kec_FreeFn, kec_HostState};
use crate::host::{Host, State, seconds};

/// It has nothing of its own: everything is in the `kec_HostState` attached to the context.
pub(super) struct CHost;

impl CHost {
    /// Makes a C host the embedder of `fe`, unless that has one.
    pub(super) fn adopt(fe: &Fe) -> &Fe {
        fe.state_or_insert_with(|| State::new(Self));
        fe
    }
}

/// Lends the attached state to `body`, which must not evaluate or raise.
fn with_state<T>(fe: &Fe, body: impl FnOnce(&mut kec_HostState) -> T) -> Result<T> {
    // SAFETY: an attached state outlasts its context, and the host is not running.
    kec_HostState::of(fe).map(|state| body(unsafe { &mut *state }))
}

impl Host for CHost {
    fn update_seed(&self, fe: &Fe, update: &dyn Fn(u64) -> u64) -> Result<u64> {
        with_state(fe, |state| {
            state.rng_state = update(state.rng_state);
            state.rng_state
        })
    }

    #[allow(clippy::useless_conversion, reason = "a long has 32 bits on some targets")]
    fn next_gensym(&self, fe: &Fe) -> Result<u64> {
        with_state(fe, |state| {
            let next = state.gensym_counter.wrapping_add(1);
            std::mem::replace(&mut state.gensym_counter, next).into()
        })
    }

    fn uptime(&self, fe: &Fe) -> Result<f64> {
        with_state(fe, |state| seconds(libc::CLOCK_MONOTONIC) - state.now_base)
    }

    fn args(&self, fe: &Fe) -> Result<Vec<Vec<u8>>> {
        with_state(fe, |state| {
            // SAFETY: the host vouches for `argc` strings.
            let arg = |index| unsafe { c_bytes(*state.argv.offset(index as isize)) }.to_vec();
            (0..state.argc).map(arg).collect()
        })
    }

    fn allocator(&self, fe: &Fe) -> Result<Rc<dyn GlobalAlloc>> {
        with_state(fe, |state| Rc::new(Allocator(state.container_alloc, state.container_free)) as _)
    }

    fn exit(&self, _: &Fe, status: i32) -> Result<()> {
        std::process::exit(status)
    }

    /// The bytes are taken as `fe_readfp` takes them: unchanged, and as far as the first zero.
    fn run_file<'fe>(&self, fe: &'fe Fe, _: &Path, bytes: Vec<u8>) -> Result<Value<'fe>> {
        fe.eval(&bytes[..memchr::memchr(0, &bytes).unwrap_or(bytes.len())])
    }

    fn recovering<'fe>(
        &self,
        fe: &'fe Fe,
        body: &mut dyn FnMut() -> Result<Value<'fe>>,
    ) -> Result<Value<'fe>> {
        // Those that are pending now belong to primitives further out, which the error spares.
        let kept = with_state(fe, |state| state.pending().len())?;
        body().or_else(|error| {
            // SAFETY: `kec_pending_push` was given each, and whoever did so has been cut short.
            with_state(fe, |state| unsafe { state.free_pending(kept) })?;
            Err(error)
        })
    }
}

struct Allocator(kec_AllocFn, kec_FreeFn);

// SAFETY: the host vouches that its functions behave as `malloc` and `free`, and containers need
// no more than a pointer's alignment.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        self.0.map_or(ptr::null_mut(), |alloc| unsafe { alloc(layout.size()) }.cast())
    }

    unsafe fn dealloc(&self, memory: *mut u8, _: Layout) {
        if let Some(free) = self.1 {
            // SAFETY: the memory came from this function's counterpart.
            unsafe { free(memory.cast()) }
        }
    }
}
