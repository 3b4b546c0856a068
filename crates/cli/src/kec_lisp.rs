//! KEC Lisp's library, as the command gives it to scripts.

use std::ffi::OsStr;
use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use fe::{Error, ErrorKind, Fe};
use kec::{Library, Profile};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};

use crate::args::{KecSettings, Settings};
use crate::{console, interrupt};

/// Installs the library. `command` is the script's name and its arguments.
pub fn install<'a>(
    fe: &Fe,
    settings: &Settings,
    command: impl IntoIterator<Item = &'a OsStr>,
    before_exit: impl Fn(&Fe) + 'static,
) -> fe::Result<()> {
    let KecSettings { sandbox, container_limit, .. } = settings.kec;
    let exit = move |fe: &Fe, status| {
        before_exit(fe);
        console::flush();
        std::process::exit(status)
    };
    Library::new(if sandbox { Profile::Sandbox } else { Profile::Full })
        .args(command.into_iter().map(OsStr::as_encoded_bytes))
        .encoding(settings.encoding())
        .container_limit(container_limit)
        .on_exit(exit)
        .install(fe)?;
    if !sandbox {
        fe.register("read-key", || key(f64::INFINITY))?;
        fe.register("poll-key", key)?;
    }
    Ok(())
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
