//! The state of one interpreter, which lives at the start of its arena.

use core::cell::Cell;

use crate::budget::Meter;
use crate::compile::Tier;
use crate::config::Config;
use crate::dialect::{Dialect, Rules};
use crate::error::{Catcher, Result};
use crate::eval::Prim;
use crate::heap::Heap;
use crate::host::{Event, Host};
use crate::object::{self, CELL_BYTES, Obj};
use crate::stack::Stack;
use crate::symbol::Symbols;

/// One interpreter.
///
/// Hosts re-enter and `longjmp` at will, so the kernel only ever holds `&Context`, and every field
/// that changes is a `Cell`.
#[repr(C, align(8))]
pub(crate) struct Context {
    pub(crate) stack: Stack,
    pub(crate) meter: Meter,
    pub(crate) rules: Rules,
    pub(crate) dialect: Dialect,
    /// The next byte of input, which the reader had to look at to end a token; or zero.
    pub(crate) lookahead: Cell<u8>,
    /// What predicates answer for true.
    pub(crate) truth: Cell<Obj>,
    pub(crate) catcher: Cell<*const Catcher<'static>>,
    pub(crate) heap: Heap,
    pub(crate) symbols: Symbols,
    pub(crate) tier: Tier,
    pub(crate) host: Host,
    #[cfg(feature = "edition-2025")]
    pub(crate) edition: crate::eval::Edition,
}

// An arena may be 512 bytes larger than `fe.c` needs, whose own context is 11 words and its roots.
// The 64 bytes come out of the 2%, of which even the smallest arena has that much.
#[cfg(not(any(feature = "alloc", feature = "edition-2025")))]
const _: () = assert!(size_of::<Context>() + 3 * CELL_BYTES <= 11 * size_of::<usize>() + 512 + 64);

impl Context {
    /// Builds a context in the `size` bytes at `arena`, if they are enough.
    ///
    /// # Safety
    ///
    /// The bytes must be writable, and left to the context for the whole of `'a`.
    pub(crate) unsafe fn open<'a>(
        arena: *mut u8,
        size: usize,
        config: &Config,
    ) -> Option<&'a Self> {
        if arena.is_null() || config.roots > Config::MAX_ROOTS {
            return None;
        }
        let padding = arena.addr().wrapping_neg() % CELL_BYTES;
        let layout = config.layout(size.checked_sub(padding)?)?;
        let rules = config.dialect.rules();
        // SAFETY: the layout's parts are aligned, disjoint and within the caller's bytes.
        let ctx = unsafe {
            let base = arena.add(padding);
            let heap = Heap::new(base.add(layout.heap), layout.heap_bytes)?;
            base.cast::<Self>().write(Self {
                stack: Stack::new(base.add(layout.stack).cast(), layout.stack_slots, config),
                meter: Meter::new(),
                rules: if config.corrected { rules.corrected() } else { rules },
                dialect: config.dialect,
                lookahead: Cell::new(0),
                truth: Cell::new(Obj::nil()),
                catcher: Cell::new(core::ptr::null()),
                symbols: Symbols::new(),
                tier: Tier::new(config.compile, &heap),
                host: Host::new(),
                #[cfg(feature = "edition-2025")]
                edition: crate::eval::Edition::new(),
                heap,
            });
            &*base.cast::<Self>()
        };
        ctx.catching(&|_, _| {}, || ctx.define_primitives()).ok()?;
        ctx.heap.set_stress(config.stress);
        Some(ctx)
    }

    fn define_primitives(&self) -> Result<()> {
        let t = self.intern(b"t")?;
        self.truth.set(if self.rules.has_booleans() { Obj::boolean(true) } else { t.obj() });
        self.set_global(t, t.obj())?;
        for (prim, name) in Prim::named(&self.rules) {
            let name = self.intern(name)?;
            self.set_global(name, self.alloc(object::Cell::prim(prim))?)?;
            name.protect();
        }
        Ok(())
    }

    /// Finalises every foreign pointer.
    pub(crate) fn close(&self) -> Result<()> {
        /// How often finalisers may answer with as many new pointers before we give up on them.
        const PATIENCE: u32 = 64;

        let mut stalls = 0;
        while self.heap.foreign_count() > 0 && stalls < PATIENCE {
            let before = self.heap.foreign_count();
            self.unwind(0);
            self.heap.release_pins();
            self.tell(Event::Closing);
            self.release_caches();
            self.symbols.forget();
            #[cfg(feature = "edition-2025")]
            self.edition.modules.forget();
            self.truth.set(Obj::nil());
            self.collect_now()?;
            stalls += u32::from(self.heap.foreign_count() >= before);
        }
        self.tell(Event::Closed);
        Ok(())
    }

    /// The object that predicates answer with.
    #[inline(always)]
    pub(crate) fn boolean(&self, value: bool) -> Obj {
        if value {
            self.truth.get()
        } else if self.rules.has_booleans() {
            Obj::boolean(false)
        } else {
            Obj::nil()
        }
    }

    /// Whether a condition with this value holds.
    #[inline(always)]
    pub(crate) fn holds(&self, value: Obj) -> bool {
        value.holds()
    }
}
