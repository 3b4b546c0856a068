//! What the rest of the kernel sees of the compiler tier when it is left out: nothing is ever hot.

use crate::config::Compile;
use crate::eval::{Evaluator, Tier};
use crate::heap::Heap;

/// An interpreter that only walks.
pub(crate) type Context = Evaluator<Compiler>;

pub(crate) struct Compiler;

impl Compiler {
    pub(crate) fn new(_: Compile, _: &Heap) -> Self {
        Self
    }

    pub(crate) fn cells(&self) -> usize {
        0
    }

    pub(crate) fn compilations(&self) -> usize {
        0
    }
}

impl Tier for Compiler {}
