//! Read and write callbacks, well-behaved or not.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};

use crate::bindings::{Kernel, fe_Context, fe_Object};
use crate::runner;

/// What a callback does besides moving a byte.
#[derive(Clone, Copy)]
pub enum Mischief {
    None,
    /// Raises an error once this many bytes have passed.
    RaiseAfter(c_int),
    /// Allocates at each byte, and raises as above.
    AllocateUntil(c_int),
    /// Collects at each byte.
    Collect,
}

/// The state behind a callback. It owns nothing, since errors jump across it.
pub struct Stream<'a> {
    kernel: &'a Kernel,
    text: &'a CStr,
    mischief: Mischief,
    passed: Cell<usize>,
}

impl<'a> Stream<'a> {
    pub fn new(kernel: &'a Kernel, text: &'a CStr, mischief: Mischief) -> Self {
        Self { kernel, text, mischief, passed: Cell::new(0) }
    }

    /// Reads one object from the text, and records how many bytes the kernel asked for.
    pub unsafe fn read(&self, ctx: *mut fe_Context) -> *mut fe_Object {
        unsafe extern "C" fn next(ctx: *mut fe_Context, udata: *mut c_void) -> c_char {
            // SAFETY: `udata` is the stream, and `ctx` the context that is reading.
            let (stream, index) = unsafe { Stream::advance(ctx, udata) };
            stream.text.to_bytes().get(index).map_or(0, |&byte| byte as c_char)
        }
        // SAFETY: the caller passes a context of this kernel, with the transcript begun.
        unsafe {
            let object = self.kernel.fe_read(ctx, Some(next), self.as_udata());
            runner::write(format!("took {}\n", self.passed.get()).as_bytes());
            object
        }
    }

    /// Writes `obj` into the transcript.
    pub unsafe fn write(&self, ctx: *mut fe_Context, obj: *mut fe_Object, quoted: c_int) {
        unsafe extern "C" fn put(ctx: *mut fe_Context, udata: *mut c_void, chr: c_char) {
            // SAFETY: `udata` is the stream, and `ctx` the context that is writing.
            unsafe {
                Stream::advance(ctx, udata);
                runner::transcript_char(chr);
            }
        }
        // SAFETY: as in `read`, and the caller keeps `obj` rooted.
        unsafe {
            self.kernel.fe_write(ctx, obj, Some(put), self.as_udata(), quoted);
            runner::write(b"\n");
        }
    }

    fn as_udata(&self) -> *mut c_void {
        std::ptr::from_ref(self).cast_mut().cast()
    }

    /// Does the mischief for one byte. Returns the stream and the byte's index.
    unsafe fn advance(ctx: *mut fe_Context, udata: *mut c_void) -> (&'a Self, usize) {
        // SAFETY: `udata` came from `as_udata`, and this frame owns nothing that an error could
        // leak.
        unsafe {
            let stream = &*udata.cast::<Self>();
            let (kernel, index) = (stream.kernel, stream.passed.get());
            stream.passed.set(index + 1);
            match stream.mischief {
                Mischief::RaiseAfter(limit) | Mischief::AllocateUntil(limit)
                    if index >= limit as usize =>
                {
                    kernel.fe_error(ctx, c"raised by a callback".as_ptr());
                }
                Mischief::AllocateUntil(_) => {
                    let roots = kernel.fe_savegc(ctx);
                    kernel.fe_string(ctx, c"garbage of several chunks".as_ptr());
                    kernel.fe_restoregc(ctx, roots);
                }
                Mischief::Collect => kernel.fe_collect(ctx),
                Mischief::None | Mischief::RaiseAfter(_) => {}
            }
            (stream, index)
        }
    }
}
