//! The text of a value. A primitive that wants a string takes any value, as `princ` would show it.

use fe::{Error, ErrorKind, Fe, Result, Stats, Value};

use crate::operands::{charge_bytes, charge_items, complaint};

/// The bytes that `stream` gathers before it passes them on.
const PIECE: usize = 4096;

/// Passes the text of `value` to `sink` in pieces, however long it is.
pub(crate) fn stream(
    value: &Value<'_>,
    quoted: bool,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let fe = value.fe();
    if let Some(text) = value.as_text().filter(|_| !quoted) {
        let bytes = text.to_vec();
        return charge_bytes(fe, bytes.len()).and_then(|()| sink(&bytes));
    }
    let mut flush = |piece: &[u8]| charge_items(fe, piece.len()).and_then(|()| sink(piece));
    let (mut piece, mut outcome) = (Vec::with_capacity(32), Ok(()));
    value.write(quoted, |byte| {
        piece.push(byte);
        if piece.len() == PIECE {
            outcome = flush(&piece);
            piece.clear();
        }
        outcome.is_ok()
    })?;
    outcome.and_then(|()| flush(&piece))
}

/// The text of `value`.
pub(crate) fn bytes_of(value: &Value<'_>) -> Result<Vec<u8>> {
    let mut buffer = Buffer::new(value.fe());
    buffer.push(value)?;
    Ok(buffer.bytes)
}

/// The first `limit` bytes of the text of `value`.
pub(crate) fn start_of(value: &Value<'_>, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    value.write(false, |byte| {
        bytes.push(byte);
        bytes.len() < limit
    })?;
    charge_items(value.fe(), bytes.len())?;
    Ok(bytes)
}

/// The text of a name or a path, which must be shorter than `limit`.
pub(crate) fn bounded(value: &Value<'_>, limit: usize, who: &str, what: &str) -> Result<Vec<u8>> {
    let bytes = start_of(value, limit)?;
    if bytes.len() < limit { Ok(bytes) } else { Err(complaint(who, &format!("{what} too long"))) }
}

/// The size of the arena in bytes, which no string can reach.
pub(crate) fn arena_bytes(fe: &Fe) -> usize {
    fe.stats().total_cells * Stats::CELL_BYTES
}

/// Text under construction. It answers to the budget, and cannot outgrow the arena.
pub(crate) struct Buffer<'fe> {
    fe: &'fe Fe,
    bytes: Vec<u8>,
    /// Looked up only once the text is long.
    limit: Option<usize>,
}

impl<'fe> Buffer<'fe> {
    pub(crate) fn new(fe: &'fe Fe) -> Self {
        Self { fe, bytes: Vec::with_capacity(120), limit: None }
    }

    /// Fails unless `more` bytes may be added.
    fn admit(&mut self, more: usize) -> Result<()> {
        let len = self.bytes.len().saturating_add(more);
        if len > PIECE && len > *self.limit.get_or_insert_with(|| arena_bytes(self.fe)) {
            return Err(Error::new("out of memory").with_kind(ErrorKind::OutOfMemory));
        }
        Ok(())
    }

    pub(crate) fn push_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.admit(bytes.len())?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    /// Adds `bytes` as many `times`.
    pub(crate) fn push_repeated(&mut self, bytes: &[u8], times: usize) -> Result<()> {
        self.admit(bytes.len().saturating_mul(times))?;
        self.bytes.append(&mut bytes.repeat(times));
        Ok(())
    }

    /// Adds the text of `value`.
    pub(crate) fn push(&mut self, value: &Value<'_>) -> Result<()> {
        let Some(text) = value.as_text() else { return self.push_written(value, false) };
        let start = self.bytes.len();
        text.append_to(&mut self.bytes);
        self.admit(0)?;
        charge_bytes(self.fe, self.bytes.len() - start)
    }

    /// Adds what the kernel's writer makes of `value`.
    pub(crate) fn push_written(&mut self, value: &Value<'_>, quoted: bool) -> Result<()> {
        stream(value, quoted, |piece| self.push_bytes(piece))
    }

    pub(crate) fn into_string(self) -> Result<Value<'fe>> {
        charge_bytes(self.fe, self.bytes.len())?;
        self.fe.string(self.bytes)
    }
}
