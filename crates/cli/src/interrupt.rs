//! Ctrl-C. The first stops evaluation with a traceback; a second, if that is not heeded, kills.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use fe::Fe;
use signal_hook::consts::SIGINT;
use signal_hook::{flag, low_level};

static PRESSED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let pressed = Arc::default();
    // Without the handlers Ctrl-C ends the process, which will do.
    let _ = flag::register_conditional_default(SIGINT, Arc::clone(&pressed))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&pressed)));
    pressed
});

/// From now on, Ctrl-C interrupts `fe`.
pub fn watch(fe: &Fe) {
    fe.set_interrupt_flag(Some(&PRESSED));
}

/// Whether there has been a Ctrl-C.
pub fn is_pressed() -> bool {
    PRESSED.load(Ordering::Relaxed)
}

/// Forgets any Ctrl-C so far.
pub fn clear() {
    PRESSED.store(false, Ordering::Relaxed);
}

/// Dies of the signal, so that a shell loop around the command stops too.
pub fn die() -> ExitCode {
    let _ = low_level::emulate_default_handler(SIGINT);
    ExitCode::from(130)
}
