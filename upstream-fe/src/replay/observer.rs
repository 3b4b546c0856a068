//! Collects what a kernel shows at each event, as transcript text, and sends its hash to the parent.

use std::cell::{Cell, RefCell};
use std::ffi::{c_char, c_void};
use std::hash::BuildHasher;
use std::{fmt, io};

use anyhow::{Result, ensure};
use rustc_hash::FxBuildHasher;

use super::{Observation, Report};
use crate::bindings::fe_Context;

/// Follows text, to tell the digits of an address such as `[func 0x5e10]` from the rest.
#[derive(Clone, Copy, Default)]
pub(super) struct AddressMask(u32);

impl AddressMask {
    pub fn hides(self, byte: u8) -> bool {
        self.0.to_be_bytes().ends_with(b" 0x") && byte.is_ascii_hexdigit()
    }

    /// Takes the next byte, and says whether it is to be compared.
    pub fn keeps(&mut self, byte: u8) -> bool {
        let is_kept = !self.hides(byte);
        if is_kept {
            self.0 = self.0 << 8 | u32::from(byte);
        }
        is_kept
    }

    pub fn apply(text: &[u8]) -> Vec<u8> {
        let mut mask = Self::default();
        text.iter().copied().filter(|&byte| mask.keeps(byte)).collect()
    }
}

pub(super) struct Observer {
    /// A C stream, because those are flushed when the kernel crashes.
    parent: *mut libc::FILE,
    text: RefCell<Vec<u8>>,
    mask: Cell<AddressMask>,
    pub count: Cell<u64>,
}

impl Observer {
    /// Takes over the standard output, and sends what others write there nowhere.
    pub fn new() -> Result<Self> {
        // SAFETY: the strings are literals, and the descriptors are the process's own.
        let parent = unsafe {
            let parent = libc::fdopen(libc::dup(libc::STDOUT_FILENO), c"w".as_ptr());
            libc::dup2(libc::open(c"/dev/null".as_ptr(), libc::O_WRONLY), libc::STDOUT_FILENO);
            parent
        };
        ensure!(!parent.is_null(), io::Error::last_os_error());
        Ok(Self { parent, text: RefCell::default(), mask: Cell::default(), count: Cell::new(0) })
    }

    /// The transcript's sink.
    ///
    /// # Safety
    /// `this` must point at an observer.
    pub unsafe extern "C" fn put(_: *mut fe_Context, this: *mut c_void, chr: c_char) {
        // SAFETY: the caller's promise.
        let this = unsafe { &*this.cast::<Self>() };
        let mut mask = this.mask.get();
        if mask.keeps(chr as u8) {
            this.text.borrow_mut().push(chr as u8);
            this.mask.set(mask);
        }
    }

    pub fn line(&self, line: fmt::Arguments) {
        self.text.borrow_mut().extend(format!("{line}\n").bytes());
    }

    /// Gives the text so far, and starts again.
    pub fn take_text(&self) -> String {
        String::from_utf8_lossy(&self.text.take()).into_owned()
    }

    /// The text that `work` adds to the transcript, which is then no part of an observation.
    pub fn aside(&self, work: impl FnOnce()) -> String {
        let before = (self.text.take(), self.mask.take());
        work();
        let text = self.take_text();
        self.text.replace(before.0);
        self.mask.set(before.1);
        text
    }

    fn write(&self, bytes: &[u8]) {
        // SAFETY: the stream is open.
        unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), self.parent) };
    }

    /// Sends the text so far and `facts` as one observation.
    pub fn send(&self, record: u64, facts: impl std::hash::Hash, stranded: u64) {
        let mut text = self.text.borrow_mut();
        let hash = FxBuildHasher.hash_one((&*text, facts));
        text.clear();
        self.count.update(|count| count + 1);
        self.write(Observation { record, hash, stranded }.to_bytes().as_flattened());
    }

    /// Sends the report, and ends the process.
    pub fn finish(&self, report: &Report) -> ! {
        let end = Observation { record: Observation::END, hash: 0, stranded: 0 };
        self.write(end.to_bytes().as_flattened());
        self.write(&serde_json::to_vec(report).unwrap_or_default());
        // SAFETY: the stream is open. Nothing else needs tidying.
        unsafe {
            libc::fflush(self.parent);
            libc::_exit(0)
        }
    }
}
