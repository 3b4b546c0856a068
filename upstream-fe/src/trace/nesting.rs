//! Follows the calls in progress in each context, and so finds where the host jumped.
//!
//! A call can be inside a callback only if it is lower on the C stack. One that is not shows that the
//! callback has been left. After a jump the host may also call from further down than the callback was.
//! Such a call counts as inside it, which makes no difference to a kernel.

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;

use super::{Event, Kind, Loss, Step};

const MAX_CONTEXTS: usize = 1024;
const MAX_DEPTH: usize = 1 << 14;

#[derive(Clone, Copy)]
struct Frame {
    kind: Kind,
    position: u64,
    is_aside: bool,
}

/// Calls and callbacks, in turn and outermost first.
type Frames = Vec<Frame>;

#[derive(Default)]
pub(super) struct Nesting {
    /// The context of the last event, and its frames if it is open.
    current: (u64, Option<Frames>),
    others: FxHashMap<u64, Frames>,
}

/// How many of the frames are still there when `event` happens.
fn surviving(frames: &[Frame], event: &Event) -> Result<usize, Loss> {
    let is_in_kernel = frames.last().is_some_and(|top| !top.kind.is_callback());
    match event.step {
        Step::Enter(kind) if kind.is_callback() => {
            is_in_kernel.then_some(frames.len()).ok_or(Loss::UnrecordedCall)
        }
        Step::Enter(_) if is_in_kernel => Err(Loss::Asynchronous),
        Step::Enter(_) => {
            let is_around = |it: &Frame| it.kind.is_callback() && it.position > event.position;
            Ok(frames.iter().rposition(is_around).map_or(0, |index| index + 1))
        }
        Step::Leave(kind) => {
            let is_own = |it: &Frame| it.kind == kind && it.position == event.position;
            let count = frames.iter().rposition(is_own).map(|index| index + 1);
            let can_catch = kind.is_callback() || kind == Kind::Protect;
            count.filter(|&count| can_catch || count == frames.len()).ok_or(Loss::SwitchedStacks)
        }
        _ => Ok(frames.len()),
    }
}

/// Gives the jump that must have come before `event`, or else adds the event to the frames.
fn follow(frames: &mut Frames, event: &mut Event) -> Result<Option<Event>, Loss> {
    let depth = surviving(frames, event)?;
    let is_aside = frames.last().is_some_and(|top| top.is_aside);
    if depth < frames.len() {
        frames.truncate(depth);
        if is_aside && !frames.last().is_some_and(|top| top.is_aside) {
            return Err(Loss::LeftACollection);
        }
        let Event { number, context, .. } = *event;
        return Ok(Some(Event { number, context, depth, is_aside, ..Event::default() }));
    }
    if let Step::Enter(kind) = event.step {
        (event.depth, event.is_aside) = (depth, is_aside || kind.is_aside());
        frames.push(Frame { kind, position: event.position, is_aside: event.is_aside });
        return Ok(None);
    }
    frames.pop();
    (event.depth, event.is_aside) = (frames.len(), is_aside);
    let is_unhandled = event.step == Step::Leave(Kind::ErrorHandler)
        && frames.iter().all(|frame| frame.kind != Kind::Protect);
    if is_unhandled { Err(Loss::Unhandled) } else { Ok(None) }
}

impl Nesting {
    /// A handler that has not been seen to leave does not count, as the host may have ended after it.
    pub fn is_inside_a_call(&self) -> bool {
        let mut contexts = self.current.1.iter().chain(self.others.values());
        contexts.any(|frames| frames.last().is_some_and(|top| top.kind != Kind::ErrorHandler))
    }

    /// Sets the depth of a record. If it gives an event instead, that comes first, and the record must
    /// be placed again.
    #[inline]
    pub fn place(&mut self, event: &mut Event) -> Result<Option<Event>> {
        if event.context != self.current.0 {
            let next = (event.context, self.others.remove(&event.context));
            if let (context, Some(frames)) = std::mem::replace(&mut self.current, next) {
                self.others.insert(context, frames);
            }
        }
        let (Step::Enter(kind) | Step::Leave(kind)) = event.step else { return Ok(None) };
        let Event { number, context, .. } = *event;
        if kind.opens() && event.step == Step::Enter(kind) {
            ensure!(
                self.others.len() < MAX_CONTEXTS,
                "record {number} is too large: at most {MAX_CONTEXTS} contexts may be open"
            );
            self.current.1 = Some(Frames::new());
        }
        let Some(frames) = self.current.1.as_mut().filter(|_| !kind.takes_no_context()) else {
            (event.depth, event.is_aside) = (0, true);
            return Ok(None);
        };
        ensure!(
            frames.len() < MAX_DEPTH,
            "record {number} is too large: calls may nest {MAX_DEPTH} deep"
        );
        let before = follow(frames, event);
        if before.is_err() || matches!((&before, event.step), (Ok(None), Step::Leave(Kind::Close)))
        {
            self.current.1 = None;
        }
        Ok(before.unwrap_or_else(|loss| {
            Some(Event { number, context, step: Step::Lost(loss), ..Event::default() })
        }))
    }
}
