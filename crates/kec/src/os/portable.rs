//! Through Rust's std, for Windows and the rest. Names are UTF-8.

use std::ffi::CStr;
use std::fs::{self, File, ReadDir};
use std::io;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Instant;

use super::Mode;

fn path_of(name: &CStr) -> Option<&Path> {
    name.to_str().ok().map(Path::new)
}

/// Opens a file that is not a folder.
pub(crate) fn open(path: &CStr, mode: Mode) -> Option<File> {
    let path = path_of(path).filter(|path| !path.is_dir())?;
    let opened = match mode {
        Mode::Read => File::open(path),
        Mode::Replace => File::create(path),
        Mode::Append => File::options().append(true).create(true).open(path),
    };
    opened.ok()
}

pub(crate) fn exists(path: &CStr) -> bool {
    path_of(path).is_some_and(Path::exists)
}

/// A folder that is open for listing, and the name that it gave last.
pub(crate) struct Folder(ReadDir, Vec<u8>);

impl Folder {
    pub(crate) fn open(path: &CStr) -> io::Result<Self> {
        Ok(Self(fs::read_dir(path_of(path).ok_or(io::ErrorKind::InvalidFilename)?)?, Vec::new()))
    }

    /// The next name other than `.` and `..`.
    pub(crate) fn next_name(&mut self) -> Option<&[u8]> {
        self.1 = self.0.next()?.ok()?.file_name().into_encoded_bytes();
        Some(&self.1)
    }
}

/// As with C's `clock` on Windows, this is the time that has passed and not the processor's.
pub(crate) fn processor_time() -> f64 {
    steady_time()
}

/// The seconds since some moment in the past.
pub(crate) fn steady_time() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}
