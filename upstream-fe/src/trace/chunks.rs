//! The bytes of a trace, checked a chunk at a time.

use std::io::Read;

use anyhow::{Result, bail, ensure};

/// The first bytes of a trace.
pub const MAGIC: &[u8; 8] = b"FETRACE\n";

/// The newest version of the format.
pub const VERSION: u16 = 1;

pub(super) struct Chunks<R> {
    source: R,
    chunk: Vec<u8>,
    next: usize,
    /// The bytes of the file that have been read.
    offset: u64,
    /// Whether the file ended inside a chunk.
    pub is_cut: bool,
    /// Why there are no more bytes, unless that is the end of the file.
    pub fault: Option<anyhow::Error>,
}

impl<R: Read> Chunks<R> {
    pub fn new(source: R) -> Result<Self> {
        let mut this =
            Self { source, chunk: Vec::new(), next: 0, offset: 0, is_cut: false, fault: None };
        this.fill(MAGIC.len() + 2)?;
        ensure!(!this.chunk.is_empty(), "it is empty");
        let Some(&[low, high]) = this.chunk.strip_prefix(MAGIC) else {
            bail!("it is not a trace, or its header is damaged")
        };
        let version = u16::from_le_bytes([low, high]);
        ensure!(version != 0, "its header is damaged");
        ensure!(
            version <= VERSION,
            "it is a trace of version {version}, and this release reads only up to {VERSION}"
        );
        this.chunk.clear();
        Ok(this)
    }

    fn fill(&mut self, count: usize) -> Result<bool> {
        self.chunk.clear();
        self.offset += self.source.by_ref().take(count as u64).read_to_end(&mut self.chunk)? as u64;
        Ok(self.chunk.len() == count)
    }

    /// A chunk that the file cuts short has no checksum, and is taken as it is.
    fn load(&mut self) -> Result<()> {
        let start = self.offset;
        self.next = 0;
        self.fill(4)?;
        let &[a, b, c, d] = &self.chunk[..] else {
            self.is_cut |= !self.chunk.is_empty();
            self.chunk.clear();
            return Ok(());
        };
        let count = usize::from(u16::from_le_bytes([a, b]));
        ensure!(count > 0 && [a, b] == [!c, !d], "it is damaged at byte {start}");
        if self.fill(count + 4)? {
            let (records, sum) = self.chunk.split_at(count);
            ensure!(
                adler2::adler32_slice(records).to_le_bytes() == sum,
                "it is damaged between bytes {start} and {}",
                self.offset
            );
        } else {
            self.is_cut = true;
        }
        self.chunk.truncate(count);
        Ok(())
    }

    #[cold]
    fn first_of_next_chunk(&mut self) -> Option<u8> {
        if let Err(fault) = self.load() {
            self.fault = Some(fault);
            self.chunk.clear();
        }
        self.next = 1;
        self.chunk.first().copied()
    }

    #[inline(always)]
    pub fn byte(&mut self) -> Option<u8> {
        let Some(&byte) = self.chunk.get(self.next) else { return self.first_of_next_chunk() };
        self.next += 1;
        Some(byte)
    }
}
