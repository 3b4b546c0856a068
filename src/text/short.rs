//! A quick way to turn a short list into text.
//!
//! A list that has been written to its end had no cycle, so this keeps no track of where it has been.
//! It gives up on anything long, deep or unusual, and the writer then starts afresh.

use core::mem::MaybeUninit;

use crate::object::{Obj, Pair, Text};

/// The most bytes and levels that are tried, which bound the work that giving up wastes.
const MAX_BYTES: usize = 128;
const MAX_DEPTH: u8 = 4;

/// The part of the buffer that is still to be written.
struct Rest<'b>(core::slice::IterMut<'b, MaybeUninit<u8>>);

/// Writes all of `list` with a terminator and gives its length, or gives up. Shared pairs are written
/// in full.
pub(crate) fn write_short(list: Pair, buffer: &mut [MaybeUninit<u8>]) -> Option<usize> {
    let size = buffer.len().min(MAX_BYTES);
    let mut rest = Rest(buffer[..size].iter_mut()).list(list, MAX_DEPTH)?;
    let len = size - rest.0.len();
    rest.byte(0).map(|()| len)
}

impl Rest<'_> {
    #[inline(always)]
    fn byte(&mut self, byte: u8) -> Option<()> {
        self.0.next().map(|slot| _ = slot.write(byte))
    }

    fn list(mut self, mut pair: Pair, depth: u8) -> Option<Self> {
        let mut lead = b'(';
        loop {
            self.byte(lead)?;
            match pair.car().as_pair() {
                Some(inner) => self = self.list(inner, depth.checked_sub(1)?)?,
                None => self.atom(pair.car())?,
            }
            if pair.cdr().is_nil() {
                return self.byte(b')').map(|()| self);
            }
            (pair, lead) = (pair.cdr().as_pair()?, b' ');
        }
    }

    #[inline(always)]
    fn atom(&mut self, atom: Obj) -> Option<()> {
        if let Some(symbol) = atom.as_symbol() {
            self.text(symbol.name(), |_| true)
        } else if let Some(text) = atom.as_text() {
            self.byte(b'"')?;
            self.text(text, |byte| byte != b'"' && byte != b'\\')?;
            self.byte(b'"')
        } else if atom.is_nil() {
            b"nil".iter().try_for_each(|&byte| self.byte(byte))
        } else {
            atom.as_number()?.text().as_bytes().iter().try_for_each(|&byte| self.byte(byte))
        }
    }

    #[inline(always)]
    fn text(&mut self, text: Text, is_plain: impl Fn(u8) -> bool) -> Option<()> {
        for chunk in text.chunks() {
            let mut bits = chunk.bits();
            while bits != 0 {
                self.byte(Some(bits as u8).filter(|&byte| is_plain(byte))?)?;
                bits >>= 8;
            }
        }
        Some(())
    }
}
