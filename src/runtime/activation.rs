//! Calls from the host into the kernel, and how the kernel finds out that one has been left.
//!
//! An *activation* is one such call that may call the host back. The innermost is described here,
//! and each keeps the description of the one around it on the stack, in an `Entry` frame.
//!
//! A host may leave an activation by `longjmp` and tell us nothing. We learn of it in three ways:
//!
//! - **`fe_restoregc`.** The host's code inside an activation sees a root stack one higher than
//!   outside, so returning to a height from outside ends it.
//! - **A return.** When a callback returns, whatever started inside it has ended.
//! - **The same C frame.** Two calls in progress cannot have the same stack pointer. When a new one
//!   has that of an old one, the old one has ended. This is what serves a host that never restores.
//!
//! Nothing depends on the distance between two addresses, so calls may come on different stacks.

use core::cell::Cell;
use core::mem::MaybeUninit;
use core::ptr;

use super::{Catcher, Raised, Result, Runtime};
use crate::object::ffi::ErrorFn;
use crate::object::{EDITION_2025, Obj, Word};
use crate::platform::c_stack;
use crate::stack::{Frame, Header, Kind, MARGIN, Slots};

/// Who made a call, and so where its errors go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// C did. Errors go where they would have gone outside.
    C,
    /// The same, for a write. It evaluates nothing, so it is not refused for being too deep.
    Writer,
    /// The runtime did, to run finalisers.
    Finaliser,
    /// Rust did. Errors go to its catcher, after the host's handler has had the chance to jump.
    SharedWithC,
    /// Rust did. Errors go to its catcher, and the host's handler is set aside.
    Rust,
    /// The same, around nothing but a C function, which sees the root stack as it is outside.
    Protected,
}

impl Role {
    fn sets_handler_aside(self) -> bool {
        self == Self::Protected || !cfg!(fe_standalone) && self == Self::Rust
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// The root stack is one higher inside than outside.
    Higher,
    /// It is not: either this is `Protected`, or there has been an error after which `fe.c` would
    /// have no root left. Only the C stack tells `fe_restoregc` which side its caller is on.
    Level,
    /// Like `Level`, but the error came from the kernel, so nothing can go on inside.
    Failed,
    /// Its caller has returned out of turn, and it only waits to be popped.
    Orphaned,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Activation {
    /// The C stack pointer when it started.
    address: usize,
    /// The innermost catcher, or null.
    catcher: *const Catcher<'static>,
    /// The handler that it has set aside.
    handler: Option<ErrorFn>,
    /// One more than the height of the root stack outside.
    level: u32,
    serial: u32,
    /// The position above its `Entry` frame.
    start: u32,
    /// The bytes of C stack that are known to be in use under it.
    used: u32,
    /// How many activations there are, counting this one.
    depth: u16,
    /// What `Activations::hidden` was when it started.
    hidden: u16,
    role: Role,
    state: State,
    /// Whether this or one around it runs finalisers.
    finalising: bool,
}

const RECORD: usize = size_of::<Activation>() / size_of::<Word>();
const ENTRY: usize = RECORD + Header::SLOTS;

impl Activation {
    /// The height of the root stack inside, before anything is pushed.
    fn first_height(&self) -> usize {
        self.level as usize - usize::from(self.state != State::Higher)
    }

    /// Copies a record to `to` from the slots of an `Entry` frame, which come topmost first.
    ///
    /// # Safety
    ///
    /// The slots must be those, and `to` must be writable.
    #[inline(never)]
    unsafe fn read(mut slots: Slots<'_>, to: *mut Self) {
        for index in (0..RECORD).rev() {
            // SAFETY: the caller's promise.
            slots
                .next()
                .inspect(|slot| unsafe { to.cast::<Word>().add(index).copy_from(*slot, 1) });
        }
    }

    /// The record in an `Entry` frame.
    fn of(entry: &Frame<'_>) -> Self {
        let mut record = MaybeUninit::uninit();
        // SAFETY: `enter` wrote a record to these slots.
        unsafe {
            Self::read(entry.below(), record.as_mut_ptr());
            record.assume_init()
        }
    }
}

/// Names one activation.
#[derive(Clone, Copy)]
pub(crate) struct Ticket {
    serial: u32,
    depth: u16,
}

/// What `release` needs to end a confinement.
pub(super) struct Confinement {
    height: usize,
    serial: u32,
    calling: bool,
}

pub(super) struct Activations {
    current: Cell<Activation>,
    /// Changes whenever a callback does something that the frame which called it must look into.
    epoch: Cell<u32>,
    /// How many activations, from the outermost, are left out of the call list. An error empties
    /// that list, as it does in `fe.c`, until the callback that it happened in returns.
    hidden: Cell<u16>,
    /// Whether host code is running, rather than the kernel.
    calling: Cell<bool>,
    /// Whether that code is inside a collection.
    confined: Cell<bool>,
}

impl Activations {
    pub(super) fn new() -> Self {
        let outside = Activation {
            address: usize::MAX,
            catcher: ptr::null(),
            handler: None,
            level: 0,
            serial: 0,
            start: 0,
            used: 0,
            depth: 0,
            hidden: 0,
            role: Role::C,
            state: State::Higher,
            finalising: false,
        };
        Self {
            current: Cell::new(outside),
            epoch: Cell::new(0),
            hidden: Cell::new(0),
            calling: Cell::new(true),
            confined: Cell::new(false),
        }
    }

    #[inline(always)]
    fn update(&self, change: impl FnOnce(&mut Activation)) {
        // SAFETY: no reference to the field outlasts its use, and `change` calls nothing.
        change(unsafe { &mut *self.current.as_ptr() })
    }
}

/// What is known of the innermost activation.
impl Runtime {
    #[inline(always)]
    fn current(&self) -> Activation {
        self.activations.current.get()
    }

    #[inline(always)]
    pub(crate) fn ticket(&self) -> Ticket {
        Ticket { serial: self.current().serial, depth: self.current().depth }
    }

    /// How many activations there are.
    #[inline(always)]
    pub(crate) fn depth(&self) -> usize {
        self.current().depth.into()
    }

    #[inline(always)]
    pub(crate) fn role(&self) -> Role {
        self.current().role
    }

    /// Its C stack pointer, and the bytes that were in use under that.
    pub(super) fn c_stack(&self) -> (usize, usize) {
        (self.current().address, self.current().used as usize)
    }

    pub(super) fn waiting_catcher(&self) -> *const Catcher<'static> {
        self.current().catcher
    }

    pub(super) fn is_finalising(&self) -> bool {
        self.current().finalising
    }

    /// Whether the caller is inside a collection, and so may only read.
    #[inline(always)]
    pub(crate) fn is_confined(&self) -> bool {
        self.activations.confined.get()
    }

    #[inline]
    pub(crate) fn refuse_if_confined(&self) -> Result<()> {
        if self.is_confined() {
            Err(self.raise(c"not allowed during a collection"))
        } else {
            Ok(())
        }
    }

    /// Whether an error has been raised since it started or last had a callback return.
    pub(crate) fn has_failed(&self) -> bool {
        self.activations.hidden.get() >= self.current().depth
    }

    #[inline(always)]
    pub(crate) fn epoch(&self) -> u32 {
        self.activations.epoch.get()
    }

    #[inline(always)]
    pub(crate) fn disturb(&self) {
        self.activations.epoch.set(self.epoch().wrapping_add(1));
    }

    /// Tells the stack which heights need no further thought.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(super) fn fence(&self) {
        let Activation { level, depth, .. } = self.current();
        self.stack.fence(level as usize, (depth == 0).then(|| self.limits.roots()));
    }
}

/// Starting and ending one.
impl Runtime {
    /// Runs `body` as an activation, and drops what it leaves on the stack. `keep` survives the start.
    #[inline(always)]
    pub(crate) fn activate<T>(
        &self,
        role: Role,
        catcher: Option<&Catcher<'_>>,
        keep: Obj,
        body: impl FnOnce(Ticket) -> Result<T>,
    ) -> Result<T> {
        let ticket = self.enter(role, catcher, keep, c_stack::pointer())?;
        let result = body(ticket);
        self.leave(ticket, role, role == Role::Protected && result.is_ok());
        result
    }

    /// Calls C so that its errors go to `catcher`, and says whether it had none. Its roots then stay.
    #[cfg(feature = "capi")]
    pub(crate) fn call_protected(&self, catcher: &Catcher<'_>, call: &mut dyn FnMut()) -> bool {
        let (outer, hidden) = (self.ticket(), self.activations.hidden.get());
        let succeeded = self.succeeds(catcher, &mut || {
            self.activate(Role::Protected, Some(catcher), Obj::nil(), |_| {
                self.errors.forget_catcher();
                call();
                Ok(())
            })
        });
        if self.current().serial != outer.serial && !succeeded {
            self.surface(outer, true);
        }
        self.activations.hidden.set(hidden.min(self.current().depth));
        succeeded
    }

    /// Whether one can start without taking anything from the heap.
    pub(crate) fn has_room_to_activate(&self) -> bool {
        self.stack.room() >= ENTRY + MARGIN
    }

    /// Afterwards the window has room for the walker's margin.
    #[inline(never)]
    fn enter(
        &self,
        role: Role,
        catcher: Option<&Catcher<'_>>,
        keep: Obj,
        address: usize,
    ) -> Result<Ticket> {
        let (state, stack) = (&self.activations, &self.stack);
        let is_plain = !cfg!(fe_small)
            && self.current().address > address
            && self.current().state != State::Orphaned
            && !self.is_confined()
            && self.has_room_to_activate();
        let used = match self.used_if_trusted(role, address).filter(|_| is_plain) {
            Some(used) => used,
            None => self.prepare_entry(role, catcher, keep, address)?,
        };
        let (level, start, is_protected) =
            (stack.height() + 1, stack.position() + ENTRY, role == Role::Protected);
        // SAFETY: the window has room for the frame, and slots are aligned as a record is.
        unsafe {
            let record = stack.top();
            record.cast::<Activation>().copy_from(state.current.as_ptr(), 1);
            stack.park(
                Header::raw(Kind::Entry, RECORD).write(record.add(RECORD)),
                level - usize::from(is_protected),
            );
        }
        self.disturb();
        let handler =
            if role.sets_handler_aside() { self.host.replace_error_handler(None) } else { None };
        let (serial, hidden) = (self.epoch(), state.hidden.get());
        state.update(|it| {
            it.catcher = catcher.map_or(it.catcher, |catcher| ptr::from_ref(catcher).cast());
            (it.address, it.used, it.handler) = (address, used as u32, handler);
            (it.level, it.start, it.serial) = (level as u32, start as u32, serial);
            (it.depth, it.hidden, it.role) = (it.depth + 1, hidden, role);
            it.state = if is_protected { State::Level } else { State::Higher };
            it.finalising |= role == Role::Finaliser;
        });
        stack.fence_at_top(level);
        if self.depth() == 1 {
            self.limits.reset();
            self.meter.forgive_interrupt();
        }
        if role != Role::Writer {
            self.errors.reset();
        }
        Ok(self.ticket())
    }

    /// Clears the way for an activation, and gives the bytes of C stack that are in use under it.
    #[cfg_attr(not(fe_small), cold, inline(never))]
    fn prepare_entry(
        &self,
        role: Role,
        catcher: Option<&Catcher<'_>>,
        keep: Obj,
        address: usize,
    ) -> Result<usize> {
        self.catching(catcher.filter(|_| !cfg!(fe_standalone)), || {
            self.refuse_if_confined()?;
            self.end_those_left(address);
            let used = self.used_if_allowed(role, address).ok_or_else(|| self.overflow())?;
            self.make_room(ENTRY + MARGIN, &[keep]).map(|()| used)
        })
    }

    /// Ends an activation that had this very `address`, and those inside it. The roots that the host
    /// has pushed since stay.
    fn end_those_left(&self, address: usize) {
        while !cfg!(fe_standalone) && self.current().state == State::Orphaned {
            self.pop(0);
        }
        let (mut depth, mut inner) = (self.depth(), self.current().address);
        // One that is higher on the C stack may be in progress, and then so may those around it.
        let mut frames = self.stack.frames();
        while inner < address
            && let Some(frame) = frames.next()
        {
            if frame.kind == Kind::Entry {
                let outer = Activation::of(&frame);
                let is_orphan = !cfg!(fe_standalone) && outer.state == State::Orphaned;
                (depth, inner) = (depth - 1, outer.address + usize::from(is_orphan));
            }
        }
        while inner == address && self.depth() >= depth {
            // Where `fe.c` has roots left too, the host goes on seeing the height that it saw.
            let stays = self.current().state == State::Higher && self.has_roots_in_fe_c();
            self.pop(self.stack.height() - self.current().first_height());
            self.pad(stays.into());
        }
    }

    #[inline(never)]
    fn leave(&self, ticket: Ticket, role: Role, keep_roots: bool) {
        let from_c =
            cfg!(fe_standalone) || matches!(role, Role::C | Role::Writer | Role::Protected);
        if self.surface(ticket, from_c) {
            let hidden = self.current().hidden;
            let kept = self.stack.height().saturating_sub(self.current().first_height());
            self.pop(if keep_roots { kept } else { 0 });
            self.activations.hidden.set(hidden);
        } else if !from_c {
            self.orphan(ticket);
        }
    }

    /// Ends the innermost activation. The topmost `kept` roots move to the one around it.
    #[cfg_attr(not(fe_small), inline(always))]
    fn pop(&self, kept: usize) {
        let (state, stack, ended) = (&self.activations, &self.stack, self.current());
        let position = ended.start as usize - ENTRY;
        match stack.slot_at(position).filter(|_| kept == 0 && !cfg!(fe_small)) {
            // SAFETY: the `Entry` frame is there, in the window.
            Some(record) => unsafe {
                stack.park(record, ended.level as usize - 1);
                state.current.as_ptr().copy_from(record.cast(), 1);
            },
            None => self.remove_frames(position, kept),
        }
        // A handler that has been installed meanwhile stays.
        if ended.role.sets_handler_aside() && self.host.handlers.get().error.is_none() {
            self.host.replace_error_handler(ended.handler);
        }
        state.hidden.set(state.hidden.get().min(ended.depth - 1));
        state.calling.set(true);
        self.disturb();
        self.fence();
        if EDITION_2025 {
            (self.hooks.ended)(self, ended.depth.into());
        }
    }

    /// Removes the innermost activation from the stack, and goes back to the record in its `Entry` frame.
    #[cfg_attr(not(fe_small), inline(never))]
    fn remove_frames(&self, position: usize, kept: usize) {
        let (stack, height) = (&self.stack, self.current().level as usize - 1 + kept);
        // SAFETY: both are positions of frames, and the host has pushed at least `kept` roots.
        unsafe {
            stack.truncate_under(position + ENTRY, kept);
            Activation::read(
                stack.slots().past(kept + Header::SLOTS),
                self.activations.current.as_ptr(),
            );
            stack.truncate_under(position, kept);
        }
        stack.relabel(height);
    }

    /// Notes that the caller of an activation has gone, though the stack is not its to unwind.
    #[cold]
    fn orphan(&self, ticket: Ticket) {
        if self.current().serial == ticket.serial {
            return self.activations.update(|it| it.state = State::Orphaned);
        }
        for entry in self.stack.frames().filter(|frame| frame.kind == Kind::Entry) {
            let record = Activation::of(&entry);
            if record.serial == ticket.serial {
                let record = Activation { state: State::Orphaned, ..record };
                let words = ptr::from_ref(&record).cast::<MaybeUninit<Word>>();
                for (index, slot) in (0..RECORD).rev().zip(entry.extras()) {
                    // SAFETY: the slots hold a record, and get another.
                    unsafe { slot.cast::<MaybeUninit<Word>>().write(words.add(index).read()) };
                }
            }
        }
    }

    /// Makes an activation the innermost again, and says whether it could.
    ///
    /// C is trusted to nest its calls, so when it returns, those inside have been left. Safe Rust can
    /// leave none, but a coroutine can suspend one, whose frames must then be left alone.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn surface(&self, ticket: Ticket, from_c: bool) -> bool {
        self.current().serial == ticket.serial && !self.is_confined() || self.dig(ticket, from_c)
    }

    #[cold]
    #[inline(never)]
    fn dig(&self, ticket: Ticket, from_c: bool) -> bool {
        let from_c = from_c || cfg!(fe_standalone);
        let is_over = |inner: Activation| {
            from_c || matches!(inner.role, Role::C | Role::Writer) || inner.state == State::Orphaned
        };
        if self.is_confined() {
            if !from_c {
                return false;
            }
            self.abandon_collection();
        }
        while self.current().depth > ticket.depth && is_over(self.current()) {
            self.pop(0);
        }
        self.current().serial == ticket.serial
    }
}

/// Calling the host from one.
impl Runtime {
    /// Parks the stack at `top`, for the kernel's own use.
    ///
    /// # Safety
    ///
    /// As for `Stack::park`.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) unsafe fn park(&self, top: *mut Word) {
        // SAFETY: the caller's promise.
        unsafe { self.stack.park(top, self.current().level as usize) }
    }

    /// Notes that the kernel starts or stops running, and so that the stack may not be parked.
    #[inline(always)]
    pub(crate) fn set_running(&self, running: bool) {
        self.activations.calling.set(!running);
    }

    /// Whether a frame that called the host at this epoch can go on without `rejoin`.
    #[inline(always)]
    pub(crate) fn is_undisturbed(&self, epoch: u32) -> bool {
        self.epoch() == epoch && !self.meter.wants_attention()
    }

    /// After a callback: `surface`, with an error if that fails.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn resurface(&self, ticket: Ticket, from_c: bool) -> Result<()> {
        match self.surface(ticket, from_c) {
            true => Ok(()),
            false if from_c || cfg!(fe_standalone) => Err(self.raise(c"evaluation was abandoned")),
            false => Err(Raised::unheard()),
        }
    }

    /// After a callback: returns the stack to where it was parked, less `roots` that lie under that,
    /// and gives its top. The frame there is in the window.
    #[inline(never)]
    pub(crate) fn rejoin(&self, ticket: Ticket, from_c: bool, roots: usize) -> Result<*mut Word> {
        let (state, stack) = (&self.activations, &self.stack);
        self.resurface(ticket, from_c)?;
        let current = self.current();
        let pushed = stack.height() - current.first_height();
        // SAFETY: all that has been pushed since the stack was parked is roots.
        unsafe { stack.truncate(stack.position() - pushed - roots) };
        stack.refill();
        stack.relabel(current.level as usize);
        stack.fence_at_top(current.level as usize);
        state.update(|it| it.state = State::Higher);
        state.hidden.set(current.hidden);
        self.meter.attend();
        Ok(stack.top())
    }

    /// Lets a handler that a C function has installed take effect once the catcher has gone.
    #[cfg(all(feature = "capi", not(fe_standalone)))]
    pub(super) fn set_new_handler_aside(&self) {
        if self.role().sets_handler_aside()
            && let Some(handler) = self.host.replace_error_handler(None)
        {
            self.activations.update(|it| it.handler = Some(handler));
        }
    }

    /// Empties the call list, and gives how many activations it covered.
    pub(super) fn hide_calls(&self) -> usize {
        self.disturb();
        let depth = self.current().depth;
        depth.saturating_sub(self.activations.hidden.replace(depth)).into()
    }

    /// Before the host's handler runs: leaves the root stack no higher than `fe.c` would.
    pub(super) fn prepare_handler(&self) {
        let from_host = self.activations.calling.replace(true);
        let Activation { role, state, depth, .. } = self.current();
        if depth > 0
            && matches!(role, Role::C | Role::Writer)
            && state == State::Higher
            && !self.is_confined()
            && !self.has_roots_in_fe_c()
        {
            self.activations
                .update(|it| it.state = if from_host { State::Level } else { State::Failed });
            self.stack.relabel(self.stack.height() - 1);
        }
    }

    /// Before an error from C: if that is a signal handler which has interrupted the kernel, drops
    /// the frames whose top is not known.
    pub(crate) fn recover_from_signal(&self) {
        if !self.activations.calling.get() {
            self.heap.abandon_marking();
            // SAFETY: this is the top of the `Entry` frame.
            unsafe { self.stack.truncate(self.current().start as usize) };
            self.stack.relabel(self.current().first_height());
        }
    }

    /// Confines host code from now on. It too sees a root stack that is one higher.
    pub(super) fn confine(&self) -> Confinement {
        let (state, height) = (&self.activations, self.stack.height() + 1);
        self.disturb();
        state.confined.set(true);
        self.stack.relabel(height);
        self.stack.fence_at_top(height);
        Confinement { height, serial: self.current().serial, calling: state.calling.replace(true) }
    }

    /// After a confined callback: drops its roots, unless it has unwound past the collection.
    pub(super) fn check_confined(&self, confinement: &Confinement) -> Result<()> {
        if self.is_confined() && self.stack.try_restore(confinement.height) {
            return Ok(());
        }
        Err(self.raise(c"collection was abandoned"))
    }

    pub(super) fn release(&self, confinement: Confinement, failed: bool) {
        if failed {
            self.heap.abandon_marking();
        }
        if self.current().serial == confinement.serial && self.activations.confined.replace(false) {
            self.stack.try_restore(confinement.height);
            self.stack.relabel(confinement.height - 1);
            self.activations.calling.set(confinement.calling);
            self.fence();
        }
    }

    fn abandon_collection(&self) {
        self.activations.confined.set(false);
        self.errors.forget_catcher();
        self.heap.abandon_marking();
        self.stack.relabel(self.stack.height() - 1);
    }

    /// Ends the activations that a return to `height` shows to be over. `address` is the C stack
    /// pointer of whoever asks. Gives the height to return to.
    ///
    /// A callback that restores to a height from outside, with no error to recover from, is only being
    /// careless, and is still inside.
    pub(super) fn unwind(&self, height: usize, address: usize) -> usize {
        if self.is_confined() {
            if height >= self.stack.floor() {
                return height;
            }
            self.abandon_collection();
        }
        loop {
            let current = self.current();
            let is_outside = address >= current.address;
            let is_over = match current.state {
                _ if height >= current.level as usize => false,
                State::Higher => is_outside || self.has_failed(),
                State::Level if current.role == Role::Protected => is_outside,
                State::Level => is_outside || height < current.first_height(),
                State::Failed | State::Orphaned => true,
            };
            if !is_over {
                return height.max(current.first_height());
            }
            // Roots that were pushed after an error are the host's, and go the usual way.
            let has_own = current.state == State::Higher;
            self.pop(if has_own { 0 } else { self.stack.height() - current.first_height() });
        }
    }
}
