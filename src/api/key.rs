//! Roots without a lifetime.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;

use super::{Fe, FromValue, IntoValue, Result, Value};
use crate::heap::Heap;
use crate::object::Obj;

/// The objects that keys stand for. It is outside the arena, which a key may outlive.
#[derive(Default)]
pub(super) struct Registry {
    objects: RefCell<Vec<Obj>>,
    vacant: RefCell<Vec<usize>>,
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
    registry: Rc<Registry>,
    index: usize,
}

impl Fe {
    /// Keeps `value` alive until the key is dropped or the context closes.
    pub fn stash<'fe>(&'fe self, value: impl IntoValue<'fe>) -> Result<Key> {
        let obj = self.value(value)?.into_obj()?;
        let registry = Rc::clone(&self.api_state().registry);
        let index = {
            let mut objects = registry.objects.borrow_mut();
            let index = registry.vacant.borrow_mut().pop().unwrap_or(objects.len());
            match objects.get_mut(index) {
                Some(entry) => *entry = obj,
                None => objects.push(obj),
            }
            index
        };
        Ok(Key { registry, index })
    }

    /// The value that `key` stands for. It is an error if the key is another context's.
    pub fn fetch<'fe, T: FromValue<'fe>>(&'fe self, key: &Key) -> Result<T> {
        if !self.existing_state().is_some_and(|it| Rc::ptr_eq(&it.registry, &key.registry)) {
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
