//! What the API keeps for a context on the Rust heap. It lasts until the context closes, whether
//! Rust or C closes it.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::alloc::Layout;
use core::any::{Any, TypeId};
use core::cell::{Cell, RefCell};
use core::ptr;

use super::error::fallible;
use super::key::Share;
use super::output::Printer;
use super::source::Locations;
use super::{Error, Fe, Result, unwind};
use crate::runtime::{Event, Observer, Runtime};

#[repr(C)]
pub(super) struct ApiState {
    header: Observer,
    pub(super) registry: Share,
    pub(super) locations: Locations,
    pub(super) printer: RefCell<Option<Printer>>,
    /// The error that a Rust function returned, for as long as the kernel is delivering it.
    pub(super) relayed: Cell<Option<Error>>,
    /// How many cells conversions have copied out of the arena.
    pub(super) copied: Cell<u64>,
    /// Leaked boxes. Nothing is ever removed, so references to them last as long as the context.
    state: RefCell<Vec<(TypeId, *mut dyn Any)>>,
}

fn tell(ctx: &Runtime, event: Event) {
    let Some(state) = Fe::of(ctx).existing_state() else { return };
    match event {
        Event::Marking => state.registry.mark(&ctx.heap),
        Event::Sweeping => state.locations.sweep(&ctx.heap),
        Event::Closing => state.registry.clear(),
        Event::Closed => {
            let state = ctx.host.observer.replace(ptr::null()).cast::<ApiState>();
            // SAFETY: `try_api_state` leaked this box, and nothing borrows from a closed context.
            let state = unsafe { Box::from_raw(state.cast_mut()) };
            // One at a time, since a second panic during the first would abort.
            unwind::discard(state.printer.take());
            for (_, value) in state.state.take().into_iter().rev() {
                // SAFETY: `try_state_or_insert_with` leaked this box.
                unwind::discard(unsafe { Box::from_raw(value) });
            }
        }
    }
}

impl Fe {
    #[inline]
    pub(super) fn existing_state(&self) -> Option<&ApiState> {
        // SAFETY: the pointer is null, or is from `try_api_state` and good until the context closes.
        unsafe { self.0.host.observer.get().cast::<ApiState>().as_ref() }
    }

    /// For a method that has no way to report an error. It aborts if the heap has no room.
    pub(super) fn api_state(&self) -> &ApiState {
        self.try_api_state().unwrap_or_else(|_| abort_for::<ApiState>())
    }

    pub(super) fn try_api_state(&self) -> Result<&ApiState> {
        if let Some(state) = self.existing_state() {
            return Ok(state);
        }
        let state = fallible::boxed(ApiState {
            header: Observer { tell },
            registry: Share::new()?,
            locations: Locations::default(),
            printer: RefCell::default(),
            relayed: Cell::default(),
            copied: Cell::default(),
            state: RefCell::default(),
        });
        let state = Box::into_raw(state.map_err(|_| Error::out_of_memory())?);
        self.0.host.observer.set(state.cast());
        // SAFETY: the box is leaked until the context closes.
        Ok(unsafe { &*state })
    }

    /// The context's one value of type `T`, if it has been given one.
    #[inline]
    pub fn state<T: Any>(&self) -> Option<&T> {
        let state = self.existing_state()?.state.borrow();
        let (_, value) = state.iter().find(|(id, _)| *id == TypeId::of::<T>())?;
        // SAFETY: the value is a `T`, and stays where it is until the context closes.
        Some(unsafe { &*value.cast::<T>() })
    }

    /// The context's one value of type `T`, which `init` makes the first time. It is dropped when
    /// the context closes, after every function and foreign value.
    ///
    /// ```
    /// use std::cell::Cell;
    /// use fe::Fe;
    ///
    /// #[derive(Default)]
    /// struct Score(Cell<u32>);
    ///
    /// let fe = fe::Interpreter::new();
    /// fe.register("award", |fe: &Fe, points: u32| {
    ///     fe.state_or_insert_with(Score::default).0.update(|score| score + points);
    /// })?;
    /// fe.exec("(award 3) (award 4)")?;
    /// assert_eq!(fe.state::<Score>().unwrap().0.get(), 7);
    /// # Ok::<(), fe::Error>(())
    /// ```
    pub fn state_or_insert_with<T: Any>(&self, init: impl FnOnce() -> T) -> &T {
        self.try_state_or_insert_with(|| Ok(init())).unwrap_or_else(|_| abort_for::<T>())
    }

    /// As [`state_or_insert_with`](Self::state_or_insert_with), but it is an error if `init` fails
    /// or the heap has no room.
    pub fn try_state_or_insert_with<T: Any>(&self, init: impl FnOnce() -> Result<T>) -> Result<&T> {
        if let Some(value) = self.state() {
            return Ok(value);
        }
        let value = fallible::boxed(init()?).map_err(|_| Error::out_of_memory())?;
        let state = &self.try_api_state()?.state;
        state.borrow_mut().try_reserve(1).map_err(|_| Error::out_of_memory())?;
        let value = Box::into_raw(value);
        state.borrow_mut().push((TypeId::of::<T>(), value));
        // SAFETY: as in `state`. If `init` itself inserted a `T`, that one is the first.
        Ok(self.state().unwrap_or(unsafe { &*value }))
    }
}

/// Does what `Box::new` does when there is no room for a `T`.
fn abort_for<T>() -> ! {
    alloc::alloc::handle_alloc_error(Layout::new::<T>())
}
