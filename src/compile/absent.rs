//! What the rest of the kernel sees of the compiler tier when it is left out: nothing is ever hot.

use crate::config::Compile;
use crate::context::Context;
use crate::error::Result;
use crate::eval::{Loop, Progress, Scope};
use crate::heap::Heap;
use crate::object::{Closure, Obj, Pair, Word};

pub(crate) struct Tier;

impl Tier {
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

pub(crate) fn unlink(_: Closure) {}

pub(crate) struct LoopWatch;

impl LoopWatch {
    pub(crate) fn new(_: &Context) -> Self {
        Self
    }

    pub(crate) fn offer(
        &mut self,
        _: &mut Scope<'_>,
        _: Loop,
        _: &mut Obj,
    ) -> Result<Option<Progress>> {
        Ok(None)
    }
}

pub(crate) enum Suspended {}

impl Suspended {
    pub(crate) unsafe fn at(_: *mut Word) -> Option<Self> {
        None
    }

    pub(crate) fn slots(&self) -> usize {
        match *self {}
    }

    pub(crate) fn mark(&self, _: &Context) {}

    pub(crate) fn calls(self, _: &Context) -> core::iter::Empty<Obj> {
        match self {}
    }
}

impl Context {
    pub(crate) fn will_write(&self, _: Pair) {}

    pub(crate) fn run_compiled(&self, _: Closure, _: usize) -> Option<Result<Obj>> {
        None
    }

    pub(crate) fn sweep_code(&self) {}

    pub(crate) fn trim_code(&self) {}

    pub(crate) fn drop_code(&self) {}

    pub(crate) fn release_code(&self) {}
}
