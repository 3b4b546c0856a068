//! Raising errors, and catching them for Rust.
//!
//! An error goes to the host's handler if there is one, and that leaves by `longjmp`. Failing that
//! it goes to the innermost [`Catcher`] and travels up as a `Result`; where C frames lie on the
//! way, a guard jumps over them. With neither, it is reported and the process exits.

use core::cell::Cell;
use core::ffi::{CStr, c_void};
use core::mem::MaybeUninit;
use core::ptr;

use crate::context::Context;
use crate::host::ErrorFn;
use crate::object::{self, Number, Obj, Pair, Symbol, Type};
use crate::stack::Entry;

/// Proof that an error was raised and recorded.
#[derive(Debug)]
pub(crate) struct Raised(());

#[cfg(feature = "edition-2025")]
impl Raised {
    /// Not an error: see `eval::leaving`.
    pub(crate) fn unwinding() -> Self {
        Self(())
    }
}

pub(crate) type Result<T> = core::result::Result<T, Raised>;

/// How far past the C-stack limit handlers may go on raising errors before they are passed over.
const HANDLER_GRACE: usize = 32 * 1024;

/// A Rust frame that is waiting for errors.
pub(crate) struct Catcher<'a> {
    record: &'a dyn Fn(&CStr, Obj),
    /// The host's handler, set aside because its `longjmp` could skip this frame.
    handler: Cell<Option<ErrorFn>>,
    /// The `jmp_buf` of the innermost guard above this frame.
    guard: Cell<*mut c_void>,
}

/// A message put together from parts, cut off at the buffer's end.
pub(crate) struct Message<const SIZE: usize> {
    bytes: [u8; SIZE],
    len: usize,
}

impl<const SIZE: usize> Message<SIZE> {
    pub(crate) fn new(start: &str) -> Self {
        let mut message = Self { bytes: [0; SIZE], len: 0 };
        message.push_str(start);
        message
    }

    pub(crate) fn push(&mut self, bytes: impl IntoIterator<Item = u8>) {
        for byte in bytes {
            if let Some([slot, _terminator, ..]) = self.bytes.get_mut(self.len..) {
                *slot = byte;
                self.len += 1;
            }
        }
    }

    #[inline(never)]
    pub(crate) fn push_str(&mut self, text: &str) {
        self.push(text.bytes());
    }

    pub(crate) fn as_c_str(&self) -> &CStr {
        // SAFETY: `push` never overwrites the last of the zeros.
        unsafe { CStr::from_ptr(self.bytes.as_ptr().cast()) }
    }
}

impl Context {
    /// Raises an error. This returns only if a catcher is waiting.
    #[cold]
    #[inline(never)]
    pub(crate) fn raise(&self, message: &CStr) -> Raised {
        let outer = self.stack.enter(self.stack.top() + 1);
        let mut entries = self.stack.take_calls();
        let mut compiled = None;
        let mut calls = core::iter::from_fn(|| {
            loop {
                if let Some(form) = compiled.as_mut().and_then(Iterator::next) {
                    return Some(form);
                }
                match entries.next()? {
                    Entry::Root(_) => {}
                    Entry::Form(form) => return Some(form),
                    Entry::Compiled(frames) => compiled = Some(frames.calls(self)),
                }
            }
        });
        self.list_calls(&mut calls, None, message);
        self.stack.restore(outer);
        Raised(())
    }

    /// Builds the call list on the C stack, since the arena may be full, and then delivers the
    /// error. `list` has the first and last pair so far. A list too long for the stack is cut off.
    fn list_calls(
        &self,
        calls: &mut dyn Iterator<Item = Obj>,
        mut list: Option<(Pair, Pair)>,
        message: &CStr,
    ) {
        let mut cells = [const { MaybeUninit::<object::Cell>::uninit() }; 16];
        let mut more = !self.stack.is_too_deep(0);
        for cell in &mut cells {
            let Some(form) = calls.next() else {
                more = false;
                break;
            };
            let cell = cell.write(object::Cell::pair(form, Obj::nil()));
            // SAFETY: the cell holds a pair, and this frame outlasts the delivery.
            let pair = unsafe { Pair::assume(Obj::from_ptr(cell)) };
            if let Some((_, last)) = list {
                last.set_cdr(pair.obj());
            }
            list = Some((list.map_or(pair, |(first, _)| first), pair));
        }
        if more {
            self.list_calls(calls, list, message);
        } else {
            self.deliver(message, list.map_or(Obj::nil(), |(first, _)| first.obj()));
        }
    }

    fn deliver(&self, message: &CStr, calls: Obj) {
        // A handler's own errors have no calls. A C function with a large frame may be as deep.
        if let Some(handler) = self.host.handlers.get().error
            && !(calls.is_nil() && self.stack.is_too_deep(HANDLER_GRACE))
        {
            // SAFETY: the host vouches for its handler, and no frame here needs dropping.
            unsafe { handler(self.as_raw(), message.as_ptr(), calls.as_raw()) };
        }
        match self.catcher() {
            Some(catcher) => (catcher.record)(message, calls),
            #[cfg(feature = "capi")]
            None => crate::capi::report_and_exit(self, message, calls),
            #[cfg(not(feature = "capi"))]
            None => unreachable!("Rust calls the kernel under a catcher"),
        }
    }

    fn catcher(&self) -> Option<&Catcher<'_>> {
        // SAFETY: `catching` keeps its catcher alive for as long as it is installed.
        unsafe { self.catcher.get().cast::<Catcher<'_>>().as_ref() }
    }

    /// Runs `body` so that an error comes back as `Err`, with the stack as it was.
    ///
    /// `record` sees the message and the call list while they exist, and must not unwind. `body`
    /// may own things with destructors, provided that it calls C only through `callout`.
    #[inline]
    pub(crate) fn catching<T>(
        &self,
        record: &dyn Fn(&CStr, Obj),
        body: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let handler = Cell::new(self.host.replace_error_handler(None));
        let catcher = Catcher { record, handler, guard: Cell::new(ptr::null_mut()) };
        let outer = self.catcher.replace(ptr::from_ref(&catcher).cast());
        let (top, landmarks) = (self.stack.top(), self.stack.landmarks());
        let result = body();
        if result.is_err() {
            self.stack.truncate(top);
            self.stack.restore(landmarks);
            #[cfg(feature = "edition-2025")]
            self.abandon_imports(top);
        }
        self.catcher.set(outer);
        self.host.replace_error_handler(catcher.handler.get());
        result
    }

    /// Calls host code, which may raise, re-enter or recover from an error of its own.
    #[inline(always)]
    pub(crate) fn callout<T>(&self, call: impl FnOnce() -> T) -> Result<T> {
        let landmarks = self.stack.landmarks();
        let result = match self.catcher() {
            #[cfg(feature = "capi")]
            Some(catcher) if self.host.handlers.get().error.is_none() => {
                let (mut call, mut result) = (Some(call), None);
                self.guarded(catcher, &mut || result = call.take().map(|call| call()));
                result.ok_or(Raised(()))
            }
            _ => Ok(call()),
        };
        self.stack.restore(landmarks);
        result
    }

    /// Runs `call`, which an error may cut short by `escape`.
    #[cfg(feature = "capi")]
    #[inline(never)]
    fn guarded(&self, catcher: &Catcher<'_>, call: &mut dyn FnMut()) {
        let outer = catcher.guard.get();
        crate::capi::guard::run(&catcher.guard, call);
        catcher.guard.set(outer);
        // A handler that the C code installed takes effect once the catcher has gone.
        if let Some(handler) = self.host.replace_error_handler(None) {
            catcher.handler.set(Some(handler));
        }
    }

    /// Carries a recorded error out of a C function, to the guard around it.
    #[cfg(feature = "capi")]
    #[cold]
    #[inline(never)]
    pub(crate) fn escape(&self, _: Raised) -> ! {
        let guard = self.catcher().map_or(ptr::null_mut(), |catcher| catcher.guard.get());
        // SAFETY: `raise` returned, so there is a catcher, and C code runs above a catcher only
        // inside `guarded`. Only C frames and kernel frames without destructors lie between.
        unsafe { crate::capi::guard::jump(guard) }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn wrong_type(&self, expected: Type, got: Obj) -> Raised {
        let mut message = Message::<128>::new("expected ");
        message.push_str(expected.name());
        message.push_str(", got ");
        message.push_str(got.ty().name());
        self.raise(message.as_c_str())
    }

    #[inline(always)]
    pub(crate) fn expect_pair(&self, obj: Obj) -> Result<Pair> {
        obj.as_pair().ok_or_else(|| self.wrong_type(Type::Pair, obj))
    }

    #[inline(always)]
    pub(crate) fn expect_symbol(&self, obj: Obj) -> Result<Symbol> {
        obj.as_symbol().ok_or_else(|| self.wrong_type(Type::Symbol, obj))
    }

    #[inline(always)]
    pub(crate) fn expect_number(&self, obj: Obj) -> Result<Number> {
        obj.as_number().ok_or_else(|| self.wrong_type(Type::Number, obj))
    }
}
