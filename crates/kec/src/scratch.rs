//! Bytes that a primitive needs while it runs.

use std::ffi::CStr;
use std::ops::{Deref, DerefMut};

use fe::{Fe, Result};

use crate::containers::with_room;

/// How many bytes fit with no allocation: enough for any message, and for most names and paths.
const SHORT: usize = 256;

/// An array of bytes whose growth can fail. It moves to the heap only once it is long.
///
/// A method that takes `fe` and `who` collects garbage if the heap refuses, and if that does not
/// help gives the error `WHO: out of memory`.
pub(crate) struct Scratch {
    len: usize,
    /// Once this is not empty, it holds the bytes in place of `short`.
    long: Vec<u8>,
    short: [u8; SHORT],
}

impl Scratch {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { len: 0, long: Vec::new(), short: [0; _] }
    }

    /// The bytes in use, and the room after them.
    #[inline]
    fn space(&mut self) -> &mut [u8] {
        if self.long.is_empty() { &mut self.short } else { &mut self.long }
    }

    /// Adds `more` bytes of no particular value, and gives them.
    #[inline]
    fn try_grow(&mut self, more: usize) -> Option<&mut [u8]> {
        let (start, end) = (self.len, self.len.checked_add(more)?);
        if end > self.space().len() {
            self.make_space(end)?;
        }
        self.len = end;
        Some(&mut self.space()[start..end])
    }

    #[inline(never)]
    fn make_space(&mut self, least: usize) -> Option<()> {
        // The surplus spares a caller that adds byte by byte from coming here each time.
        let size = least.checked_add(SHORT)?;
        self.long.try_reserve(size - self.long.len()).ok()?;
        if self.long.is_empty() {
            self.long.extend_from_slice(&self.short);
        }
        self.long.resize(size, 0);
        Some(())
    }

    #[inline]
    pub(crate) fn try_push(&mut self, byte: u8) -> Option<()> {
        self.try_extend(&[byte])
    }

    #[inline]
    pub(crate) fn try_extend(&mut self, bytes: &[u8]) -> Option<()> {
        self.try_grow(bytes.len()).map(|room| room.copy_from_slice(bytes))
    }

    /// Adds `more` bytes, for the caller to fill in.
    #[inline]
    pub(crate) fn grow(&mut self, more: usize, fe: &Fe, who: &str) -> Result<&mut [u8]> {
        let start = self.len;
        with_room(fe, who, || self.try_grow(more).map(drop))?;
        Ok(&mut self[start..])
    }

    #[inline]
    pub(crate) fn push(&mut self, byte: u8, fe: &Fe, who: &str) -> Result<()> {
        self.extend(&[byte], fe, who)
    }

    #[inline]
    pub(crate) fn extend(&mut self, bytes: &[u8], fe: &Fe, who: &str) -> Result<()> {
        with_room(fe, who, || self.try_extend(bytes))
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub(crate) fn into_vec(mut self, fe: &Fe, who: &str) -> Result<Vec<u8>> {
        if self.long.is_empty() {
            with_room(fe, who, || self.make_space(self.len))?;
        }
        self.long.truncate(self.len);
        Ok(self.long)
    }

    /// The bytes before the first zero, or none if there is no zero.
    pub(crate) fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(self).unwrap_or_default()
    }
}

impl Deref for Scratch {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &(if self.long.is_empty() { &self.short } else { &self.long[..] })[..self.len]
    }
}

impl DerefMut for Scratch {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        let len = self.len;
        &mut self.space()[..len]
    }
}

impl AsRef<[u8]> for Scratch {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self
    }
}
