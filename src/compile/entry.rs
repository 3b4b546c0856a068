//! Noticing that a function or loop is hot, and entering its code from the walker.

use super::code::Unit;
use super::frames::Link;
use super::lower::Source;
use super::machine::{self, FRAME_MARGIN};
use super::value::Value;
use crate::config::Compile;
use crate::context::Context;
use crate::error::Result;
use crate::eval::{Loop, Progress, Scope};
use crate::object::{Closure, Obj};

/// The calls after which a function is hot. A closure's heat counts them, and from `LINKED` up it
/// counts the cells of the heap instead, to the one where its unit starts.
const HOT_CALLS: u32 = 8;
pub(super) const LINKED: u32 = 64;

/// The iterations after which a loop is hot, and the most that it waits between attempts.
const HOT_ITERATIONS: u32 = 16;
const MAX_INTERVAL: u32 = 1024;

/// The most bindings that a loop keeps in registers.
const MAX_LOADED: usize = 64;

/// Forgets a closure's unit, as the collector reaches it: the unit's block may be freed now.
#[inline]
pub(crate) fn unlink(closure: Closure) {
    closure.set_heat(closure.heat().min(HOT_CALLS));
}

impl Context {
    /// The unit that a closure ran last, which may have been dropped since.
    #[inline(always)]
    pub(super) fn linked_unit(&self, closure: Closure) -> Option<Unit> {
        // SAFETY: links last only until the next collection, and blocks at least that long.
        closure
            .heat()
            .checked_sub(LINKED)
            .map(|index| unsafe { Unit::at(self.heap.cell(index as usize)) })
    }

    /// Counts a call of a closure, and gives its unit if it is hot.
    #[inline(always)]
    pub(super) fn hot_unit(&self, closure: Closure) -> Option<Unit> {
        if let Some(unit) = self.linked_unit(closure).filter(|unit| unit.arity() != 0) {
            return Some(unit);
        }
        if closure.heat() < HOT_CALLS && self.tier.mode != Compile::Eager {
            closure.set_heat(closure.heat() + 1);
            return None;
        }
        self.link(closure)
    }

    #[inline(never)]
    fn link(&self, closure: Closure) -> Option<Unit> {
        let unit = self.unit_for(Source::Function(closure.definition()), closure.env());
        closure.set_heat(unit.map_or(0, |unit| self.heat_for(unit)));
        unit
    }

    fn heat_for(&self, unit: Unit) -> u32 {
        LINKED + self.heap.index_of(unit.block()) as u32
    }

    /// The heat for a closure that compiled code has made: it is hot, even if called only once.
    #[inline(never)]
    pub(super) fn first_heat(&self, closure: Closure) -> u32 {
        let unit = self.find_unit(Source::Function(closure.definition()), closure.env());
        unit.map_or(HOT_CALLS, |unit| self.heat_for(unit))
    }

    /// Pays for a unit and gives a frame for it on top of the stack, if there is room and budget.
    #[inline(always)]
    fn open_frame(&self, unit: Unit) -> Option<*mut Value> {
        let (needs, slots) = (unit.header().needs, self.stack.slots());
        let frame = slots.start.wrapping_add(self.stack.top()).cast::<Value>();
        let fits =
            frame.wrapping_add(usize::from(needs.registers) + FRAME_MARGIN) <= slots.end.cast();
        (fits && !self.heap.is_marking() && self.meter.prepay(needs.steps.into())).then_some(frame)
    }

    /// Applies a rooted closure to the values on the stack from slot `first` up, if it is compiled.
    #[inline(always)]
    pub(crate) fn run_compiled(&self, closure: Closure, first: usize) -> Option<Result<Obj>> {
        self.run_function(self.hot_unit(closure)?, closure, first)
    }

    #[inline]
    fn run_function(&self, unit: Unit, closure: Closure, first: usize) -> Option<Result<Obj>> {
        let needs = unit.header().needs;
        let params = usize::from(needs.params);
        let mut rest = None;
        if needs.variadic {
            let flushes = self.tier.flushes();
            match self.list_from(first + params - 1) {
                Ok(list) if self.tier.flushes() == flushes => rest = Some(list),
                Ok(_) => return None,
                Err(raised) => return Some(Err(raised)),
            }
        }
        let frame = self.open_frame(unit)?;
        let given = (first..self.stack.top()).map(|slot| self.stack.get(slot));
        let args =
            given.chain(core::iter::repeat(Obj::nil())).take(params - usize::from(needs.variadic));
        // SAFETY: the frame was opened for this unit.
        Some(unsafe { enter(self, unit, frame, args.chain(rest), closure.env().obj(), None) })
    }
}

/// # Safety
///
/// `frame` must be from `open_frame`, and there must be as many `args` as the unit has parameters.
#[inline(always)]
unsafe fn enter(
    ctx: &Context,
    unit: Unit,
    frame: *mut Value,
    args: impl Iterator<Item = Obj>,
    env: Obj,
    scope: Option<&mut Scope<'_>>,
) -> Result<Obj> {
    let params = usize::from(unit.header().needs.params);
    // SAFETY: the frame has room for these, and they are all that a unit expects to find.
    unsafe {
        args.enumerate().for_each(|(reg, arg)| frame.add(reg).write(Value::object(arg)));
        frame.add(params).write(Value::object(env));
        frame.add(params + 1).write(Link::NONE.into());
        machine::run(ctx, frame, unit.start(), scope)
    }
}

/// Counts the iterations of a loop in the walker.
pub(crate) struct LoopWatch {
    /// The iterations until the next attempt to run compiled, and between attempts.
    wait: u32,
    interval: u32,
}

impl LoopWatch {
    #[inline]
    pub(crate) fn new(ctx: &Context) -> Self {
        let interval = if ctx.tier.mode == Compile::Eager { 0 } else { HOT_ITERATIONS };
        Self { wait: interval, interval }
    }

    /// Before the test of an iteration: runs the loop compiled if it is hot, for as long as it can.
    /// `value` is what its body last gave, before and after.
    #[inline]
    pub(crate) fn offer(
        &mut self,
        scope: &mut Scope<'_>,
        parts: Loop,
        value: &mut Obj,
    ) -> Result<Option<Progress>> {
        if let Some(wait) = self.wait.checked_sub(1) {
            self.wait = wait;
            return Ok(None);
        }
        // Code that stops in the test has made no progress, so the walker takes the next turn.
        self.wait = self.interval.max(1);
        self.interval = (2 * self.interval).min(MAX_INTERVAL);
        run_loop(scope, parts, value).transpose()
    }
}

#[inline(never)]
fn run_loop(scope: &mut Scope<'_>, parts: Loop, value: &mut Obj) -> Option<Result<Progress>> {
    let (ctx, env) = (scope.ctx, scope.env());
    let outward = core::iter::successors(Some(env), |env| Some(env.split()?.1));
    let private = outward.take(MAX_LOADED + 1).position(|env| env == scope.shared).unwrap_or(0);
    let unit = ctx.unit_for(Source::Loop(parts, private as u8), env)?;
    let (needs, frame) = (unit.header().needs, ctx.open_frame(unit)?);
    if needs.closes {
        scope.shared = env;
    }
    // The bindings are emptied while their values are in registers, so that they keep nothing
    // alive.
    let kept = ctx.rules.has_loop_values().then_some(*value);
    let loaded = env.bindings().take(usize::from(needs.params) - usize::from(kept.is_some())).map(
        |binding| {
            let value = binding.cdr();
            binding.set_cdr(Obj::nil());
            value
        },
    );
    // SAFETY: the frame was opened for this unit, and the environment has the shape that it
    // expects.
    let result = unsafe { enter(ctx, unit, frame, loaded.chain(kept), env.obj(), Some(scope)) };
    Some(result.map(|mut again| {
        if let Some(both) = kept.and(again.as_pair()) {
            (again, *value) = (both.car(), both.cdr());
        }
        if ctx.holds(again) { Progress::Again } else { Progress::Finished }
    }))
}
