//! Single bytes of the standard input, for `read-key` and `poll-key`.

use std::time::{Duration, Instant};

use fe::{Error, ErrorKind};

use crate::{console, interrupt};

/// What comes of waiting for a byte.
enum Input {
    Byte(u8),
    End,
    NotYet,
}

/// The next byte of the standard input, unless that ends or the time is up first.
pub fn key(seconds: f64) -> fe::Result<Option<u8>> {
    /// How long to wait between looks for Ctrl-C, which another thread may have been given.
    const GLANCE: Duration = Duration::from_millis(100);

    if seconds.is_nan() {
        return Err(Error::new("poll-key: seconds must not be NaN"));
    }
    console::flush();
    let start = Instant::now();
    let patience = Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
    while !interrupt::is_pressed() {
        let time = patience.saturating_sub(start.elapsed()).min(GLANCE);
        match wait(time) {
            Input::Byte(byte) => return Ok(Some(byte)),
            Input::NotYet if !time.is_zero() => {}
            Input::NotYet | Input::End => return Ok(None),
        }
    }
    Err(Error::new("interrupted").with_kind(ErrorKind::Interrupted))
}

#[cfg(unix)]
fn wait(time: Duration) -> Input {
    use std::os::fd::AsFd;

    use nix::errno::Errno;
    use nix::poll::{PollFd, PollFlags, poll};

    let (stdin, mut byte) = (std::io::stdin(), [0]);
    let milliseconds = time.as_micros().div_ceil(1000) as u16;
    match poll(&mut [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)], milliseconds) {
        Ok(0) | Err(Errno::EINTR) => Input::NotYet,
        // Unbuffered, or `poll` would not know of the bytes after this one.
        Ok(_) if nix::unistd::read(&stdin, &mut byte) == Ok(1) => Input::Byte(byte[0]),
        _ => Input::End,
    }
}

/// With no `poll`, a thread does the waiting. It lasts until it has its byte.
#[cfg(not(unix))]
fn wait(time: Duration) -> Input {
    use std::cell::Cell;
    use std::io::Read;
    use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};

    thread_local!(static PENDING: Cell<Option<Receiver<u8>>> = const { Cell::new(None) });

    let receiver = PENDING.take().unwrap_or_else(|| {
        let (sender, receiver) = channel();
        let mut byte = [0];
        std::thread::spawn(move || {
            std::io::stdin().read_exact(&mut byte).map(|()| sender.send(byte[0]))
        });
        receiver
    });
    match receiver.recv_timeout(time) {
        Ok(byte) => Input::Byte(byte),
        Err(RecvTimeoutError::Disconnected) => Input::End,
        Err(RecvTimeoutError::Timeout) => {
            PENDING.set(Some(receiver));
            Input::NotYet
        }
    }
}
