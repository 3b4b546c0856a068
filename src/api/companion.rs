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
use crate::context::Context;
use crate::host::{self, Event};

#[repr(C)]
pub(super) struct Companion {
    header: host::Companion,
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

fn tell(ctx: &Context, event: Event) {
    let Some(companion) = Fe::of(ctx).existing_companion() else { return };
    match event {
        Event::Marking => companion.registry.mark(&ctx.heap),
        Event::Sweeping => companion.locations.sweep(&ctx.heap),
        Event::Closing => companion.registry.clear(),
        Event::Closed => {
            let companion = ctx.host.companion.replace(ptr::null()).cast::<Companion>();
            // SAFETY: `companion` leaked this box, and nothing borrows from a closed context.
            let companion = unsafe { Box::from_raw(companion.cast_mut()) };
            // One at a time, since a second panic during the first would abort.
            unwind::discard(companion.printer.take());
            companion.state.take().into_iter().rev().for_each(unwind::discard);
        }
    }
}

impl Fe {
    #[inline]
    pub(super) fn existing_companion(&self) -> Option<&Companion> {
        // SAFETY: the pointer is null, or is from `companion` and good until the context closes.
        unsafe { self.0.host.companion.get().cast::<Companion>().as_ref() }
    }

    pub(super) fn companion(&self) -> &Companion {
        self.existing_companion().unwrap_or_else(|| {
            let companion = Box::into_raw(Box::new(Companion {
                header: host::Companion { tell },
                registry: Rc::default(),
                locations: Locations::default(),
                printer: RefCell::default(),
                relayed: Cell::default(),
                copied: Cell::default(),
                state: RefCell::default(),
            }));
            self.0.host.companion.set(companion.cast());
            // SAFETY: the box is leaked until the context closes.
            unsafe { &*companion }
        })
    }

    /// The context's one value of type `T`, if it has been given one.
    #[inline]
    pub fn state<T: Any>(&self) -> Option<&T> {
        let state = self.existing_companion()?.state.borrow();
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
        self.companion().state.borrow_mut().push((TypeId::of::<T>(), value));
        // SAFETY: as in `state`. If `init` itself inserted a `T`, that one is the first.
        self.state().unwrap_or(unsafe { &*address })
    }
}
