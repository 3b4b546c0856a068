//! The `fe` command.

#![forbid(unsafe_code)]

mod args;
mod checks;
mod console;
mod interrupt;
mod kec_lisp;
mod keys;
mod outcome;
mod repl;
mod session;
mod stats;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;

use fe::Source;

use crate::args::{Command, CommandLine, Run, Settings};
use crate::outcome::{Failure, Outcome};
use crate::session::Session;

fn main() -> ExitCode {
    /// Stack for what runs beyond the kernel's limit: reporting an error, for one.
    const SPARE: usize = 1 << 20;

    let line = CommandLine::read();
    // Deep recursion needs more stack than the main thread can be relied on to have.
    let stack = line.settings.options().stack_for_roots().saturating_add(SPARE);
    let outcome = match thread::Builder::new().stack_size(stack).spawn(move || dispatch(&line)) {
        Ok(worker) => worker.join().unwrap_or(Err(Failure::Script)),
        Err(error) => {
            console::report(format_args!("error: no stack for that many --roots: {error}"));
            Err(Failure::Usage)
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Script) => ExitCode::FAILURE,
        Err(Failure::Usage) => ExitCode::from(2),
        Err(Failure::Interrupted) => interrupt::die(),
    }
}

fn dispatch(line: &CommandLine) -> Outcome {
    let outcome = match &line.command {
        None => run(&line.run, &line.settings),
        Some(Command::Check { files }) => check(files, &line.settings),
        Some(Command::Test { files }) => checks::test(files, &line.settings),
    };
    console::flush();
    outcome
}

/// Runs the expressions, then the script, then the REPL, each if it was asked for.
fn run(run: &Run, settings: &Settings) -> Outcome {
    let idle = run.script.is_empty() && run.expressions.is_empty() && !run.interactive;
    let interactive = run.interactive || idle && io::stdin().is_terminal();
    let piped = (idle && !interactive).then_some(Path::new("-"));
    let path = run.script.first().map(Path::new).or(piped);
    let script = path.map(|path| session::read_script(path, settings)).transpose()?;
    let session = Session::open(settings, path)?;
    interrupt::watch(&session.fe);

    let batch = || {
        session.prepare(run)?;
        let mut last = session.fe.nil();
        for expression in &run.expressions {
            let text = expression.as_encoded_bytes();
            last = session.fe.load(&Source::with_encoding("<eval>", text, settings.encoding())?)?;
        }
        match &script {
            Some(script) => session.load(script),
            None if last.is_nil() => Ok(()),
            None => console::show(&last, false),
        }
    };
    let mut outcome = batch().map_err(|error| session.fail(&error));
    // After an error too, so that its cause can be looked into.
    if interactive {
        outcome = repl::run(&session);
    }
    if run.stats {
        stats::report(&session.fe, settings, outcome.is_ok());
    }
    outcome
}

/// Reports the first syntax error in each file.
fn check(files: &[PathBuf], settings: &Settings) -> Outcome {
    let mut outcome = Ok(());
    for path in files {
        let session = Session::open(settings, Some(path))?;
        let checked = session::read_script(path, settings).and_then(|script| {
            let error = session.fe.read_source(&script).find_map(Result::err);
            error.inspect(|error| session.explain(error)).map_or(Ok(()), |_| Err(Failure::Script))
        });
        outcome = outcome.and(checked);
    }
    outcome
}
