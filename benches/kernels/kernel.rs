//! A C host, in Rust, for any kernel in a shared library. An error ends the process.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::ptr;

use libloading::Library;

use crate::Result;

type Ctx = *mut c_void;
pub type Obj = *mut c_void;
type CFunc = unsafe extern "C" fn(Ctx, Obj) -> Obj;

macro_rules! api {
    ($($name:ident: fn($($arg:ty),*) $(-> $ret:ty)?;)*) => {
        struct Api {
            $($name: unsafe extern "C" fn($($arg),*) $(-> $ret)?,)*
        }

        impl Api {
            fn find(library: &Library) -> Result<Self> {
                // SAFETY: these are the signatures of fe.h.
                Ok(Self { $($name: unsafe { *library.get(stringify!($name).as_bytes())? },)* })
            }
        }
    };
}

api! {
    fe_open: fn(*mut u8, c_int) -> Ctx;
    fe_close: fn(Ctx);
    fe_savegc: fn(Ctx) -> c_int;
    fe_restoregc: fn(Ctx, c_int);
    fe_nextarg: fn(Ctx, *mut Obj) -> Obj;
    fe_bool: fn(Ctx, c_int) -> Obj;
    fe_number: fn(Ctx, f32) -> Obj;
    fe_tonumber: fn(Ctx, Obj) -> f32;
    fe_symbol: fn(Ctx, *const c_char) -> Obj;
    fe_cfunc: fn(Ctx, CFunc) -> Obj;
    fe_list: fn(Ctx, *mut Obj, c_int) -> Obj;
    fe_set: fn(Ctx, Obj, Obj);
    fe_tostring: fn(Ctx, Obj, *mut u8, c_int) -> c_int;
    fe_read: fn(Ctx, unsafe extern "C" fn(Ctx, *mut &[u8]) -> u8, *mut &[u8]) -> Obj;
    fe_eval: fn(Ctx, Obj) -> Obj;
}

pub struct Kernel {
    pub path: String,
    /// Whether assignment is `set`.
    pub uses_set: bool,
    api: Api,
    set_budget: Option<unsafe extern "C" fn(Ctx, c_int)>,
    reset_count: Option<unsafe extern "C" fn(Ctx)>,
    collect: Option<unsafe extern "C" fn(Ctx)>,
    _library: Library,
}

thread_local! {
    /// The kernel of the open session, for the C functions below.
    static CURRENT: Cell<*const Kernel> = const { Cell::new(ptr::null()) };
}

impl Kernel {
    pub fn load(path: &str) -> Result<Self> {
        // SAFETY: the user names a Fe kernel, whose optional functions have these signatures.
        let mut kernel = unsafe {
            let library = Library::new(
                std::fs::canonicalize(path).map_err(|error| format!("{path}: {error}"))?,
            )?;
            Self {
                path: path.into(),
                uses_set: false,
                api: Api::find(&library)?,
                set_budget: library.get(b"fe_set_instr_budget").ok().map(|it| *it),
                reset_count: library.get(b"fe_reset_instr_count").ok().map(|it| *it),
                collect: library.get(b"fe_collect").ok().map(|it| *it),
                _library: library,
            }
        };
        let set = kernel.open(&mut vec![0; 1 << 20]).show(c"set", 8);
        kernel.uses_set = set != "nil";
        Ok(kernel)
    }

    /// Opens a context with the functions `mod` and `dispatch`. One may be open at a time.
    pub fn open<'a>(&'a self, arena: &'a mut [u8]) -> Session<'a> {
        CURRENT.set(self);
        let api = &self.api;
        // SAFETY: the session borrows the arena, and symbols are never collected.
        unsafe {
            let ctx = (api.fe_open)(arena.as_mut_ptr(), arena.len() as c_int);
            assert!(!ctx.is_null(), "the arena is too small to open");
            let roots = (api.fe_savegc)(ctx);
            for (name, function) in [(c"mod", modulo as CFunc), (c"dispatch", dispatch)] {
                (api.fe_set)(
                    ctx,
                    (api.fe_symbol)(ctx, name.as_ptr()),
                    (api.fe_cfunc)(ctx, function),
                );
            }
            (api.fe_restoregc)(ctx, roots);
            Session { kernel: self, ctx, arena: PhantomData }
        }
    }
}

pub struct Session<'a> {
    kernel: &'a Kernel,
    ctx: Ctx,
    arena: PhantomData<&'a mut [u8]>,
}

impl Session<'_> {
    /// Reads and evaluates each form of `source`.
    pub fn exec(&self, source: &str) {
        unsafe extern "C" fn next(_: Ctx, rest: *mut &[u8]) -> u8 {
            // SAFETY: this is the slice that `exec` passed.
            unsafe { (*rest).split_off_first().map_or(0, |&byte| byte) }
        }
        let (api, ctx, mut rest) = (&self.kernel.api, self.ctx, source.as_bytes());
        // SAFETY: the context is open, and each form is rooted while it runs.
        unsafe {
            let roots = (api.fe_savegc)(ctx);
            while let Some(form) = ptr::NonNull::new((api.fe_read)(ctx, next, &raw mut rest)) {
                (api.fe_eval)(ctx, form.as_ptr());
                (api.fe_restoregc)(ctx, roots);
            }
        }
    }

    /// The text of a global's value, up to `limit` bytes.
    pub fn show(&self, name: &CStr, limit: usize) -> String {
        let (api, ctx, mut text) = (&self.kernel.api, self.ctx, vec![0; limit + 1]);
        // SAFETY: the context is open, and the buffer has the size given.
        let len = unsafe {
            let value = (api.fe_eval)(ctx, (api.fe_symbol)(ctx, name.as_ptr()));
            (api.fe_tostring)(ctx, value, text.as_mut_ptr(), text.len() as c_int)
        };
        String::from_utf8_lossy(&text[..len as usize]).into_owned()
    }

    pub fn collect(&self) {
        // SAFETY: the context is open.
        unsafe { self.kernel.collect.expect("the kernel has fe_collect")(self.ctx) }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        // SAFETY: the context is open.
        unsafe { (self.kernel.api.fe_close)(self.ctx) }
    }
}

/// `(mod a b)`
unsafe extern "C" fn modulo(ctx: Ctx, mut args: Obj) -> Obj {
    // SAFETY: the current kernel is calling, with its context and a rooted list.
    unsafe {
        let api = &(*CURRENT.get()).api;
        let mut next = || (api.fe_tonumber)(ctx, (api.fe_nextarg)(ctx, &raw mut args)) as i32;
        (api.fe_number)(ctx, next().checked_rem(next()).unwrap_or(0) as f32)
    }
}

/// `(dispatch handler n)`: n events, each a call from C under a budget, as firmware makes them.
unsafe extern "C" fn dispatch(ctx: Ctx, mut args: Obj) -> Obj {
    // SAFETY: as for `modulo`.
    unsafe {
        let Kernel { api, set_budget, reset_count, .. } = &*CURRENT.get();
        let handler = (api.fe_nextarg)(ctx, &raw mut args);
        let events = (api.fe_tonumber)(ctx, (api.fe_nextarg)(ctx, &raw mut args)) as u32;
        let roots = (api.fe_savegc)(ctx);
        set_budget.inspect(|set| set(ctx, 100_000));
        for event in 0..events {
            let mut call = [handler, (api.fe_number)(ctx, (event % 101) as f32)];
            reset_count.inspect(|reset| reset(ctx));
            (api.fe_eval)(ctx, (api.fe_list)(ctx, call.as_mut_ptr(), 2));
            (api.fe_restoregc)(ctx, roots);
        }
        set_budget.inspect(|set| set(ctx, 0));
        (api.fe_bool)(ctx, 0)
    }
}
