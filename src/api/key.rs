//! Roots without a lifetime.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::fmt;
use core::ops::Deref;
use core::ptr::NonNull;

use super::error::fallible;
use super::{Error, Fe, FromValue, IntoValue, Result, Value};
use crate::heap::Heap;
use crate::object::Obj;

/// The objects that keys stand for. It is outside the arena, which a key may outlive.
#[derive(Default)]
pub(super) struct Registry {
    objects: RefCell<Vec<Obj>>,
    /// It has room for every index, so that dropping a key does not allocate.
    vacant: RefCell<Vec<usize>>,
    shares: Cell<usize>,
}

/// Keeps a registry alive, as an `Rc` would. Making an `Rc` aborts if the heap has no room.
pub(super) struct Share(NonNull<Registry>);

impl Share {
    pub(super) fn new() -> Result<Self> {
        let registry = fallible::boxed(Registry { shares: Cell::new(1), ..Registry::default() });
        Ok(Self(Box::leak(registry.map_err(|_| Error::out_of_memory())?).into()))
    }

    /// A key for `obj`. Each has an entry of its own, so the count of shares cannot overflow.
    fn key(&self, obj: Obj) -> Option<Key> {
        let (mut objects, mut vacant) = (self.objects.borrow_mut(), self.vacant.borrow_mut());
        let index = vacant.pop().unwrap_or(objects.len());
        match objects.get_mut(index) {
            Some(entry) => *entry = obj,
            None => {
                objects.try_reserve(1).and_then(|()| vacant.try_reserve(index + 1)).ok()?;
                objects.push(obj);
            }
        }
        self.shares.update(|shares| shares + 1);
        Some(Key { registry: Self(self.0), index })
    }
}

impl Deref for Share {
    type Target = Registry;

    fn deref(&self) -> &Registry {
        // SAFETY: the registry lasts until its last share is dropped.
        unsafe { self.0.as_ref() }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        if self.shares.replace(self.shares.get() - 1) == 1 {
            // SAFETY: `new` leaked this box, and no other share is left.
            drop(unsafe { Box::from_raw(self.0.as_ptr()) });
        }
    }
}

impl Registry {
    pub(super) fn mark(&self, heap: &Heap) {
        self.objects.borrow().iter().for_each(|&obj| heap.mark(obj));
    }

    pub(super) fn clear(&self) {
        self.objects.borrow_mut().fill(Obj::nil());
    }
}

/// Keeps a value alive without borrowing its context, so that a closure or a struct can own it.
///
/// A key is a root until it is dropped. A foreign value whose key leads back to it therefore lives
/// until the context closes; [`Slots`](crate::Slots) are for values that may form cycles.
///
/// ```
/// use fe::{Fe, Key, Value};
///
/// let fe = fe::Interpreter::new();
/// let double: Key = fe.eval("(fn (x) (* x 2))")?;
/// fe.register("quadruple", move |fe: &Fe, x: f32| {
///     let double: Value = fe.fetch(&double)?;
///     double.call::<f32>((double.call::<f32>((x,))?,))
/// })?;
/// assert_eq!(fe.eval::<f32>("(quadruple 5)")?, 20.0);
/// # Ok::<(), fe::Error>(())
/// ```
pub struct Key {
    registry: Share,
    index: usize,
}

impl Fe {
    /// Keeps `value` alive until the key is dropped or the context closes.
    pub fn stash<'fe>(&'fe self, value: impl IntoValue<'fe>) -> Result<Key> {
        let obj = self.value(value)?.into_obj()?;
        self.try_api_state()?.registry.key(obj).ok_or_else(Error::out_of_memory)
    }

    /// The value that `key` stands for. It is an error if the key is another context's.
    pub fn fetch<'fe, T: FromValue<'fe>>(&'fe self, key: &Key) -> Result<T> {
        if self.existing_state().is_none_or(|it| it.registry.0 != key.registry.0) {
            return Err(super::value::wrong_context());
        }
        let obj = key.registry.objects.borrow()[key.index];
        self.handle(obj)?.to()
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        self.registry.objects.borrow_mut()[self.index] = Obj::nil();
        self.registry.vacant.borrow_mut().push(self.index);
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Key").field(&self.index).finish()
    }
}

impl<'fe> FromValue<'fe> for Key {
    fn from_value(value: Value<'fe>) -> Result<Self> {
        value.fe().stash(value)
    }
}

impl<'fe> IntoValue<'fe> for &Key {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.fetch(self)
    }
}

impl<'fe> IntoValue<'fe> for Key {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.fetch(&self)
    }
}
