//! The writer: objects to bytes.
//!
//! The pairs already written are noted in the collector's bitmap, so a sink that leaves by
//! `longjmp` leaves no cell changed. A sink that collects, or writes a list itself, takes the
//! bitmap away; the writer then starts again from its root and skips the bytes that it has already
//! sent.

use crate::context::Context;
use crate::error::Result;
use crate::heap::Visited;
use crate::number;
use crate::object::{Obj, Pair, Text};

/// The C stack that a write which must not fail has, even past the limit. It runs in error
/// handlers.
const HANDLER_GRACE: usize = 3 * 1024;

/// How many pairs are written between looks at the interrupt flag.
const POLL_INTERVAL: usize = 1 << 12;

/// How many bytes count as much as a pair towards the bound on a write under a budget.
const BYTES_PER_STEP: usize = 64;

/// Takes one byte, and says whether it wants more.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(u8) -> bool;

/// Why a write ended early.
enum Stop {
    SinkFull,
    Restart,
    TooDeep,
    OutOfTime,
}

type Progress = core::result::Result<(), Stop>;

struct Writer<'a> {
    ctx: &'a Context,
    sink: Sink<'a>,
    /// Claimed at the first pair.
    visited: Option<Visited<'a>>,
    /// The bytes produced in this attempt, and the bytes sent in any.
    position: usize,
    sent: usize,
    pairs: usize,
    /// How far past the C-stack limit to go. With any grace, what is too deep is `...` and no
    /// error.
    grace: usize,
    /// Whether the sink soon fills up, so that the budget need not bound the write.
    bounded: bool,
}

impl Context {
    /// Writes `obj`, with its strings in quotes if `quoted`. The sink may run any host code.
    pub(crate) fn write(&self, obj: Obj, quoted: bool, sink: Sink<'_>) -> Result<()> {
        // A handler must be able to write its call list when stack and arena are both used up.
        let reporting = self.stack.is_reporting();
        self.entered(|| {
            if self.stack.try_push(obj).is_none() && !reporting {
                self.hold(obj)?;
            }
            match Writer::new(self, sink, reporting).run(obj, quoted) {
                Err(Stop::TooDeep) => Err(self.overflow()),
                Err(Stop::OutOfTime) => Err(self.out_of_time()),
                _ => Ok(()),
            }
        })
    }

    /// Writes `obj` to a sink that soon fills up and calls nothing. This never raises or allocates.
    pub(crate) fn write_bounded(&self, obj: Obj, quoted: bool, sink: Sink<'_>) {
        let outer = self.stack.enter(self.stack.top());
        let mut writer = Writer { bounded: true, ..Writer::new(self, sink, true) };
        // However it stopped, the sink has all that there is to give.
        let _ = writer.run(obj, quoted);
        self.stack.restore(outer);
    }
}

impl<'a> Writer<'a> {
    fn new(ctx: &'a Context, sink: Sink<'a>, lenient: bool) -> Self {
        let grace = if lenient { HANDLER_GRACE + ctx.stack.overshoot() } else { 0 };
        Self { ctx, sink, visited: None, position: 0, sent: 0, pairs: 0, grace, bounded: false }
    }

    fn run(&mut self, root: Obj, quoted: bool) -> Progress {
        loop {
            (self.visited, self.position, self.pairs) = (None, 0, 0);
            match self.object(root, quoted) {
                Err(Stop::Restart) => {}
                outcome => return outcome,
            }
        }
    }

    fn byte(&mut self, byte: u8) -> Progress {
        self.position += 1;
        if self.position <= self.sent {
            return Ok(());
        }
        self.sent = self.position;
        if !(self.sink)(byte) {
            Err(Stop::SinkFull)
        } else if self.visited.as_ref().is_some_and(Visited::is_lost) {
            Err(Stop::Restart)
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn bytes(&mut self, bytes: &[u8]) -> Progress {
        bytes.iter().try_for_each(|&byte| self.byte(byte))
    }

    fn object(&mut self, obj: Obj, quoted: bool) -> Progress {
        match obj.as_pair() {
            Some(pair) => self.list(pair),
            None => self.atom(obj, quoted),
        }
    }

    #[inline(never)]
    fn atom(&mut self, atom: Obj, quoted: bool) -> Progress {
        if let Some(symbol) = atom.as_symbol() {
            self.text(symbol.name(), false)
        } else if let Some(text) = atom.as_text() {
            self.text(text, quoted)
        } else if let Some(number) = atom.as_number() {
            self.bytes(number.text().as_bytes())
        } else if self.ctx.rules.has_booleans() && atom == Obj::boolean(atom.holds()) {
            self.bytes(if atom.holds() { b"true" } else { b"false" })
        } else if atom.is(crate::object::Type::Nil) {
            self.bytes(b"nil")
        } else {
            let name = atom.ty().name().as_bytes();
            let address = number::format_address(atom.as_ptr().addr());
            [b"[", name, b" ", address.as_bytes(), b"]"]
                .iter()
                .try_for_each(|part| self.bytes(part))
        }
    }

    fn text(&mut self, text: Text, quoted: bool) -> Progress {
        let quote: &[u8] = if quoted { b"\"" } else { b"" };
        self.bytes(quote)?;
        for byte in text.bytes() {
            if quoted && (byte == b'"' || byte == b'\\' && self.ctx.rules.escapes_backslashes) {
                self.byte(b'\\')?;
            }
            self.byte(byte)?;
        }
        self.bytes(quote)
    }

    fn list(&mut self, first: Pair) -> Progress {
        if self.ctx.stack.is_too_deep(self.grace) {
            return if self.grace > 0 { self.bytes(b"...") } else { Err(Stop::TooDeep) };
        }
        if !self.visit(first)? {
            return self.bytes(b"...");
        }
        // A sink may change a pair into an atom, so each is taken apart before the sink runs.
        let (mut element, mut rest) = (first.car(), first.cdr());
        let mut length = 1;
        self.byte(b'(')?;
        loop {
            self.object(element, true)?;
            let Some(pair) = rest.as_pair() else {
                if !rest.is_nil() {
                    self.bytes(b" . ")?;
                    self.atom(rest, true)?;
                }
                break;
            };
            if !self.visit(pair)? {
                self.bytes(b" ...")?;
                break;
            }
            (element, rest) = (pair.car(), pair.cdr());
            length += 1;
            self.byte(b' ')?;
        }
        if let Some(visited) = self.visited.as_ref().filter(|_| !self.ctx.rules.elides_shared_pairs)
        {
            first.obj().pairs().take(length).for_each(|pair| visited.remove(pair));
        }
        self.byte(b')')
    }

    /// Whether `pair` is to be written out rather than elided.
    ///
    /// Without sharing, a value has no more pairs than the heap has cells. Under a budget, shared
    /// structure may take as many more as the budget has steps left; it is not charged for them.
    #[inline(never)]
    fn visit(&mut self, pair: Pair) -> core::result::Result<bool, Stop> {
        let (heap, meter) = (&self.ctx.heap, &self.ctx.meter);
        if self.pairs == 0 {
            self.visited = heap.visited();
        }
        self.pairs += 1;
        let work = self.pairs.max(self.position / BYTES_PER_STEP);
        if !self.bounded
            && (meter.remaining().is_some_and(|steps| work > heap.count() + steps)
                || self.pairs.is_multiple_of(POLL_INTERVAL) && meter.is_interrupted())
        {
            return Err(Stop::OutOfTime);
        }
        // A mark callback has no bitmap to find cycles with, so it gets a heap's worth of pairs.
        Ok(self.visited.as_ref().map_or(self.pairs <= heap.count(), |visited| visited.insert(pair)))
    }
}
