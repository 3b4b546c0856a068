//! What a host can see of a context that it has just opened, or closed.

use std::ffi::c_void;
use std::ptr;

use crate::bindings::{Kernel, fe_Context};
use crate::profile::Profile;
use crate::runner;

/// Records the state of a new context.
///
/// # Safety
/// `kernel` must have opened `ctx` in `arena`. The runner must be linked to `kernel`, and have its
/// transcript begun.
pub unsafe fn describe_opened(
    kernel: &Kernel,
    ctx: *mut fe_Context,
    arena: *mut c_void,
    profile: &Profile,
) {
    // SAFETY: the context is open, and none of these calls allocates.
    unsafe {
        let handlers = kernel.fe_handlers(ctx);
        let set =
            [(*handlers).error.is_some(), (*handlers).mark.is_some(), (*handlers).gc.is_some()];
        let lines = format!(
            "opened with {} roots\ncontext at {}\nhandlers at {}, set {set:?}\n",
            kernel.fe_savegc(ctx),
            ctx.addr() - arena.addr(),
            handlers.addr() - arena.addr(),
        );
        runner::write(lines.as_bytes());
        if profile.has("fe_get_instr_count") {
            runner::write(format!("# {}\n", kernel.fe_get_instr_count(ctx)).as_bytes());
        }
        if profile.has("fe_symbols") {
            runner::transcript_value(ctx, c"symbols ".as_ptr(), kernel.fe_symbols(ctx));
        }
    }
}

/// Records what is left after `fe_close`, which is how a host checks for leaks.
///
/// # Safety
/// `ctx` must be a closed context of `kernel` whose arena is untouched, and the transcript begun.
pub(super) unsafe fn describe_closed(kernel: &Kernel, ctx: *mut fe_Context, profile: &Profile) {
    // SAFETY: these calls only read the arena.
    unsafe {
        runner::write(format!("closed with {} roots\n", kernel.fe_savegc(ctx)).as_bytes());
        if profile.has("fe_arena_stats") {
            let mut live = 0;
            kernel.fe_arena_stats(ctx, &raw mut live, ptr::null_mut());
            runner::write(format!("closed with {live} objects\n").as_bytes());
        }
        if profile.has("fe_symbols") {
            let none = kernel.fe_isnil(ctx, kernel.fe_symbols(ctx)) != 0;
            runner::write(if none {
                b"closed with no symbols\n"
            } else {
                b"closed with symbols\n"
            });
        }
    }
}
