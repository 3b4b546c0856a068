//! Running instructions.

mod alloc;
mod calls;
mod dispatch;
mod operations;

use core::marker::PhantomData;

use super::code::{Instr, Reg};
use super::frames::{Frame, Link, Suspended};
use super::resume::resume;
use super::value::{Numbers, Value, with_numbers};
use crate::context::Context;
use crate::error::{Raised, Result};
use crate::eval::Scope;
use crate::object::Obj;

/// The registers that a frame may write beyond its own: a scratch register, a host function and its
/// argument list, and a marker.
pub(super) const FRAME_MARGIN: usize = 3 + Suspended::REGISTERS;

/// Why the machine stopped.
enum Stop {
    /// The outermost frame returned. Its first register has the value.
    Returned,
    /// The walker must take over at the current instruction's point.
    Stuck,
    /// The walker must take over the innermost frame, which is suspended and has been refunded.
    Suspended,
    Raised(Raised),
}

impl From<Raised> for Stop {
    fn from(raised: Raised) -> Self {
        Self::Raised(raised)
    }
}

type Flow<T = ()> = core::result::Result<T, Stop>;

/// The state of running code. So that it can stay in the processor's registers, whatever the
/// instruction loop does not inline is called through `aside` or `out_of_line`.
///
/// `pc` is an instruction of valid code and `fp` its frame, except after `Stop::Suspended`.
/// Lowering sees to it that an instruction's operands are within the frame, written, and of the
/// kind that its `Op` describes. Every `unsafe` block in this module rests on that.
struct Machine<'c, N> {
    ctx: &'c Context,
    /// The outermost frame.
    base: *mut Value,
    fp: *mut Value,
    pc: *const Instr,
    numbers: PhantomData<N>,
}

impl<N> Copy for Machine<'_, N> {}

impl<N> Clone for Machine<'_, N> {
    fn clone(&self) -> Self {
        *self
    }
}

/// Runs a unit to its end. A loop comes with the scope that it is in, and gives what `resume` does.
///
/// # Safety
///
/// `frame` must be the top of the stack, filled in for the unit that starts at `start`, and paid
/// for.
#[inline]
pub(super) unsafe fn run(
    ctx: &Context,
    frame: *mut Value,
    start: *const Instr,
    scope: Option<&mut Scope<'_>>,
) -> Result<Obj> {
    let top = ctx.stack.top();
    let result = with_numbers!(ctx, N => {
    Machine::<N> { ctx, base: frame, fp: frame, pc: start, numbers: PhantomData }.run(scope)
    });
    ctx.stack.truncate(top);
    result?.boxed(ctx)
}

impl<N: Numbers> Machine<'_, N> {
    #[inline(always)]
    fn run(mut self, mut scope: Option<&mut Scope<'_>>) -> Result<Value> {
        loop {
            match self.execute() {
                Stop::Returned => return Ok(self.get(0)),
                Stop::Raised(raised) => return Err(raised),
                Stop::Stuck => self.suspend_at_point(),
                Stop::Suspended => {}
            }
            if let Some(value) = self.hand_over(scope.as_deref_mut())? {
                return Ok(value);
            }
        }
    }

    /// Has the walker finish suspended frames, until one of their callers can go on or none is
    /// left.
    #[cold]
    #[inline(never)]
    fn hand_over(&mut self, mut scope: Option<&mut Scope<'_>>) -> Result<Option<Value>> {
        let ctx = self.ctx;
        loop {
            // SAFETY: the frames were suspended last, so their marker is the top of the stack.
            let frames = unsafe {
                Suspended::at(ctx.stack.slots().start.add(ctx.stack.top() - 1)).unwrap_unchecked()
            };
            let outermost = frames.innermost().caller().link == Link::NONE;
            let top = ctx.stack.top();
            let result = resume(ctx, frames, scope.as_deref_mut().filter(|_| outermost));
            if outermost {
                return result.map(|value| Some(Value::object(value)));
            }
            let value = Value::object(ctx.settle(result, top)?);
            if self.return_to(frames.innermost(), value).is_ok() {
                return Ok(None);
            }
        }
    }

    /// Calls `method` out of line, passing the machine in registers rather than by its address.
    #[inline(always)]
    fn aside<T>(self, method: impl FnOnce(Self) -> T) -> T {
        #[inline(never)]
        fn call<'c, N, T>(
            ctx: &'c Context,
            base: *mut Value,
            fp: *mut Value,
            pc: *const Instr,
            method: impl FnOnce(Machine<'c, N>) -> T,
        ) -> T {
            method(Machine { ctx, base, fp, pc, numbers: PhantomData })
        }
        call(self.ctx, self.base, self.fp, self.pc, method)
    }

    /// Calls a method that moves the machine on, on a copy of it.
    #[inline(always)]
    fn out_of_line(&mut self, method: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let mut copy = *self;
        let flow = method(&mut copy);
        (self.fp, self.pc) = (copy.fp, copy.pc);
        flow
    }

    #[inline(always)]
    fn instr<'i>(self) -> &'i Instr {
        // SAFETY: see `Machine`.
        unsafe { &*self.pc }
    }

    /// A register, to be looked at before anything is written.
    #[inline(always)]
    fn at<'r>(self, reg: Reg) -> &'r Value {
        // SAFETY: see `Machine`.
        unsafe { &*self.fp.add(reg.into()) }
    }

    #[inline(always)]
    fn get(self, reg: Reg) -> Value {
        *self.at(reg)
    }

    #[inline(always)]
    fn set(self, reg: Reg, value: Value) {
        // SAFETY: see `Machine`.
        unsafe { self.fp.add(reg.into()).write(value) }
    }

    /// Suspends the frames with `link` for the innermost, which has `live` registers in use.
    #[inline(always)]
    fn suspend(self, link: Link, live: usize) -> Suspended {
        // SAFETY: callers count only registers that have been written.
        unsafe { Suspended::new(self.ctx, self.base, Frame { registers: self.fp, link }, live) }
    }

    /// Suspends the frames at the current instruction's point, and refunds the steps after that.
    #[cold]
    fn suspend_at_point(self) {
        let link = Link::to(self.pc);
        if let Some(point) = link.point() {
            self.ctx.meter.refund(point.record().unspent.into());
            self.suspend(link, point.live());
        }
    }
}
