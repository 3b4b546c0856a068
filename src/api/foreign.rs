//! Rust values that Lisp holds.

use alloc::boxed::Box;
use alloc::rc::Rc;
use core::alloc::GlobalAlloc;
use core::any::TypeId;
use core::cell::{Ref, RefCell, RefMut};
use core::ptr;

use super::slots::Storage;
use super::{Args, Error, Fe, IntoValue, Result, Slots, Value, unwind};
use crate::object::Obj;
use crate::runtime::Lifecycle;

/// A Rust type whose values can be handed to Lisp, where their type is `ptr`.
///
/// A value is dropped exactly once: when it is collected, or else when the context closes.
///
/// ```
/// struct Counter(u32);
///
/// impl fe::Foreign for Counter {
///     const NAME: &str = "counter";
/// }
///
/// let fe = fe::Interpreter::new();
/// fe.register("counter", || Counter(0))?;
/// fe.register("bump", |counter: &mut Counter| counter.0 += 1)?;
/// let counter: fe::Value = fe.eval("(= c (counter)) (bump c) (bump c) c")?;
/// assert_eq!(counter.borrow::<Counter>()?.0, 2);
/// assert_eq!(fe.exec("(bump 1)").unwrap_err().message(), "expected counter, got number");
/// # Ok::<(), fe::Error>(())
/// ```
pub trait Foreign: Sized + 'static {
    /// What error messages call the type.
    const NAME: &str;
}

/// The part of a pointee that is the same for every type.
#[repr(C)]
struct Header {
    lifecycle: &'static Lifecycle,
    ty: TypeId,
    free: unsafe fn(*mut Header),
    slots: Storage,
}

#[repr(C)]
struct Pointee<T> {
    header: Header,
    value: RefCell<T>,
}

/// Its address tells a foreign value from any other managed pointer.
static LIFECYCLE: Lifecycle = Lifecycle {
    // SAFETY: a pointee with this lifecycle starts with a `Header`.
    mark: Some(|ctx, this| unsafe { (*this.cast::<Header>()).slots.mark(ctx) }),
    // SAFETY: as above; `free` is for the pointee's type, and the kernel drops it once.
    drop: |_, this| unsafe { ((*this.cast::<Header>()).free)(this.cast()) },
    call: None,
    gives_form: false,
};

impl Fe {
    /// Hands `value` to Lisp. If that fails, it is dropped.
    pub fn foreign<T: Foreign>(&self, value: T) -> Result<Value<'_>> {
        self.adopt(value, Storage::new(None))
    }

    /// As [`foreign`](Self::foreign), with the memory for its [`Slots`] from `allocator`.
    pub fn foreign_in<T: Foreign>(
        &self,
        value: T,
        allocator: Rc<dyn GlobalAlloc>,
    ) -> Result<Value<'_>> {
        self.adopt(value, Storage::new(Some(allocator)))
    }

    fn adopt<T: Foreign>(&self, value: T, slots: Storage) -> Result<Value<'_>> {
        let (handle, pointer) = self.empty_pointer()?;
        let free = |this: *mut Header| {
            // SAFETY: it is only given the box leaked below.
            unwind::discard(unsafe { Box::from_raw(this.cast::<Pointee<T>>()) })
        };
        let header = Header { lifecycle: &LIFECYCLE, ty: TypeId::of::<T>(), free, slots };
        let pointee = Box::new(Pointee { header, value: RefCell::new(value) });
        pointer.set_pointer(Box::into_raw(pointee).cast());
        Ok(handle)
    }
}

impl<'fe, T: Foreign> IntoValue<'fe> for T {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.foreign(self)
    }
}

impl<T: Foreign> Pointee<T> {
    /// # Safety
    ///
    /// `obj` must stay alive for `'a`.
    #[inline]
    unsafe fn of<'a>(obj: Obj) -> Option<&'a Self> {
        let foreign = obj.as_foreign().filter(|foreign| !foreign.is_finalised())?;
        foreign.lifecycle().filter(|&lifecycle| ptr::eq(lifecycle, &LIFECYCLE))?;
        let header = foreign.pointer().cast::<Header>();
        // SAFETY: the lifecycle says that there is a header, and that says what follows it.
        unsafe { ((*header).ty == TypeId::of::<T>()).then(|| &*header.cast::<Self>()) }
    }

    #[inline]
    fn borrow(&self) -> Result<Ref<'_, T>> {
        self.value.try_borrow().map_err(|_| in_use(T::NAME))
    }

    #[inline]
    fn borrow_mut(&self) -> Result<RefMut<'_, T>> {
        self.value.try_borrow_mut().map_err(|_| in_use(T::NAME))
    }
}

#[cold]
fn in_use(name: &str) -> Error {
    Error::new(format_args!("{name} is already in use"))
}

impl<'fe> Value<'fe> {
    #[inline]
    fn as_pointee<T: Foreign>(&self) -> Option<&Pointee<T>> {
        // SAFETY: the handle keeps the object alive while it is borrowed.
        unsafe { Pointee::of(self.obj()?) }
    }

    #[inline]
    fn pointee<T: Foreign>(&self) -> Result<&Pointee<T>> {
        self.as_pointee().ok_or_else(|| self.mismatch(T::NAME))
    }

    /// Whether this is a foreign value of type `T`.
    #[inline]
    pub fn is<T: Foreign>(&self) -> bool {
        self.as_pointee::<T>().is_some()
    }

    /// Borrows the `T` that this is. It is an error if it is none, or is mutably borrowed.
    ///
    /// The borrow cannot outlive the handle:
    ///
    /// ```compile_fail,E0505
    /// # struct Counter(u32);
    /// # impl fe::Foreign for Counter { const NAME: &str = "counter"; }
    /// let fe = fe::Interpreter::new();
    /// let handle = fe.foreign(Counter(0)).unwrap();
    /// let counter = handle.borrow::<Counter>().unwrap();
    /// drop(handle);
    /// println!("{}", counter.0);
    /// ```
    #[inline]
    pub fn borrow<T: Foreign>(&self) -> Result<Ref<'_, T>> {
        self.pointee()?.borrow()
    }

    /// Mutably borrows the `T` that this is. It is an error if it is none, or is borrowed.
    #[inline]
    pub fn borrow_mut<T: Foreign>(&self) -> Result<RefMut<'_, T>> {
        self.pointee()?.borrow_mut()
    }

    /// The Lisp values held by the `T` that this is, whether or not that is borrowed.
    #[inline]
    pub fn slots<T: Foreign>(&self) -> Result<Slots<'_, 'fe>> {
        Ok(Slots::new(self.fe(), &self.pointee::<T>()?.header.slots))
    }
}

impl<'call> Args<'call> {
    #[inline]
    fn pointee<T: Foreign>(&mut self) -> Result<&'call Pointee<T>> {
        let value: Value = self.arg()?;
        // SAFETY: the call keeps its arguments alive.
        let pointee = value.obj().and_then(|obj| unsafe { Pointee::of(obj) });
        pointee.ok_or_else(|| value.mismatch(T::NAME))
    }

    /// Takes the next argument, and [borrows](Value::borrow) the `T` that it is.
    #[inline]
    pub fn borrow<T: Foreign>(&mut self) -> Result<Ref<'call, T>> {
        self.pointee()?.borrow()
    }

    /// Takes the next argument, and [mutably borrows](Value::borrow_mut) the `T` that it is.
    #[inline]
    pub fn borrow_mut<T: Foreign>(&mut self) -> Result<RefMut<'call, T>> {
        self.pointee()?.borrow_mut()
    }
}
