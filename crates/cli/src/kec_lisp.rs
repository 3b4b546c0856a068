//! KEC Lisp in the command: its options, its library, and `fe test`.

use std::ffi::OsStr;
use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use fe::{Dialect, Error, ErrorKind, Fe};
use kec::{Checks, Library, Profile};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};

use crate::args::{self, Settings};
use crate::session::{self, Session};
use crate::{Failure, Outcome, console, interrupt};

/// What the kec dialect has besides its kernel.
#[derive(Clone, Debug, Args)]
pub struct KecSettings {
    /// Leave out KEC Lisp's library, for the kec kernel alone
    #[arg(long, global = true)]
    pub bare: bool,

    /// Give scripts no files, environment, input, eval or exit
    #[arg(long, global = true)]
    pub sandbox: bool,

    /// The memory for the contents of vectors, matrices, blobs and hash tables
    #[arg(long, global = true, value_name = "SIZE", default_value = "256M")]
    #[arg(value_parser = args::size)]
    pub container_limit: usize,
}

impl Session<'_> {
    /// Whether scripts get KEC Lisp's library.
    pub fn has_library(&self) -> bool {
        self.fe.dialect() == Dialect::Kec && !self.settings.kec.bare
    }

    /// Installs the library. `command` is the script's name and its arguments.
    pub fn install_library<'a>(
        &self,
        command: impl IntoIterator<Item = &'a OsStr>,
        before_exit: impl Fn(&Fe) + 'static,
    ) -> fe::Result<()> {
        let KecSettings { sandbox, container_limit, .. } = self.settings.kec;
        let exit = move |fe: &Fe, status| {
            before_exit(fe);
            console::flush();
            std::process::exit(status)
        };
        Library::new(if sandbox { Profile::Sandbox } else { Profile::Full })
            .args(command.into_iter().map(OsStr::as_encoded_bytes))
            .encoding(self.settings.encoding())
            .container_limit(container_limit)
            .on_exit(exit)
            .install(&self.fe)?;
        if !sandbox {
            self.fe.register("read-key", || key(f64::INFINITY))?;
            self.fe.register("poll-key", key)?;
        }
        Ok(())
    }
}

/// The next byte of the standard input, unless that ends or the time is up first.
fn key(seconds: f64) -> fe::Result<Option<u8>> {
    /// How long to wait between looks for Ctrl-C, which another thread may have been given.
    const GLANCE: Duration = Duration::from_millis(100);

    if seconds.is_nan() {
        return Err(Error::new("poll-key: seconds must not be NaN"));
    }
    console::flush();
    let (stdin, start) = (io::stdin(), Instant::now());
    let patience = Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
    while !interrupt::is_pressed() {
        let wait = patience.saturating_sub(start.elapsed()).min(GLANCE);
        let milliseconds = wait.as_micros().div_ceil(1000) as u16;
        match poll(&mut [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)], milliseconds) {
            Ok(0) | Err(Errno::EINTR) if !wait.is_zero() => {}
            Ok(0) | Err(_) => return Ok(None),
            Ok(_) => {
                // Unbuffered, or `poll` would not know of the bytes after this one.
                let mut byte = [0];
                return Ok((nix::unistd::read(&stdin, &mut byte) == Ok(1)).then_some(byte[0]));
            }
        }
    }
    Err(Error::new("interrupted").with_kind(ErrorKind::Interrupted))
}

/// Runs the checks in `files`, all in one context. Each file has a budget of its own.
pub fn test(files: &[PathBuf], settings: &Settings) -> Outcome {
    if settings.kec.bare || settings.dialect.is_some_and(|it| it != args::Dialect::Kec) {
        console::report(
            "error: fe test runs KEC Lisp, so it takes neither --bare nor another dialect",
        );
        return Err(Failure::Usage);
    }
    let session = Session::open(settings, Some(Path::new("test.lsp")))?;
    let (fe, fail) = (&session.fe, |error| session.fail(&error));
    interrupt::watch(fe);
    session.install_library([], |_| {}).and_then(|()| Checks::install(fe)).map_err(fail)?;
    fe.set_budget(settings.budget.unwrap_or(0));

    let mut unfinished = 0;
    for path in files {
        console::end_line();
        console::write(format!("• {}\n", path.display()).as_bytes());
        fe.reset_steps();
        match session::read_script(path, settings).and_then(|it| session.load(&it).map_err(fail)) {
            Ok(()) => {}
            Err(Failure::Interrupted) => return Err(Failure::Interrupted),
            Err(_) => unfinished += 1,
        }
    }

    let Checks { run, failed, .. } = Checks::of(fe).map_err(fail)?;
    console::end_line();
    console::write(format!("\n{run} checks, {failed} failed\n").as_bytes());
    if unfinished > 0 {
        console::report(format_args!("error: {unfinished} of the files did not run to the end"));
    }
    if failed == 0 && unfinished == 0 { Ok(()) } else { Err(Failure::Script) }
}
