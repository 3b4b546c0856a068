//! The typed view of a string: a chain of cells, each with a word's worth of text less the tag.

use super::{Cell, Obj, Type, word};

/// The text in one cell of a string, padded with zero bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Chunk(usize);

impl Chunk {
    /// How many bytes fit: 7 on 64-bit targets, 3 on 32-bit ones.
    pub(crate) const CAPACITY: usize = size_of::<usize>() - 1;

    /// Packs up to `CAPACITY` bytes, none of them zero.
    #[inline]
    pub(crate) fn pack(bytes: &[u8]) -> Self {
        Self(bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | usize::from(byte)))
    }

    /// The chunks that a string of `bytes` has. Even the empty string has one.
    #[inline]
    pub(crate) fn split(bytes: &[u8]) -> impl DoubleEndedIterator<Item = Self> {
        let empty = bytes.is_empty().then(Self::default);
        bytes.chunks(Self::CAPACITY).map(Self::pack).chain(empty)
    }

    #[inline]
    pub(crate) fn bits(self) -> usize {
        self.0
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        size_of::<usize>() - self.0.leading_zeros() as usize / 8
    }

    #[inline]
    pub(crate) fn bytes(self) -> impl Iterator<Item = u8> {
        self.0.to_le_bytes().into_iter().take_while(|&byte| byte != 0)
    }
}

impl Cell {
    /// A chunk of a string, followed by `rest`.
    #[inline]
    pub(crate) fn text(chunk: Chunk, rest: Option<Text>) -> Self {
        Self::atom(Type::String, chunk.0, rest.map_or(Obj::nil(), Text::obj).as_ptr())
    }
}

impl Obj {
    #[inline(always)]
    pub(crate) fn as_text(self) -> Option<Text> {
        self.is(Type::String).then_some(Text(self))
    }
}

/// A string, from one of its chunks to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Text(pub(super) Obj);

impl Text {
    /// # Safety
    ///
    /// `obj` must be a string.
    #[inline(always)]
    pub(crate) unsafe fn assume(obj: Obj) -> Self {
        Self(obj)
    }

    #[inline(always)]
    pub(crate) fn obj(self) -> Obj {
        self.0
    }

    #[inline]
    pub(crate) fn first(self) -> Chunk {
        Chunk(self.0.head().addr() >> 8)
    }

    /// The string after its first chunk.
    #[inline]
    pub(crate) fn rest(self) -> Option<Text> {
        self.0.link().as_text()
    }

    #[inline]
    pub(crate) fn chunks(self) -> impl Iterator<Item = Chunk> {
        core::iter::successors(Some(self), |text| text.rest()).map(Self::first)
    }

    #[inline]
    pub(crate) fn bytes(self) -> impl Iterator<Item = u8> {
        self.chunks().flat_map(Chunk::bytes)
    }

    /// Whether the string is `bytes`.
    #[inline]
    pub(crate) fn is(self, bytes: &[u8]) -> bool {
        self.chunks().eq(Chunk::split(bytes))
    }

    /// Adds a byte to the last chunk of a string under construction. False if the chunk is full.
    #[inline]
    pub(crate) fn try_push(self, byte: u8) -> bool {
        let len = self.first().len();
        if len < Chunk::CAPACITY {
            self.0.set_head(word(self.0.head().addr() | usize::from(byte) << (8 * (len + 1))));
        }
        len < Chunk::CAPACITY
    }

    /// Continues a string under construction with `rest`.
    pub(crate) fn append(self, rest: Text) {
        self.0.set_tail(rest.0.as_ptr());
    }
}
