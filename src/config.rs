//! The choices made when a context opens, and how they divide its arena.

use crate::context::Context;
use crate::dialect::Dialect;
use crate::heap::Heap;
use crate::object::CELL_BYTES;

/// The defaults that `build.rs` took from the environment.
mod built {
    use super::{Compile, Dialect};
    include!(concat!(env!("OUT_DIR"), "/defaults.rs"));
}

const WORD_BYTES: usize = size_of::<usize>();

/// When the compiler tier takes code over from the walker. Results are the same in every mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compile {
    /// Never.
    Never,
    /// Once a function or loop has run a few times.
    Hot,
    /// On first execution, which is how the tier is tested against the walker.
    Eager,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Config {
    pub(crate) dialect: Dialect,
    /// How many roots the host may push: `GCSTACKSIZE`.
    pub(crate) roots: usize,
    /// Bytes of C stack that one call into the kernel may use; by default it follows `roots`.
    pub(crate) stack_limit: Option<usize>,
    /// Mend the references' wrong results.
    pub(crate) corrected: bool,
    /// Collect at every allocation and poison what is freed.
    pub(crate) stress: bool,
    pub(crate) compile: Compile,
}

/// Where the parts of an arena lie, in bytes from its aligned start.
pub(crate) struct Layout {
    pub(crate) stack: usize,
    pub(crate) stack_slots: usize,
    pub(crate) heap: usize,
    pub(crate) heap_bytes: usize,
}

impl Config {
    pub(crate) const DEFAULT: Self = Self {
        dialect: built::DIALECT,
        roots: built::ROOTS,
        stack_limit: built::STACK_LIMIT,
        corrected: false,
        stress: built::STRESS,
        compile: built::COMPILE,
    };

    /// The most roots that may be asked for, low enough that no size computed from it overflows.
    pub(crate) const MAX_ROOTS: usize = 1 << 22;

    /// More cells than the primitives and their names take in any dialect.
    const MIN_CELLS: usize = if crate::dialect::EDITION_2025 { 208 } else { 188 };

    /// 256 KB for 256 roots on a 64-bit target, and a few frames more for each further root.
    pub(crate) fn stack_limit(&self) -> usize {
        self.stack_limit.unwrap_or((20 * 1024 + 48 * self.roots) * WORD_BYTES)
    }

    /// A size of buffer in which a context always opens, however the buffer is aligned.
    pub(crate) fn min_arena_bytes(&self) -> usize {
        let heap = Self::MIN_CELLS * CELL_BYTES;
        let needed = CELL_BYTES + size_of::<Context>() + self.roots * WORD_BYTES + heap;
        needed + needed / 32
    }

    /// Divides `bytes` of aligned memory, or fails if the fixed parts do not fit.
    ///
    /// An arena may be 2% larger than `fe.c` needs. What the heap's own tables leave of that
    /// lengthens the stack, which holds the evaluator's frames as well as the host's roots.
    pub(crate) fn layout(&self, bytes: usize) -> Option<Layout> {
        let spare = (bytes / 56).saturating_sub(Heap::table_bytes(bytes)) / WORD_BYTES;
        let stack_slots = self.roots + spare.min(3 * self.roots);
        let stack = size_of::<Context>();
        let heap = stack + stack_slots * WORD_BYTES;
        Some(Layout { stack, stack_slots, heap, heap_bytes: bytes.checked_sub(heap)? })
    }
}
