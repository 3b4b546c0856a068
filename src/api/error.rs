//! Errors as values, and their way into and out of the kernel.

#[cfg(feature = "alloc")]
use alloc::{boxed::Box, string::String, vec::Vec};
use core::ffi::CStr;
use core::fmt::{self, Display, Write};

use super::{Fe, unwind};
#[cfg(feature = "alloc")]
use super::{Frame, Location, traceback::Traceback};
use crate::object::Obj;
use crate::runtime::{Raised, Ticket};

/// The result of anything that can fail.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// What went wrong, broadly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A script or a host function raised it.
    Runtime,
    /// The source is not well formed.
    Syntax,
    /// The source ends inside a form, so more of it might mend this.
    Incomplete,
    /// The source is not text in any encoding that can be read.
    Encoding,
    /// A file could not be read.
    Io,
    /// A value does not fit the type that it was to be converted to.
    Conversion,
    /// A handle or key was used with a context other than its own.
    WrongContext,
    /// The arena is full.
    OutOfMemory,
    /// Recursion reached the limit of the root stack or the machine's stack.
    StackOverflow,
    /// The instruction budget is spent.
    Budget,
    /// The interrupt flag is set.
    Interrupted,
    /// A Rust function panicked.
    Panic,
}

/// An error from a script, the kernel or a host function. The context stays usable after it.
///
/// It displays as its message. One that a Rust function returns reaches the Rust code that called
/// into Lisp whole, with its kind and source. Without the `alloc` feature it has only a kind and
/// the first 111 bytes of its message.
///
/// ```
/// let fe = fe::Interpreter::new();
/// let error = fe.exec("(+ 1 (car 2))").unwrap_err();
/// assert_eq!(error.to_string(), "expected pair, got number");
/// let calls: Vec<_> = error.traceback().iter().map(|frame| frame.form()).collect();
/// assert_eq!(calls, ["(car 2)", "(+ 1 (car 2))"]);
/// ```
pub struct Error(#[cfg(feature = "alloc")] Box<Details>, #[cfg(not(feature = "alloc"))] Details);

struct Details {
    kind: ErrorKind,
    message: Message,
    #[cfg(feature = "alloc")]
    traceback: Traceback,
    #[cfg(feature = "alloc")]
    source: Option<Box<dyn core::error::Error + Send + Sync>>,
}

/// Bytes other than zero, and then a zero.
#[cfg(feature = "alloc")]
struct Message {
    bytes: Vec<u8>,
    /// Stands in for bytes that are not UTF-8.
    lossy: Option<String>,
}

#[cfg(feature = "alloc")]
impl Message {
    fn new() -> Self {
        Self { bytes: alloc::vec![0], lossy: None }
    }

    fn push(&mut self, bytes: &[u8]) {
        self.bytes.pop();
        self.bytes.extend(bytes.iter().filter(|&&byte| byte != 0).chain(&[0]));
        if str::from_utf8(bytes).is_err() {
            self.lossy = Some(String::from_utf8_lossy(self.as_c_str().to_bytes()).into());
        }
    }

    fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.bytes).unwrap_or_default()
    }
}

#[cfg(not(feature = "alloc"))]
struct Message([u8; 112]);

#[cfg(not(feature = "alloc"))]
impl Message {
    fn new() -> Self {
        Self([0; _])
    }

    fn push(&mut self, bytes: &[u8]) {
        let (len, [room @ .., _terminator]) = (self.as_c_str().count_bytes(), &mut self.0);
        let bytes = bytes.iter().filter(|&&byte| byte != 0);
        room.iter_mut().skip(len).zip(bytes).for_each(|(to, from)| *to = *from);
    }

    fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.0).unwrap_or_default()
    }
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text.as_bytes());
        Ok(())
    }
}

impl Error {
    /// A runtime error with this message, less any zero bytes.
    #[cold]
    pub fn new(message: impl Display) -> Self {
        Self::of(ErrorKind::Runtime, format_args!("{message}"))
    }

    /// A runtime error whose message need not be UTF-8.
    #[cold]
    pub fn from_bytes(message: &[u8]) -> Self {
        let details = Details {
            kind: ErrorKind::Runtime,
            message: Message::new(),
            #[cfg(feature = "alloc")]
            traceback: Traceback::default(),
            #[cfg(feature = "alloc")]
            source: None,
        };
        #[cfg(feature = "alloc")]
        let details = Box::new(details);
        let mut error = Self(details);
        error.0.message.push(message);
        error
    }

    /// The same error, of another kind.
    #[must_use]
    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// What went wrong, broadly.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message, as far as it is text.
    pub fn message(&self) -> &str {
        #[cfg(feature = "alloc")]
        if let Some(lossy) = &self.0.message.lossy {
            return lossy;
        }
        self.message_bytes().utf8_chunks().next().map_or("", |chunk| chunk.valid())
    }

    /// The message, byte for byte.
    pub fn message_bytes(&self) -> &[u8] {
        self.0.message.as_c_str().to_bytes()
    }

    #[cold]
    pub(super) fn of(kind: ErrorKind, message: fmt::Arguments<'_>) -> Self {
        let mut error = Self::from_bytes(b"").with_kind(kind);
        // A `Display` that fails leaves what it has written.
        let _ = error.0.message.write_fmt(message);
        error
    }

    /// For a call that cannot go on, because one that started later has not ended.
    #[cold]
    pub(super) fn interleaved() -> Self {
        Self::new("calls into one context were interleaved")
    }

    #[cold]
    pub(super) fn confined() -> Self {
        Self::new("not allowed during a collection")
    }

    /// The error that the kernel is delivering, with the forms under evaluation in `_calls`.
    #[cold]
    #[inline(never)]
    pub(super) fn raised(_fe: &Fe, message: &CStr, _calls: Obj) -> Self {
        let fresh = || {
            Self::from_bytes(message.to_bytes()).with_kind(match message.to_bytes() {
                b"out of memory" => ErrorKind::OutOfMemory,
                b"gc stack overflow" => ErrorKind::StackOverflow,
                b"instruction budget exceeded" => ErrorKind::Budget,
                b"interrupted" => ErrorKind::Interrupted,
                _ => ErrorKind::Runtime,
            })
        };
        #[cfg(feature = "alloc")]
        {
            let relayed = _fe.existing_state().and_then(|it| it.relayed.take());
            let mut error = relayed.unwrap_or_else(fresh);
            error.0.traceback.fill(_fe, _calls);
            error
        }
        #[cfg(not(feature = "alloc"))]
        fresh()
    }

    /// Raises this in the activation of `ticket`. No frame of the caller's may need dropping.
    #[cold]
    #[inline(never)]
    pub(super) fn raise(self, fe: &Fe, ticket: Ticket) -> Raised {
        /// The longest message that a C handler is given, with its terminator.
        const FOR_C: usize = if cfg!(feature = "alloc") { 1024 } else { size_of::<Message>() };

        let ctx = &fe.0;
        if !ctx.surface(ticket, false) {
            unwind::discard(self);
            return Raised::unheard();
        }
        #[cfg(feature = "alloc")]
        if ctx.host.handlers.get().error.is_none() && ctx.has_catcher() {
            // This `raise` returns. If it is Rust that catches, `raised` takes the error back.
            let message = alloc::ffi::CString::from(self.0.message.as_c_str());
            let relayed = &fe.api_state().relayed;
            relayed.set(Some(self));
            let raised = ctx.raise(&message);
            unwind::discard(relayed.take());
            return raised;
        }
        // The handler leaves by `longjmp`, so the message moves to the stack and the rest goes now.
        let mut message = [0; FOR_C];
        message[..FOR_C - 1]
            .iter_mut()
            .zip(self.message_bytes())
            .for_each(|(to, from)| *to = *from);
        unwind::discard(self);
        if !ctx.surface(ticket, false) {
            return Raised::unheard();
        }
        ctx.raise(CStr::from_bytes_until_nul(&message).unwrap_or_default())
    }
}

#[cfg(feature = "alloc")]
impl Error {
    /// A runtime error that stands for an error of the host's, and has its message.
    pub fn external(error: impl Into<Box<dyn core::error::Error + Send + Sync>>) -> Self {
        let source = error.into();
        let mut error = Self::new(&source);
        error.0.source = Some(source);
        error
    }

    /// The error given to [`external`](Self::external), if it is an `E`.
    pub fn downcast_ref<E: core::error::Error + 'static>(&self) -> Option<&E> {
        self.0.source.as_ref()?.downcast_ref()
    }

    /// The forms that were under evaluation, innermost first: at most 16 from each end of the list.
    pub fn traceback(&self) -> &[Frame] {
        &self.0.traceback.frames
    }

    /// Where it happened, if that is in a [`Source`](crate::Source).
    pub fn location(&self) -> Option<&Location> {
        self.0.traceback.location.as_ref()
    }

    #[cfg(any(feature = "std", feature = "serde"))]
    pub(super) fn reworded(mut self, message: &str) -> Self {
        self.0.message = Message::new();
        self.0.message.push(message.as_bytes());
        self
    }

    pub(super) fn at(mut self, location: Location) -> Self {
        self.0.traceback.location = Some(location);
        self
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Error");
        fields.field("kind", &self.kind()).field("message", &self.message());
        #[cfg(feature = "alloc")]
        fields.field("location", &self.location()).field("traceback", &self.traceback());
        fields.finish()
    }
}

impl core::error::Error for Error {
    /// The cause of an external error, whose own message is this one's.
    #[cfg(feature = "alloc")]
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        self.0.source.as_ref()?.source()
    }
}

#[cfg(feature = "std")]
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::external(error).with_kind(ErrorKind::Io)
    }
}
