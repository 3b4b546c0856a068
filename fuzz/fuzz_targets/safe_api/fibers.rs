//! Stackful coroutines, which can be suspended in any callback and resumed from any other.

use std::cell::Cell;
use std::ptr::NonNull;
use std::rc::Rc;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, Yielder};

use crate::world::World;

/// Ample for sanitised frames. Only the pages in use cost anything.
const STACK_BYTES: usize = 8 << 20;

type Fiber = Coroutine<(), (), ()>;

#[derive(Default)]
enum Slot {
    #[default]
    Empty,
    Running,
    Suspended(Fiber),
}

#[derive(Default)]
pub struct Fibers {
    slots: [Cell<Slot>; Self::COUNT],
    /// The yielder of the coroutine that is running, if one is and may be suspended. Libraries of
    /// green threads keep the like in a thread-local, and so let safe code suspend anywhere.
    current: Cell<Option<NonNull<Yielder<(), ()>>>>,
}

impl Fibers {
    pub const COUNT: usize = 3;

    /// Starts a coroutine of a few actions, if the slot is empty, and runs whichever is there.
    pub fn start(&self, index: usize, world: Rc<World>) {
        self.slots[index].set(match self.slots[index].take() {
            Slot::Empty => {
                let stack = DefaultStack::new(STACK_BYTES).expect("there is room for a stack");
                Slot::Suspended(Fiber::with_stack(stack, move |yielder, ()| {
                    world.fibers.current.set(Some(yielder.into()));
                    world.act();
                    world.reenter();
                }))
            }
            other => other,
        });
        self.resume(index);
    }

    pub fn suspend(&self) {
        if let Some(yielder) = self.current.get() {
            // SAFETY: a coroutine sets `current` to its own yielder, and `enter` puts back the one
            // before as soon as the coroutine stops running. So this code is running on it.
            unsafe { yielder.as_ref() }.suspend(());
            self.current.set(Some(yielder));
        }
    }

    pub fn resume(&self, index: usize) {
        self.enter(index, |fiber| _ = fiber.resume(()));
    }

    /// Unwinds a suspended coroutine, as dropping it does.
    pub fn cancel(&self, index: usize) {
        self.enter(index, Fiber::force_unwind);
    }

    /// Runs every coroutine to its end. The choices must be spent, so that none suspends again.
    pub fn finish(&self) {
        (0..Self::COUNT).for_each(|index| self.resume(index));
    }

    fn enter(&self, index: usize, run: impl FnOnce(&mut Fiber)) {
        let slot = &self.slots[index];
        slot.set(match slot.replace(Slot::Running) {
            Slot::Suspended(mut fiber) => {
                let outer = self.current.take();
                run(&mut fiber);
                self.current.set(outer);
                if fiber.done() { Slot::Empty } else { Slot::Suspended(fiber) }
            }
            other => other,
        });
    }
}
