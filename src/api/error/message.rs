//! The bytes of an error's message. A short message needs no allocation of its own.

#[cfg(feature = "alloc")]
use alloc::{string::String, vec::Vec};
use core::ffi::CStr;
use core::fmt;

/// The room for a short message, with its terminator.
const SHORT: usize = if cfg!(feature = "alloc") { 256 } else { 112 };

/// Bytes other than zero, and then a zero. What there is no memory for is cut off.
pub(super) struct Message {
    short: [u8; SHORT],
    /// The whole message once it has outgrown `short`, and until then empty.
    #[cfg(feature = "alloc")]
    long: Vec<u8>,
    /// Stands in for bytes that are not UTF-8.
    #[cfg(feature = "alloc")]
    lossy: Option<String>,
}

impl Message {
    /// A message that starts with `start`, which must be short.
    pub(super) const fn new(start: &[u8]) -> Self {
        let mut short = [0; SHORT];
        short.split_at_mut(start.len()).0.copy_from_slice(start);
        Self {
            short,
            #[cfg(feature = "alloc")]
            long: Vec::new(),
            #[cfg(feature = "alloc")]
            lossy: None,
        }
    }

    /// Adds `bytes`, less any zeros. Gives false if some were cut off.
    pub(super) fn push(&mut self, bytes: &[u8]) -> bool {
        let mut rest = bytes.iter().copied().filter(|&byte| byte != 0);
        let [room @ .., _terminator] = &mut self.short;
        let free = room.iter_mut().skip_while(|byte| **byte != 0);
        free.zip(&mut rest).for_each(|(to, from)| *to = from);

        let missing = rest.clone().count();
        #[cfg(feature = "alloc")]
        {
            let start = if self.long.is_empty() { &self.short[..] } else { &[] };
            let extended = missing > 0 && self.long.try_reserve(start.len() + missing).is_ok();
            if extended {
                self.long.extend_from_slice(start);
                self.long.pop();
                rest.chain([0]).for_each(|byte| self.long.push(byte));
            }
            if str::from_utf8(bytes).is_err() {
                self.lossy = super::fallible::lossy(self.as_c_str().to_bytes());
            }
            missing == 0 || extended
        }
        #[cfg(not(feature = "alloc"))]
        (missing == 0)
    }

    pub(super) fn as_c_str(&self) -> &CStr {
        #[cfg(feature = "alloc")]
        if let Ok(long) = CStr::from_bytes_until_nul(&self.long) {
            return long;
        }
        CStr::from_bytes_until_nul(&self.short).unwrap_or_default()
    }

    /// The message, as far as it is text.
    pub(super) fn as_str(&self) -> &str {
        #[cfg(feature = "alloc")]
        if let Some(lossy) = &self.lossy {
            return lossy;
        }
        self.as_c_str().to_bytes().utf8_chunks().next().map_or("", |chunk| chunk.valid())
    }
}

impl fmt::Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text.as_bytes()).then_some(()).ok_or(fmt::Error)
    }
}
