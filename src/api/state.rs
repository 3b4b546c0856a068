//! What the API keeps for a context on the Rust heap. It lasts until the context closes, whether
//! Rust or C closes it.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::any::{Any, TypeId};
use core::cell::{Cell, RefCell};
use core::ptr;

use super::key::Registry;
use super::output::Printer;
use super::source::Locations;
use super::{Error, Fe, unwind};
use crate::runtime::{Event, Observer, Runtime};

#[repr(C)]
pub(super) struct ApiState {
    header: Observer,
    pub(super) registry: Rc<Registry>,
    pub(super) locations: Locations,
    pub(super) printer: RefCell<Option<Printer>>,
    /// The error that a Rust function returned, for as long as the kernel is delivering it.
    pub(super) relayed: Cell<Option<Error>>,
    /// How many cells conversions have copied out of the arena.
    pub(super) copied: Cell<u64>,
    /// Nothing is ever removed, so references to the values last as long as the context.
    state: RefCell<Vec<(TypeId, Rc<dyn Any>)>>,
}

fn tell(ctx: &Runtime, event: Event) {
    let Some(own) = Fe::of(ctx).existing_state() else { return };
    match event {
        Event::Marking => own.registry.mark(&ctx.heap),
        Event::Sweeping => own.locations.sweep(&ctx.heap),
        Event::Closing => own.registry.clear(),
        Event::Closed => {
            let own = ctx.host.observer.replace(ptr::null()).cast::<ApiState>();
            // SAFETY: `api_state` leaked this box, and nothing borrows from a closed context.
            let own = unsafe { Box::from_raw(own.cast_mut()) };
            // One at a time, since a second panic during the first would abort.
            unwind::discard(own.printer.take());
            own.state.take().into_iter().rev().for_each(unwind::discard);
        }
    }
}

impl Fe {
    #[inline]
    pub(super) fn existing_state(&self) -> Option<&ApiState> {
        // SAFETY: the pointer is null, or is from `api_state` and good until the context closes.
        unsafe { self.0.host.observer.get().cast::<ApiState>().as_ref() }
    }

    pub(super) fn api_state(&self) -> &ApiState {
        self.existing_state().unwrap_or_else(|| {
            let own = Box::into_raw(Box::new(ApiState {
                header: Observer { tell },
                registry: Rc::default(),
                locations: Locations::default(),
                printer: RefCell::default(),
                relayed: Cell::default(),
                copied: Cell::default(),
                state: RefCell::default(),
            }));
            self.0.host.observer.set(own.cast());
            // SAFETY: the box is leaked until the context closes.
            unsafe { &*own }
        })
    }

    /// The context's one value of type `T`, if it has been given one.
    #[inline]
    pub fn state<T: Any>(&self) -> Option<&T> {
        let state = self.existing_state()?.state.borrow();
        let (_, value) = state.iter().find(|(id, _)| *id == TypeId::of::<T>())?;
        // SAFETY: the value is a `T`, and stays where it is until the context closes.
        Some(unsafe { &*Rc::as_ptr(value).cast::<T>() })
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
        if let Some(value) = self.state() {
            return value;
        }
        let value = Rc::new(init());
        let address = Rc::as_ptr(&value);
        self.api_state().state.borrow_mut().push((TypeId::of::<T>(), value));
        // SAFETY: as in `state`. If `init` itself inserted a `T`, that one is the first.
        self.state().unwrap_or(unsafe { &*address })
    }
}
