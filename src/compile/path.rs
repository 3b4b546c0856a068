//! Paths: what the walker would be in the middle of, at each point where compiled code may stop.
//!
//! A path runs from a resume point out through the enclosing forms and variables to the start of
//! the unit. Every instruction names a point, and all that has run since that point is free of
//! effects, so the walker may simply do it again. A path holds the parts of the source that the
//! walker would have taken already, so it stays right when the source is changed, and it is all
//! that a suspended frame needs of a unit that has been dropped.

use super::code::{Instr, Reg};
use crate::dialect::EDITION_2025;
use crate::eval::{Place, Prim};
use crate::heap::Heap;
use crate::object::Obj;

/// An object in four bytes, the first of which never looks like a tag.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(super) struct Ref(u32);

impl Ref {
    pub(super) const NIL: Self = Self(0);

    /// The most cells that a heap may have for every one to have a `Ref`.
    pub(super) const MAX_CELLS: usize = (1 << 30) - 4;

    /// `None` for a pair of a call list, which is outside the heap.
    pub(super) fn new(heap: &Heap, obj: Obj) -> Option<Self> {
        let index = heap.index_of(obj.as_ptr());
        let number = if index < heap.count() {
            index + CONSTANTS
        } else {
            (0..CONSTANTS).find(|&number| constant(number) == obj)?
        };
        Some(Self((number as u32) << 2))
    }

    /// What a point has in place of a second object: the number of registers in use.
    pub(super) fn live(registers: Reg) -> Self {
        Self(u32::from(registers) << 8)
    }

    pub(super) fn bits(self) -> u32 {
        self.0 >> 2
    }

    /// The object, which the caller must know to be alive.
    pub(super) fn get(self, heap: &Heap) -> Obj {
        match (self.bits() as usize).checked_sub(CONSTANTS) {
            // SAFETY: valid code's source is alive, and so is whatever a suspended frame's path
            // holds.
            Some(index) => unsafe { Obj::from_ptr(heap.cell(index)) },
            None => constant(self.bits() as usize),
        }
    }
}

/// How many objects are in no heap: nil, and perhaps false and true.
const CONSTANTS: usize = if EDITION_2025 { 3 } else { 1 };

fn constant(number: usize) -> Obj {
    if number == 0 { Obj::nil() } else { Obj::boolean(number == 2) }
}

/// The value that the walker is to go on with.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    In(Reg),
    /// Only whether it holds is known, or matters.
    Holds(bool),
}

/// One step of a path. Most are a form, `first`, that waits for the value of an operand, and the
/// operands after that, `second`.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// The innermost step. After a call, `first` is that call and the outcome is where its frame
    /// was.
    Point { outcome: Outcome, link: Reg },
    /// The outermost step, which holds the unit's key. A loop has `loaded` bindings in registers.
    Unit { loaded: u8 },
    /// The variable `second` is in scope. If captured, the register has the environment it starts.
    Variable { reg: Reg, captured: bool },
    /// A body, with the statements `second` to go. It has no form of its own.
    Statement { tail: bool },
    /// A loop of the test `first` and the body `second`, in one or the other. If it is the unit
    /// itself, the walker is already running it. If it has a value, that is `kept` in a register.
    Loop { in_test: bool, is_unit: bool, kept: Option<Reg> },
    /// A form whose value is that of the part it waits for.
    Form,
    /// A form waiting for its operator.
    Operator(Place),
    /// A `let` of the name `second`.
    Let,
    /// An assignment to the name `second`, whose value is nil unless it `yields`.
    Assign { yields: bool },
    /// An `if` waiting for a test.
    Test { tail: bool },
    /// An `and` or an `or`.
    ShortCircuit { stop_at: bool },
    /// A primitive waiting for its first operand.
    First(Prim),
    /// A primitive whose earlier operands came to what is in a register.
    Later(Prim, Reg),
    /// A call whose callee and arguments so far are in `count` registers; or a `list`'s elements.
    Argument { from: Reg, count: u8, call: Option<Place> },
    /// A `return` waiting for its value.
    #[cfg(feature = "edition-2025")]
    Return,
    /// A `print` waiting for an operand, or that has `printed` it.
    Print { printed: bool },
}

#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(super) struct Record {
    pub(super) first: Ref,
    /// How many records back the enclosing step is; zero for the outermost.
    pub(super) parent: u16,
    /// For a point, the steps that have been paid for but that the walker has yet to take.
    pub(super) unspent: u16,
    pub(super) second: Ref,
    pub(super) kind: Kind,
}

impl Record {
    /// The objects that this step holds.
    pub(super) fn objects(&self) -> [Ref; 2] {
        [self.first, if matches!(self.kind, Kind::Point { .. }) { Ref::NIL } else { self.second }]
    }

    /// The form that this step puts in the call list, if any.
    pub(super) fn listed(&self) -> Option<Ref> {
        let is_form = !matches!(self.kind, Kind::Unit { .. } | Kind::Loop { .. });
        Some(self.first).filter(|&form| is_form && form != Ref::NIL)
    }
}

/// A pointer to a record that a frame is keeping alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Step(pub(super) *const Record);

impl Step {
    /// The resume point of an instruction.
    ///
    /// # Safety
    ///
    /// The instruction must belong to valid code.
    #[inline]
    pub(super) unsafe fn of(instr: *const Instr) -> Self {
        // SAFETY: the emitter measured the distance within the block.
        unsafe { Self(instr.add(usize::from((*instr).point)).cast()) }
    }

    #[inline]
    pub(super) fn record(self) -> Record {
        // SAFETY: the frame's path is kept whole.
        unsafe { *self.0 }
    }

    pub(super) fn parent(self) -> Option<Self> {
        let distance = usize::from(self.record().parent);
        (distance != 0).then(|| Self(self.0.wrapping_sub(distance)))
    }

    /// The registers that are in use at a point.
    pub(super) fn live(self) -> usize {
        self.record().second.0 as usize >> 8
    }

    /// This step and those that enclose it.
    pub(super) fn outward(self) -> impl Iterator<Item = Self> {
        core::iter::successors(Some(self), |step| step.parent())
    }
}
