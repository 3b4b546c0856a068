//! Gives a command its stack, and turns its outcome into an exit status.

use std::process::ExitCode;
use std::thread;

use crate::args::Settings;
use crate::outcome::{Failure, Outcome};
use crate::{console, interrupt};

/// Stack for what runs beyond the kernel's limit, such as reporting an error or checking a script.
const SPARE: usize = 8 << 20;

pub fn launch(settings: &Settings, command: impl FnOnce() -> Outcome + Send) -> ExitCode {
    let command = || {
        let outcome = command();
        console::flush();
        outcome
    };
    // Deep recursion needs more stack than the main thread can be relied on to have.
    let builder = thread::Builder::new()
        .stack_size(settings.options().stack_for_roots().saturating_add(SPARE));
    let outcome = thread::scope(|scope| match builder.spawn_scoped(scope, command) {
        Ok(worker) => worker.join().unwrap_or(Err(Failure::Script)),
        Err(error) => {
            console::report(format_args!("error: no stack for that many --roots: {error}"));
            Err(Failure::Usage)
        }
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Script) => ExitCode::FAILURE,
        Err(Failure::Usage) => ExitCode::from(2),
        Err(Failure::Interrupted) => interrupt::die(),
    }
}
