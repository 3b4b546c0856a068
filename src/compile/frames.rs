//! Compiled frames as the rest of the kernel sees them.
//!
//! The frames of one entry from the walker lie end to end on the stack. While they run, the stack's
//! top means nothing. Before anything else can run, they are *suspended*: a marker goes above the
//! registers in use, and the top above that.

use core::ptr;

use super::code::{Instr, Reg};
use super::path::{Kind, Outcome, Record, Step};
use super::value::{LOW_TAG, Value};
use crate::context::Context;
use crate::object::{CELL_BYTES, Obj, Word};

/// Set in the last slot of a marker, and in no other kind of slot.
const MARKER: usize = 2;

/// Where a frame is to go on. In a register it looks like a number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Link(usize);

impl Link {
    /// Back to the walker that entered compiled code.
    pub(super) const NONE: Self = Self(LOW_TAG as usize);

    /// Set in a link to a point, whose instruction has been dropped.
    const STALE: usize = 2;

    #[inline(always)]
    pub(super) fn to(instr: *const Instr) -> Self {
        Self(instr.expose_provenance() + Self::NONE.0)
    }

    #[inline(always)]
    pub(super) fn is_stale(self) -> bool {
        self.0 & Self::STALE != 0
    }

    /// The instruction of a link that is neither `NONE` nor stale.
    #[inline(always)]
    pub(super) fn instr(self) -> *const Instr {
        ptr::with_exposed_provenance(self.0 - Self::NONE.0)
    }

    pub(super) fn point(self) -> Option<Step> {
        match self {
            Self::NONE => None,
            _ if self.is_stale() => Some(Step(self.instr().wrapping_byte_sub(Self::STALE).cast())),
            // SAFETY: dropping code makes every link to it stale.
            _ => Some(unsafe { Step::of(self.instr()) }),
        }
    }

    fn stale(self) -> Self {
        self.point().map_or(self, |point| Self(Self::to(point.0.cast()).0 | Self::STALE))
    }
}

impl From<Link> for Value {
    #[inline(always)]
    fn from(link: Link) -> Self {
        Self(link.0 as u64)
    }
}

impl From<Value> for Link {
    #[inline(always)]
    fn from(value: Value) -> Self {
        Self(value.bits() as usize)
    }
}

/// One frame, and where it stands.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Frame {
    pub(super) registers: *mut Value,
    pub(super) link: Link,
}

impl Frame {
    /// The register with the link to its caller.
    pub(super) fn link_register(self) -> Option<Reg> {
        match self.link.point()?.record().kind {
            Kind::Point { link, .. } => Some(link),
            _ => None,
        }
    }

    /// Where the frame's callee started, if it is waiting for one.
    pub(super) fn callee_register(self) -> Reg {
        match self.link.point().map(|point| point.record().kind) {
            Some(Kind::Point { outcome: Outcome::In(reg), .. }) => reg,
            _ => 0,
        }
    }

    fn link_slot(self) -> Option<*mut Value> {
        Some(self.registers.wrapping_add(self.link_register()?.into()))
    }

    /// The frame that called this one. Its link is `NONE` if that was the walker.
    pub(super) fn caller(self) -> Self {
        // SAFETY: a frame's link register is written on entry.
        let link = self.link_slot().map_or(Link::NONE, |slot| unsafe { slot.read() }.into());
        let registers = self.registers.wrapping_sub(Self { link, ..self }.callee_register().into());
        Self { registers, link }
    }
}

#[repr(C)]
struct Marker {
    innermost: Frame,
    /// The bytes of registers below, and `MARKER`.
    size: usize,
}

/// The frames under one marker.
#[derive(Clone, Copy)]
pub(crate) struct Suspended(*mut Marker);

impl Suspended {
    /// The registers that a marker takes up.
    pub(super) const REGISTERS: usize = size_of::<Marker>().div_ceil(size_of::<Value>());

    /// Suspends the frames from `base` up, the innermost of which has `live` registers in use.
    ///
    /// # Safety
    ///
    /// The frames must be the top of the stack, and all their registers up to there written.
    #[inline(always)]
    pub(super) unsafe fn new(
        ctx: &Context,
        base: *mut Value,
        innermost: Frame,
        live: usize,
    ) -> Self {
        // SAFETY: every frame is opened with room for a marker above its registers.
        unsafe {
            let marker = innermost.registers.add(live).cast::<Marker>();
            marker.write(Marker { innermost, size: (marker.addr() - base.addr()) | MARKER });
            ctx.stack.truncate(
                marker.add(1).cast::<Word>().offset_from_unsigned(ctx.stack.slots().start),
            );
            Self(marker)
        }
    }

    /// The frames that `slot` tops, if it is the end of a marker.
    ///
    /// # Safety
    ///
    /// `slot` must be in use, and not inside other frames.
    #[inline]
    pub(crate) unsafe fn at(slot: *mut Word) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            (slot.read().addr() & MARKER != 0).then(|| Self(slot.add(1).cast::<Marker>().sub(1)))
        }
    }

    #[inline(always)]
    fn marker(&self) -> &Marker {
        // SAFETY: a `Suspended` is used only while its marker is on the stack.
        unsafe { &*self.0 }
    }

    #[inline(always)]
    pub(super) fn innermost(self) -> Frame {
        self.marker().innermost
    }

    /// The slots under the one that `at` was given.
    pub(crate) fn slots(&self) -> usize {
        (self.marker().size - MARKER + size_of::<Marker>()) / size_of::<Word>() - 1
    }

    fn frames(self) -> impl Iterator<Item = Frame> {
        core::iter::successors(Some(self.innermost()), |frame| Some(frame.caller()))
            .take_while(|frame| frame.link != Link::NONE)
    }

    /// Takes the innermost frame off, once the walker has all that it needs from it.
    pub(super) fn pop(self) {
        let frame = self.innermost();
        // SAFETY: the marker and the registers below it are ours.
        unsafe {
            (*self.0).innermost = frame.caller();
            let count = self.0.cast::<Value>().offset_from_unsigned(frame.registers);
            core::slice::from_raw_parts_mut(frame.registers, count).fill(Link::NONE.into());
        }
    }

    /// Cuts the frames loose from their instructions, which are about to be dropped.
    pub(super) fn make_stale(self) {
        // SAFETY: these are the links of suspended frames.
        unsafe {
            (*self.0).innermost.link = self.innermost().link.stale();
            for slot in self.frames().filter_map(Frame::link_slot) {
                slot.write(Link::from(slot.read()).stale().into());
            }
        }
    }

    /// Marks the registers and the paths. A path leads to its unit's source, which keeps a valid
    /// unit.
    pub(crate) fn mark(&self, ctx: &Context) {
        let heap = &ctx.heap;
        let count = (self.marker().size - MARKER) / size_of::<Value>();
        // SAFETY: the registers below a marker have all been written.
        let registers =
            unsafe { core::slice::from_raw_parts(self.0.cast::<Value>().sub(count), count) };
        registers.iter().filter_map(|value| value.as_object()).for_each(|obj| heap.mark(obj));
        for point in self.frames().filter_map(|frame| frame.link.point()) {
            for step in point.outward() {
                if !heap.keep(step.0.cast_mut().cast(), size_of::<Record>() / CELL_BYTES) {
                    break;
                }
                step.record().objects().into_iter().for_each(|part| heap.mark(part.get(heap)));
            }
        }
    }

    /// The forms that the frames are evaluating, innermost first.
    pub(crate) fn calls(self, ctx: &Context) -> impl Iterator<Item = Obj> {
        let steps = self.frames().filter_map(|frame| frame.link.point()).flat_map(Step::outward);
        steps.filter_map(|step| step.record().listed()).map(|form| form.get(&ctx.heap))
    }
}
