//! On Unix. `std::fs` would copy a name to the heap, and abort if that failed.

use std::ffi::CStr;
use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::FromRawFd;
use std::ptr::NonNull;

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
use libc::{open as c_open, readdir, stat};
// On a 32-bit target, glibc's plain functions refuse large files and inode numbers.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
use libc::{open64 as c_open, readdir64 as readdir, stat64 as stat};

use super::Mode;

/// Opens a file that is not a folder.
pub(crate) fn open(path: &CStr, mode: Mode) -> Option<File> {
    const PERMISSIONS: libc::c_uint = 0o666;
    let flags = match mode {
        Mode::Read => libc::O_RDONLY,
        Mode::Replace => libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC,
        Mode::Append => libc::O_WRONLY | libc::O_CREAT | libc::O_APPEND,
    };
    loop {
        // SAFETY: the path is a C string.
        let descriptor = unsafe { c_open(path.as_ptr(), flags | libc::O_CLOEXEC, PERMISSIONS) };
        if descriptor >= 0 {
            // SAFETY: the descriptor is open, and nothing else owns it.
            let file = unsafe { File::from_raw_fd(descriptor) };
            return (!file.metadata().is_ok_and(|it| it.is_dir())).then_some(file);
        }
        if io::Error::last_os_error().kind() != io::ErrorKind::Interrupted {
            return None;
        }
    }
}

pub(crate) fn exists(path: &CStr) -> bool {
    let mut status = MaybeUninit::uninit();
    // SAFETY: the path is a C string, and the call writes only to `status`.
    unsafe { stat(path.as_ptr(), status.as_mut_ptr()) == 0 }
}

/// A folder that is open for listing.
pub(crate) struct Folder(NonNull<libc::DIR>);

impl Folder {
    pub(crate) fn open(path: &CStr) -> io::Result<Self> {
        // SAFETY: the path is a C string.
        let stream = unsafe { libc::opendir(path.as_ptr()) };
        NonNull::new(stream).map(Self).ok_or_else(io::Error::last_os_error)
    }

    /// The next name other than `.` and `..`.
    pub(crate) fn next_name(&mut self) -> Option<&[u8]> {
        loop {
            // SAFETY: the stream is open, and an entry with its terminated name lasts until the
            // next call. It may be shorter than its type, so no reference to it is made.
            let name = unsafe {
                let entry = NonNull::new(readdir(self.0.as_ptr()))?;
                CStr::from_ptr((&raw const (*entry.as_ptr()).d_name).cast())
            };
            if name != c"." && name != c".." {
                return Some(name.to_bytes());
            }
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // SAFETY: the stream is open, and is not used again.
        unsafe { libc::closedir(self.0.as_ptr()) };
    }
}

/// The time on one of the system's clocks, in seconds.
fn seconds(clock: libc::clockid_t) -> f64 {
    // SAFETY: all zeros is a time, and the call writes to nothing else.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(clock, &mut time);
        time
    };
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

/// The processor time that the process has taken, in seconds.
pub(crate) fn processor_time() -> f64 {
    seconds(libc::CLOCK_PROCESS_CPUTIME_ID)
}

/// The seconds since some moment in the past.
#[cfg(feature = "capi")]
pub(crate) fn steady_time() -> f64 {
    seconds(libc::CLOCK_MONOTONIC)
}
