//! Laying out instructions and records, and keeping account of steps and registers.
//!
//! A unit is lowered more than once: first only to measure it, and then into a block of that size.
//!
//! Steps are counted along the code as it is laid out. Entering a unit pays for all of it, a jump
//! refunds what it skips or pays for what it repeats, and leaving refunds the rest. Code that runs
//! straight on therefore counts nothing, and yet the count is exact wherever it can be seen.

use core::cell::Cell;

use super::code::{Instr, Needs, Op, Reg};
use super::path::{Kind, Outcome, Record, Ref};
use crate::context::Context;
use crate::object::Obj;

/// Limits that keep every distance and cost within its field.
const MAX_STEPS: u16 = 16_000;
const MAX_ITEMS: u16 = 16_000;
const MAX_REGISTERS: Reg = 240;

/// The unit is too large or too deep, or is not something that can be compiled.
pub(super) struct Refused;

pub(super) type Lowered<T = ()> = Result<T, Refused>;

/// A step of the path to the code being lowered. It is written out once a point needs it.
pub(super) struct Path<'p> {
    pub(super) outer: Option<&'p Path<'p>>,
    pub(super) kind: Kind,
    pub(super) first: Obj,
    pub(super) second: Obj,
    written: Cell<Option<u16>>,
}

impl<'p> Path<'p> {
    pub(super) fn root(kind: Kind, first: Obj, second: Obj) -> Self {
        Self { outer: None, kind, first, second, written: Cell::new(None) }
    }

    pub(super) fn then(&'p self, kind: Kind, first: Obj, second: Obj) -> Self {
        Self { outer: Some(self), ..Self::root(kind, first, second) }
    }

    pub(super) fn outward(&self) -> impl Iterator<Item = &Path<'p>> {
        core::iter::successors(Some(self), |path| path.outer)
    }
}

/// A place to jump to.
#[derive(Default)]
pub(super) struct Label {
    /// The instruction and the step count there, once known.
    place: Option<(u16, u16)>,
    /// The last jump that is waiting for it. Each holds the distance back to the one before.
    waiting: Option<u16>,
}

pub(super) struct Emitter<'c> {
    ctx: &'c Context,
    /// Where the instructions go and what was measured, unless this pass is measuring.
    target: Option<(*mut Instr, Needs)>,
    pub(super) needs: Needs,
    /// The first register that is not in use. All below it have been written.
    pub(super) top: Reg,
    pub(super) link: Reg,
    /// The current point, and whether an instruction names it.
    point: u16,
    point_used: bool,
}

impl<'c> Emitter<'c> {
    /// # Safety
    ///
    /// A target must have room for what an identical pass measured.
    pub(super) unsafe fn new(ctx: &'c Context, target: Option<(*mut Instr, Needs)>) -> Self {
        Self { ctx, target, needs: Needs::default(), top: 0, link: 0, point: 0, point_used: true }
    }

    /// Counts the step that evaluating one expression takes.
    pub(super) fn step(&mut self) -> Lowered {
        self.needs.steps += 1;
        if self.needs.steps < MAX_STEPS { Ok(()) } else { Err(Refused) }
    }

    /// The steps of all the code after this.
    fn unspent(&self) -> u16 {
        self.target.map_or(0, |(_, total)| total.steps - self.needs.steps)
    }

    /// Takes the top register into use, once it has been written.
    pub(super) fn push(&mut self) -> Lowered<Reg> {
        self.top += 1;
        self.needs.registers = self.needs.registers.max(self.top);
        if self.top < MAX_REGISTERS { Ok(self.top - 1) } else { Err(Refused) }
    }

    fn instr(&mut self, index: u16) -> Option<&mut Instr> {
        // SAFETY: the index is below the count that was measured, and the block starts out zeroed.
        self.target.map(|(start, _)| unsafe { &mut *start.add(index.into()) })
    }

    fn append(&mut self, instr: Instr) -> Lowered {
        let index = self.needs.instrs;
        let point = self.target.map_or(0, |(_, total)| total.instrs - index + self.point);
        if let Some(slot) = self.instr(index) {
            *slot = Instr { point, ..instr };
        }
        self.point_used = true;
        self.needs.instrs += 1;
        if index < MAX_ITEMS { Ok(()) } else { Err(Refused) }
    }

    /// Appends an instruction whose operands are still in use.
    pub(super) fn emit(&mut self, instr: Instr) -> Lowered {
        self.append(Instr { extra: self.top.into(), ..instr })
    }

    pub(super) fn op(&mut self, op: Op, a: u8, b: u8, c: u8) -> Lowered {
        self.emit(Instr::new(op, a, b, c))
    }

    /// Appends a `Resume` or a `Return`.
    pub(super) fn settle(&mut self, op: Op, a: u8, b: u8, c: u8) -> Lowered {
        self.append(Instr { extra: self.unspent() as i16, ..Instr::new(op, a, b, c) })
    }

    pub(super) fn jump(&mut self, instr: Instr, label: &mut Label) -> Lowered {
        let (here, steps) = (self.needs.instrs, self.needs.steps);
        let (to, extra) = match label.place {
            Some((place, steps_there)) => (place, steps_there as i16 - steps as i16),
            None => (label.waiting.replace(here).unwrap_or(here), steps as i16),
        };
        self.append(Instr { extra, ..instr.with_distance(to as isize - here as isize) })
    }

    /// Puts a label here. A checkpoint must follow before any instruction that can stop.
    pub(super) fn place(&mut self, label: &mut Label) {
        let (here, steps) = (self.needs.instrs, self.needs.steps);
        label.place = Some((here, steps));
        while let Some(index) = label.waiting.take()
            && let Some(jump) = self.instr(index)
        {
            let back = (-jump.distance() / size_of::<Instr>() as isize) as u16;
            label.waiting = (back != 0).then(|| index - back);
            *jump = Instr {
                extra: steps as i16 - jump.extra,
                ..jump.with_distance((here - index) as isize)
            };
        }
    }

    /// Says where the walker would be now: at the end of `path`, with `outcome` in hand.
    pub(super) fn checkpoint(&mut self, path: &Path<'_>, outcome: Outcome) -> Lowered {
        self.checkpoint_after(Obj::nil(), path, outcome)
    }

    /// The same, for the moment when the form `call` returns.
    pub(super) fn checkpoint_after(
        &mut self,
        call: Obj,
        path: &Path<'_>,
        outcome: Outcome,
    ) -> Lowered {
        if !self.point_used {
            self.needs.records = self.point;
        }
        self.point =
            self.record(&path.then(Kind::Point { outcome, link: self.link }, call, Obj::nil()))?;
        self.point_used = false;
        Ok(())
    }

    /// Writes a step after those around it, unless it has been, and gives its index.
    fn record(&mut self, step: &Path<'_>) -> Lowered<u16> {
        while step.written.get().is_none() {
            let next = step
                .outward()
                .take_while(|step| step.written.get().is_none())
                .last()
                .ok_or(Refused)?;
            let index = self.needs.records;
            let refer = |obj| Ref::new(&self.ctx.heap, obj).ok_or(Refused);
            let record = Record {
                first: refer(next.first)?,
                parent: index - next.outer.and_then(|outer| outer.written.get()).unwrap_or(index),
                unspent: self.unspent(),
                second: match next.kind {
                    Kind::Point { .. } => Ref::live(self.top),
                    _ => refer(next.second)?,
                },
                kind: next.kind,
            };
            if let Some((start, total)) = self.target {
                // SAFETY: the records follow the instructions, and the index was measured too.
                unsafe {
                    start.add(usize::from(total.instrs + index)).cast::<Record>().write(record)
                };
            }
            next.written.set(Some(index));
            self.needs.records += 1;
        }
        step.written.get().filter(|&index| index < MAX_ITEMS).ok_or(Refused)
    }
}
