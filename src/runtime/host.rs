//! What the host has registered with a context: handlers, pointer types, userdata and output.

use core::cell::Cell;
use core::ffi::{c_char, c_void};
use core::ptr;

use super::{Result, Runtime};
use crate::heap::Heap;
use crate::object::ffi::{CFunc, ErrorFn, PtrFn, WriteFn, fe_Context, fe_Object};
use crate::object::{CELL_BYTES, Foreign, Function, Obj, PtrKind};
use crate::platform::{self, call_c};

pub(crate) type NativeFn = unsafe fn(&Runtime, *mut c_void, Obj) -> Result<Obj>;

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
    /// Passes each object that the pointee refers to to `Runtime::mark`.
    pub(crate) mark: Option<unsafe fn(&Runtime, *mut c_void)>,
    /// Frees the pointee.
    pub(crate) drop: unsafe fn(&Runtime, *mut c_void),
    /// Applies the pointee to a rooted argument list, if it is a function.
    pub(crate) call: Option<NativeFn>,
    pub(crate) gives: Gives,
}

/// What the result of a function of the host's is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gives {
    /// The value of the call.
    Value,
    /// A form to evaluate at top level.
    Form,
    /// A form to expand once, if it calls a macro by name.
    Expansion,
}

/// Something that wants to hear of collections. The Rust API's own state for a context starts with
/// this.
pub(crate) struct Observer {
    pub(crate) tell: fn(&Runtime, Event),
}

/// What a context tells its observer. Only `Closed` may run host code.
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

impl<T: Copy, const N: usize> Tagged<T, N> {
    /// The index of the entry with this tag or else the first that is free, and the entry's own tag.
    #[inline]
    fn place_of(&self, tag: *const c_void) -> Option<(usize, *const c_void)> {
        self.0
            .iter()
            .map(|entry| entry.get().0)
            .enumerate()
            .find(|&(_, own)| own == tag || own.is_null())
    }

    #[inline]
    pub(crate) fn index_of(&self, tag: *const c_void) -> Option<usize> {
        self.place_of(tag).filter(|(_, own)| !own.is_null()).map(|(index, _)| index)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<T> {
        self.0.get(index).map(|entry| entry.get().1)
    }

    /// Sets the value under a tag that is not null. False if there is no room for the tag.
    pub(crate) fn insert(&self, tag: *const c_void, value: T) -> bool {
        let entry = self.place_of(tag).and_then(|(index, _)| self.0.get(index));
        entry.map(|entry| entry.set((tag, value))).is_some()
    }
}

/// What only the KEC kernel has, and so only an arena sized for that has room for in its header.
/// It is a block of the heap instead. All zeros is an empty one.
#[repr(C)]
pub(crate) struct Registry {
    pub(crate) ptr_types: Tagged<PtrType, 8>,
    pub(crate) userdata: Tagged<*mut c_void, 4>,
}

const REGISTRY_CELLS: usize = size_of::<Registry>().div_ceil(CELL_BYTES);

#[repr(C)]
pub(crate) struct Host {
    pub(crate) handlers: Cell<Handlers>,
    pub(crate) output: Cell<Output>,
    /// Null until something is registered.
    registry: Cell<*const Registry>,
    /// Null until the Rust API needs one.
    #[cfg(feature = "alloc")]
    pub(crate) observer: Cell<*const Observer>,
    /// Whether the error handler gets errors before Rust does.
    #[cfg(all(feature = "capi", not(fe_standalone)))]
    pub(crate) handler_goes_first: Cell<bool>,
}

impl Host {
    pub(super) fn new() -> Self {
        Self {
            handlers: Cell::default(),
            output: Cell::new(Output { print: None, report: None, udata: ptr::null_mut() }),
            registry: Cell::new(ptr::null()),
            #[cfg(feature = "alloc")]
            observer: Cell::new(ptr::null()),
            #[cfg(all(feature = "capi", not(fe_standalone)))]
            handler_goes_first: Cell::new(false),
        }
    }

    #[inline]
    pub(crate) fn registry(&self) -> Option<&Registry> {
        // SAFETY: the block is kept for as long as the context is open.
        unsafe { self.registry.get().as_ref() }
    }

    #[inline(always)]
    pub(crate) fn lets_handler_go_first(&self) -> bool {
        #[cfg(all(feature = "capi", not(fe_standalone)))]
        return self.handler_goes_first.get();
        #[cfg(not(all(feature = "capi", not(fe_standalone))))]
        false
    }

    pub(super) fn keep(&self, heap: &Heap) {
        if !self.registry.get().is_null() {
            heap.keep(self.registry.get().cast_mut().cast(), REGISTRY_CELLS);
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
        // A library for C alone has no Rust values.
        if cfg!(fe_standalone) || self.kind() != PtrKind::Managed {
            return None;
        }
        // SAFETY: a managed pointer is null or points at a `&'static Lifecycle`.
        unsafe { self.pointer().cast::<&'static Lifecycle>().as_ref().copied() }
    }
}

impl Function {
    #[inline(always)]
    pub(crate) fn gives(self) -> Gives {
        match self {
            Self::Native(state) => state.lifecycle().map_or(Gives::Value, |it| it.gives),
            Self::C(_) => Gives::Value,
        }
    }
}

/// What the collector tells the owner of a foreign pointer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Notice {
    Reachable,
    Unreachable,
}

impl Runtime {
    pub(crate) const REGISTRY_BYTES: usize = REGISTRY_CELLS * CELL_BYTES;

    /// The registry, which is made now if there is none.
    pub(crate) fn registry(&self) -> Result<&Registry> {
        if self.host.registry().is_none() {
            let block = match self.heap.take_block(REGISTRY_CELLS) {
                Some(block) => Some(block),
                None => self
                    .reclaim(REGISTRY_CELLS, &[])
                    .map(|()| self.heap.take_block(REGISTRY_CELLS))?,
            };
            self.host.registry.set(block.unwrap_or_default().cast());
        }
        self.host.registry().ok_or_else(|| self.out_of_memory())
    }

    /// Calls a C function.
    ///
    /// # Safety
    ///
    /// The host must have vouched for the function, and `args` must be rooted.
    #[inline(always)]
    pub(crate) unsafe fn call_c(&self, function: CFunc, args: Obj) -> Obj {
        // SAFETY: the caller's promise, which covers the object that it returns.
        unsafe {
            Obj::from_raw(call_c!(function(
                self.as_raw() => *mut fe_Context,
                args.as_raw() => *mut fe_Object
            ) -> *mut fe_Object))
        }
    }

    /// The same, for an activation whose catcher may be waiting with no guard yet.
    ///
    /// # Safety
    ///
    /// As for `call_c`.
    #[inline(always)]
    pub(crate) unsafe fn call_cfunc(&self, function: CFunc, args: Obj) -> Result<Obj> {
        // SAFETY: the caller's promise.
        let call = || unsafe { self.call_c(function, args) };
        if cfg!(fe_standalone) || self.role() == super::Role::C {
            Ok(call())
        } else {
            self.guarded(call)
        }
    }

    /// Calls a Rust function with a rooted list of arguments.
    #[inline]
    pub(crate) fn call_native(&self, state: Foreign, args: Obj) -> Result<Obj> {
        match state.lifecycle().and_then(|it| it.call) {
            // SAFETY: the lifecycle is the pointee's own.
            Some(call) => unsafe { call(self, state.pointer(), args) },
            None => Err(self.not_callable()),
        }
    }

    /// Passes an event on to the observer, if there is one.
    #[cfg_attr(not(fe_small), inline(always))]
    pub(crate) fn tell(&self, _event: Event) {
        #[cfg(feature = "alloc")]
        // SAFETY: an observer clears this pointer before it goes.
        if let Some(tell) = unsafe { self.host.observer.get().as_ref() }.map(|it| it.tell) {
            tell(self, _event);
        }
    }

    /// Runs the mark callback or the finaliser of a foreign pointer.
    pub(super) fn notify(&self, foreign: Foreign, notice: Notice) -> Result<()> {
        let reachable = notice == Notice::Reachable;
        let pointer = foreign.pointer();
        if let Some(lifecycle) = foreign.lifecycle() {
            if let Some(callback) = if reachable { lifecycle.mark } else { Some(lifecycle.drop) } {
                // SAFETY: the lifecycle is the pointee's own.
                unsafe { callback(self, pointer) };
            }
            return Ok(());
        }
        // SAFETY: each callback gets a pointer of the kind that it was registered for.
        self.guarded(|| unsafe {
            if let PtrKind::Typed(index) = foreign.kind() {
                let types = self.host.registry().and_then(|it| it.ptr_types.get(index.into()));
                if let Some(callback) = types.and_then(|it| if reachable { it.mark } else { it.gc })
                {
                    call_c!(callback(self.as_raw() => *mut fe_Context, pointer => *mut c_void));
                }
            } else if foreign.kind() == PtrKind::Plain {
                let Handlers { mark, gc, .. } = self.host.handlers.get();
                if let Some(callback) = if reachable { mark } else { gc } {
                    self.call_c(callback, foreign.obj());
                }
            }
        })
    }

    /// Gives one byte to a host's function.
    ///
    /// # Safety
    ///
    /// The host must have vouched for the function, and for the pointer that goes with it.
    #[inline(always)]
    pub(crate) unsafe fn send(&self, function: WriteFn, udata: *mut c_void, byte: u8) {
        // SAFETY: the caller's promise.
        unsafe {
            call_c!(function(
                self.as_raw() => *mut fe_Context,
                udata => *mut c_void,
                byte as c_char => c_char
            ));
        }
    }

    /// Sends one byte of `print`'s output on its way. Call it inside `guarded`.
    pub(crate) fn print_byte(&self, byte: u8) {
        let Output { print, udata, .. } = self.host.output.get();
        match print {
            // SAFETY: the host gave the two together.
            Some(print) => unsafe { self.send(print, udata, byte) },
            None => platform::put_out(byte),
        }
    }
}
