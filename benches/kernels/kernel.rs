//! A C host, in Rust, for any kernel in a shared library. An error ends the process.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::ptr;

use libloading::Library;

use crate::Result;
use crate::dialect::Dialect;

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
    fe_close: fn(Ctx);
    fe_savegc: fn(Ctx) -> c_int;
    fe_restoregc: fn(Ctx, c_int);
    fe_nextarg: fn(Ctx, *mut Obj) -> Obj;
    fe_bool: fn(Ctx, c_int) -> Obj;
    fe_symbol: fn(Ctx, *const c_char) -> Obj;
    fe_cfunc: fn(Ctx, CFunc) -> Obj;
    fe_list: fn(Ctx, *mut Obj, c_int) -> Obj;
    fe_set: fn(Ctx, Obj, Obj);
    fe_tostring: fn(Ctx, Obj, *mut u8, c_int) -> c_int;
    fe_read: fn(Ctx, unsafe extern "C" fn(Ctx, *mut &[u8]) -> u8, *mut &[u8]) -> Obj;
    fe_eval: fn(Ctx, Obj) -> Obj;
}

/// `fe_number` and `fe_tonumber`, whose type depends on the dialect.
enum Numbers {
    Float(unsafe extern "C" fn(Ctx, f32) -> Obj, unsafe extern "C" fn(Ctx, Obj) -> f32),
    Double(unsafe extern "C" fn(Ctx, f64) -> Obj, unsafe extern "C" fn(Ctx, Obj) -> f64),
}

/// The size is an `int` in fe.h and a `size_t` in fex. A small one in a register serves as both.
type Open = unsafe extern "C" fn(*mut u8, usize) -> Ctx;

pub struct Kernel {
    pub path: String,
    pub dialect: Dialect,
    api: Api,
    open: Open,
    numbers: Numbers,
    set_budget: Option<unsafe extern "C" fn(Ctx, c_int)>,
    reset_count: Option<unsafe extern "C" fn(Ctx)>,
    collect: Option<unsafe extern "C" fn(Ctx)>,
    _library: Library,
}

thread_local! {
    /// The kernel of the open session, for the C functions below.
    static CURRENT: Cell<*const Kernel> = const { Cell::new(ptr::null()) };
}

/// The first of `names` that the library defines.
///
/// # Safety
/// `T` must be the type of that function.
unsafe fn function<T: Copy>(library: &Library, names: &[&str]) -> Result<T> {
    // SAFETY: the caller vouches for the type.
    let found = names.iter().find_map(|name| unsafe { library.get::<T>(name.as_bytes()) }.ok());
    Ok(*found.ok_or_else(|| format!("the library has none of {names:?}"))?)
}

unsafe extern "C" fn next_byte(_: Ctx, rest: *mut &[u8]) -> u8 {
    // SAFETY: this is the slice that was passed to `fe_read`.
    unsafe { (*rest).split_off_first().map_or(0, |&byte| byte) }
}

/// Whether `name` means anything in a new context.
fn is_predefined(api: &Api, open: Open, name: &str) -> bool {
    let (mut arena, mut rest, mut text) = (vec![0; 1 << 20], name.as_bytes(), [0; 8]);
    // SAFETY: the arena outlives the context, and the buffer has the size given.
    unsafe {
        let ctx = open(arena.as_mut_ptr(), arena.len());
        let value = (api.fe_eval)(ctx, (api.fe_read)(ctx, next_byte, &raw mut rest));
        (api.fe_tostring)(ctx, value, text.as_mut_ptr(), text.len() as c_int);
        (api.fe_close)(ctx);
    }
    !text.starts_with(b"nil")
}

impl Kernel {
    pub fn load(path: &str) -> Result<Self> {
        // SAFETY: the user names a Fe kernel, whose functions have these signatures in its dialect.
        unsafe {
            let library = Library::new(
                std::fs::canonicalize(path).map_err(|error| format!("{path}: {error}"))?,
            )?;
            let api = Api::find(&library)?;
            let open = function(&library, &["fe_open_2025", "fe_open"])?;
            let dialect = Dialect::recognise(|name| is_predefined(&api, open, name));
            // In fex it is `fe_make_number` that keeps small integers unboxed.
            let make = ["fe_number_2025", "fe_make_number", "fe_number"];
            let take = ["fe_tonumber_2025", "fe_tonumber"];
            let numbers = if dialect == Dialect::Edition2025 {
                Numbers::Double(function(&library, &make)?, function(&library, &take)?)
            } else {
                Numbers::Float(function(&library, &make)?, function(&library, &take)?)
            };
            Ok(Self {
                path: path.into(),
                dialect,
                api,
                open,
                numbers,
                set_budget: library.get(b"fe_set_instr_budget").ok().map(|it| *it),
                reset_count: library.get(b"fe_reset_instr_count").ok().map(|it| *it),
                collect: library.get(b"fe_collect").ok().map(|it| *it),
                _library: library,
            })
        }
    }

    /// # Safety
    /// `ctx` must be an open context of this kernel.
    unsafe fn number(&self, ctx: Ctx, value: i32) -> Obj {
        // SAFETY: the caller vouches for the context.
        unsafe {
            match self.numbers {
                Numbers::Float(make, _) => make(ctx, value as f32),
                Numbers::Double(make, _) => make(ctx, value.into()),
            }
        }
    }

    /// Takes the next argument as a whole number.
    ///
    /// # Safety
    /// `ctx` must be an open context of this kernel, and `args` a live list in it.
    unsafe fn next_number(&self, ctx: Ctx, args: &mut Obj) -> i32 {
        // SAFETY: the caller vouches for the context and the list.
        unsafe {
            let argument = (self.api.fe_nextarg)(ctx, args);
            match self.numbers {
                Numbers::Float(_, take) => take(ctx, argument) as i32,
                Numbers::Double(_, take) => take(ctx, argument) as i32,
            }
        }
    }

    /// Opens a context with the functions `mod` and `dispatch`. One may be open at a time.
    pub fn open<'a>(&'a self, arena: &'a mut [u8]) -> Session<'a> {
        CURRENT.set(self);
        let api = &self.api;
        // SAFETY: the session borrows the arena, and symbols are never collected.
        unsafe {
            let ctx = (self.open)(arena.as_mut_ptr(), arena.len());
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
        let (api, ctx, mut rest) = (&self.kernel.api, self.ctx, source.as_bytes());
        // SAFETY: the context is open, and each form is rooted while it runs.
        unsafe {
            let roots = (api.fe_savegc)(ctx);
            while let Some(form) = ptr::NonNull::new((api.fe_read)(ctx, next_byte, &raw mut rest)) {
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
        let kernel = &*CURRENT.get();
        let mut next = || kernel.next_number(ctx, &mut args);
        kernel.number(ctx, next().checked_rem(next()).unwrap_or(0))
    }
}

/// `(dispatch handler n)`: n events, each a call from C under a budget, as firmware makes them.
unsafe extern "C" fn dispatch(ctx: Ctx, mut args: Obj) -> Obj {
    // SAFETY: as for `modulo`.
    unsafe {
        let kernel @ Kernel { api, set_budget, reset_count, .. } = &*CURRENT.get();
        let handler = (api.fe_nextarg)(ctx, &raw mut args);
        let events = kernel.next_number(ctx, &mut args);
        let roots = (api.fe_savegc)(ctx);
        set_budget.inspect(|set| set(ctx, 100_000));
        for event in 0..events {
            let mut call = [handler, kernel.number(ctx, event % 101)];
            reset_count.inspect(|reset| reset(ctx));
            (api.fe_eval)(ctx, (api.fe_list)(ctx, call.as_mut_ptr(), 2));
            (api.fe_restoregc)(ctx, roots);
        }
        set_budget.inspect(|set| set(ctx, 0));
        (api.fe_bool)(ctx, 0)
    }
}
