//! What the host has registered with a context: handlers, pointer types, userdata and output.

use core::cell::Cell;
use core::ffi::{c_char, c_void};
use core::ptr;

use crate::context::Context;
use crate::error::Result;
use crate::object::{Foreign, Function, Obj, PtrKind};

// `repr(C)` lets a host name these two in an `extern` block. It is inside `cfg_attr` because
// cbindgen would otherwise write their fields into the header.

/// A context, as C sees it.
#[allow(non_camel_case_types)]
#[cfg_attr(true, repr(C))]
pub struct fe_Context {
    _opaque: [u8; 0],
}

/// An object, as C sees it.
#[allow(non_camel_case_types)]
#[cfg_attr(true, repr(C))]
pub struct fe_Object {
    _opaque: [u8; 0],
}

pub(crate) type CFunc = unsafe extern "C" fn(*mut fe_Context, *mut fe_Object) -> *mut fe_Object;
pub(crate) type ErrorFn = unsafe extern "C" fn(*mut fe_Context, *const c_char, *mut fe_Object);
pub(crate) type WriteFn = unsafe extern "C" fn(*mut fe_Context, *mut c_void, c_char);
pub(crate) type PtrFn = unsafe extern "C" fn(*mut fe_Context, *mut c_void);
pub(crate) type NativeFn = unsafe fn(&Context, *mut c_void, Obj) -> Result<Obj>;

impl Context {
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn as_raw(&self) -> *mut fe_Context {
        ptr::from_ref(self).cast_mut().cast()
    }
}

impl Obj {
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn as_raw(self) -> *mut fe_Object {
        self.as_ptr().cast()
    }

    /// An object from C, where null is taken for nil.
    ///
    /// # Safety
    ///
    /// `raw` must be null or a live object.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) unsafe fn from_raw(raw: *mut fe_Object) -> Self {
        // SAFETY: the caller's promise.
        if raw.is_null() { Self::nil() } else { unsafe { Self::from_ptr(raw.cast()) } }
    }
}

/// Laid out as `fe_Handlers`, since the host writes to it directly.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Handlers {
    pub(crate) error: Option<ErrorFn>,
    pub(crate) mark: Option<CFunc>,
    pub(crate) gc: Option<CFunc>,
}

/// The callbacks of a registered pointer type.
#[derive(Clone, Copy, Default)]
pub(crate) struct PtrType {
    pub(crate) mark: Option<PtrFn>,
    pub(crate) gc: Option<PtrFn>,
}

/// The behaviour of a pointer that Rust manages. The pointee starts with a `&'static` to this.
pub(crate) struct Lifecycle {
    /// Passes each object that the pointee refers to to `Context::mark`.
    pub(crate) mark: Option<unsafe fn(&Context, *mut c_void)>,
    /// Frees the pointee.
    pub(crate) drop: unsafe fn(&Context, *mut c_void),
    /// Applies the pointee to a rooted argument list, if it is a function.
    pub(crate) call: Option<NativeFn>,
}

/// The Rust API's own state for a context, which starts with this.
#[cfg(feature = "alloc")]
pub(crate) struct Companion {
    pub(crate) tell: fn(&Context, Event),
}

/// What a context tells its companion. Only `Closed` may run host code.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// The roots are being marked.
    Marking,
    /// Whatever is unmarked is about to be freed.
    Sweeping,
    /// All roots are to be let go.
    Closing,
    /// Every foreign pointer has been finalised.
    Closed,
}

/// Where `print` and the default error report go. `None` is C's `stdout` and `stderr`.
#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(crate) print: Option<WriteFn>,
    pub(crate) report: Option<WriteFn>,
    pub(crate) udata: *mut c_void,
}

/// A few values, each under a tag that is compared by address. Entries are never removed.
pub(crate) struct Tagged<T, const N: usize>([Cell<(*const c_void, T)>; N]);

impl<T: Copy + Default, const N: usize> Tagged<T, N> {
    fn new() -> Self {
        Self(core::array::from_fn(|_| Cell::new((ptr::null(), T::default()))))
    }

    fn find(&self, tag: *const c_void) -> Option<usize> {
        self.0.iter().position(|entry| entry.get().0 == tag)
    }

    #[inline]
    pub(crate) fn index_of(&self, tag: *const c_void) -> Option<usize> {
        if tag.is_null() { None } else { self.find(tag) }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<T> {
        self.0.get(index).map(|entry| entry.get().1)
    }

    /// Sets the value under a tag that is not null. False if there is no room for the tag.
    pub(crate) fn insert(&self, tag: *const c_void, value: T) -> bool {
        let index = self.find(tag).or_else(|| self.find(ptr::null()));
        index.and_then(|index| self.0.get(index)).map(|entry| entry.set((tag, value))).is_some()
    }
}

pub(crate) struct Host {
    pub(crate) handlers: Cell<Handlers>,
    pub(crate) output: Cell<Output>,
    pub(crate) ptr_types: Tagged<PtrType, 8>,
    pub(crate) userdata: Tagged<*mut c_void, 4>,
    /// Null until the Rust API needs one.
    #[cfg(feature = "alloc")]
    pub(crate) companion: Cell<*const Companion>,
}

impl Host {
    pub(crate) fn new() -> Self {
        Self {
            handlers: Cell::default(),
            output: Cell::new(Output { print: None, report: None, udata: ptr::null_mut() }),
            ptr_types: Tagged::new(),
            userdata: Tagged::new(),
            #[cfg(feature = "alloc")]
            companion: Cell::new(ptr::null()),
        }
    }

    #[inline]
    pub(crate) fn replace_error_handler(&self, error: Option<ErrorFn>) -> Option<ErrorFn> {
        self.handlers.replace(Handlers { error, ..self.handlers.get() }).error
    }
}

impl Foreign {
    /// The lifecycle of a managed pointer, once it has a pointee.
    #[inline]
    pub(crate) fn lifecycle(self) -> Option<&'static Lifecycle> {
        if self.kind() != PtrKind::Managed {
            return None;
        }
        // SAFETY: a managed pointer is null or points at a `&'static Lifecycle`.
        unsafe { self.pointer().cast::<&'static Lifecycle>().as_ref().copied() }
    }
}

/// What the collector tells the owner of a foreign pointer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Notice {
    Reachable,
    Unreachable,
}

impl Context {
    /// Calls a host function with a rooted list of arguments.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn call_function(&self, function: Function, args: Obj) -> Result<Obj> {
        match function {
            Function::C(function) => self.callout(|| {
                // SAFETY: the host vouches for its function, and for the object that it returns.
                unsafe { Obj::from_raw(function(self.as_raw(), args.as_raw())) }
            }),
            Function::Native(state) => match state.lifecycle().and_then(|it| it.call) {
                // SAFETY: the lifecycle is the pointee's own.
                Some(call) => unsafe { call(self, state.pointer(), args) },
                None => Err(self.not_callable()),
            },
        }
    }

    /// Passes an event on to the companion, if there is one.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn tell(&self, _event: Event) {
        #[cfg(feature = "alloc")]
        // SAFETY: a companion clears this pointer before it goes.
        if let Some(tell) = unsafe { self.host.companion.get().as_ref() }.map(|it| it.tell) {
            tell(self, _event);
        }
    }

    /// Runs the mark callback or the finaliser of a foreign pointer.
    pub(crate) fn notify(&self, foreign: Foreign, notice: Notice) -> Result<()> {
        let reachable = notice == Notice::Reachable;
        let (raw, pointer) = (self.as_raw(), foreign.pointer());
        // SAFETY: each callback gets a pointer of the kind that it was registered for.
        self.callout(|| unsafe {
            if let Some(lifecycle) = foreign.lifecycle() {
                if let Some(callback) =
                    if reachable { lifecycle.mark } else { Some(lifecycle.drop) }
                {
                    callback(self, pointer);
                }
            } else if let PtrKind::Typed(index) = foreign.kind() {
                let PtrType { mark, gc } =
                    self.host.ptr_types.get(index.into()).unwrap_or_default();
                if let Some(callback) = if reachable { mark } else { gc } {
                    callback(raw, pointer);
                }
            } else if foreign.kind() == PtrKind::Plain {
                let Handlers { mark, gc, .. } = self.host.handlers.get();
                if let Some(callback) = if reachable { mark } else { gc } {
                    callback(raw, foreign.obj().as_raw());
                }
            }
        })
    }

    /// Sends one byte of `print`'s output on its way. Call it inside `callout`.
    pub(crate) fn print_byte(&self, byte: u8) {
        let Output { print, udata, .. } = self.host.output.get();
        match print {
            // SAFETY: the host vouches for its function and the pointer that goes with it.
            Some(print) => unsafe { print(self.as_raw(), udata, byte as c_char) },
            #[cfg(feature = "stdio")]
            None => crate::capi::stdio::put_out(byte),
            #[cfg(not(feature = "stdio"))]
            None => {}
        }
    }
}
