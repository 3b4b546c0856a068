//! `return` and tail calls, which drop the frames of the forms around them.

use super::Awaited;
use crate::eval::Tier;
use crate::eval::walker::{Flow, Next, Walker};
use crate::object::Obj;
use crate::stack::{Frame, Header, Kind};

/// The slots of a `Call` frame.
const CALL_SLOTS: usize = 2 + Header::SLOTS;

/// What a frame of this edition waits for.
pub(super) fn awaited(frame: &Frame<'_>) -> Option<Awaited> {
    let first = frame.extras().nth(2).filter(|_| frame.kind == Kind::Edition)?;
    // SAFETY: the slot is in use.
    Awaited::from_bits(unsafe { first.read() }.addr())
}

/// Whether a frame is where the code that is running starts: a function, a source, or a host's call.
pub(super) fn starts_scope(frame: &Frame<'_>) -> bool {
    matches!(frame.kind, Kind::Call | Kind::Entry) || awaited(frame) == Some(Awaited::Source)
}

impl<T: Tier> Walker<'_, T> {
    /// Makes the `Call` frame at `position` the innermost form, with no statements to go.
    fn unwind_to(&mut self, position: usize, form: Obj) {
        let stack = &self.ev.stack;
        // SAFETY: this is the top of that frame.
        unsafe { stack.truncate(position + CALL_SLOTS) };
        stack.refill();
        self.unpark();
        (self.kind, self.rest, self.form) = (Kind::Call, Obj::nil(), form);
    }

    /// `return`, with its value. Outside a function it is just its operand.
    pub(super) fn leave_function(&mut self) -> Next {
        self.park();
        match self.ev.stack.frames().find(starts_scope).filter(|it| it.kind == Kind::Call) {
            Some(call) => {
                self.unwind_to(call.position, call.form);
                Next::Resume
            }
            None => self.close(self.value),
        }
    }
}

/// Before a func is applied: if its value will be that of the function that calls it, takes the
/// place of that function's call.
#[inline(never)]
pub(in crate::eval) fn leave_for_tail_call<T: Tier>(walker: &mut Walker<'_, T>) -> Flow {
    let (callee, args) = (walker.extra(2), walker.extra(1));
    // SAFETY: the frames around this form are whole.
    unsafe { walker.ev.park(walker.top.sub(2)) };
    let mut is_returned = false;
    for frame in walker.ev.stack.frames() {
        is_returned |= awaited(&frame) == Some(Awaited::Returned);
        let passes_value_on =
            matches!(frame.kind, Kind::Tail | Kind::Body | Kind::Test | Kind::Call)
                && frame.rest.is_nil();
        if frame.kind == Kind::Call && (is_returned || passes_value_on) {
            walker.unwind_to(frame.position, frame.form);
            walker.after_statement(true);
            walker.push(callee);
            walker.push(args);
            walker.kind = Kind::Apply;
            break;
        }
        if starts_scope(&frame) || !is_returned && !passes_value_on {
            break;
        }
    }
    Ok(Next::Resume)
}
