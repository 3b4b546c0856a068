//! Any bytes through the reader, in a tiny arena. What is read must print, and read back the same.
#![no_main]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::slice;

use fe_diff::bindings::fe_Context;
use fe_diff::profile::Dialect;
use fe_fuzz::{KERNEL, Setup};

/// One form on its way from source to printed text. An error leaves the text unfinished.
struct Echo<'a> {
    source: slice::Iter<'a, u8>,
    printed: Vec<u8>,
}

impl Echo<'_> {
    /// The next form as printed, which is empty at the end of the source; or an error's message.
    fn next(&mut self, ctx: *mut fe_Context) -> Result<Vec<u8>, String> {
        unsafe extern "C" fn get(_: *mut fe_Context, udata: *mut c_void) -> c_char {
            // SAFETY: `udata` is the `Echo`, which nothing else borrows meanwhile.
            unsafe { (*udata.cast::<Echo>()).source.next().map_or(0, |&byte| byte as c_char) }
        }
        unsafe extern "C" fn put(_: *mut fe_Context, udata: *mut c_void, chr: c_char) {
            // SAFETY: as in `get`.
            unsafe { (*udata.cast::<Echo>()).printed.push(chr as u8) }
        }
        unsafe extern "C" fn echo(ctx: *mut fe_Context, udata: *mut c_void) {
            // SAFETY: the context is open, and the form is rooted by being read.
            unsafe {
                let form = KERNEL.fe_read(ctx, Some(get), udata);
                if !form.is_null() {
                    KERNEL.fe_write(ctx, form, Some(put), udata, 1);
                }
            }
        }
        let mut message = [0; 64];
        // SAFETY: the context is open, `self` outlives the call, and the message is terminated.
        unsafe {
            let roots = KERNEL.fe_savegc(ctx);
            let (udata, size) = ((&raw mut *self).cast(), message.len() as c_int);
            let failed = KERNEL.fe_protect(ctx, Some(echo), udata, message.as_mut_ptr(), size) != 0;
            KERNEL.fe_restoregc(ctx, roots);
            let printed = std::mem::take(&mut self.printed);
            if failed {
                Err(CStr::from_ptr(message.as_ptr()).to_string_lossy().into_owned())
            } else {
                Ok(printed)
            }
        }
    }
}

/// Reads all of `source` in a new context, carrying on after errors.
fn echo_all(setup: &Setup, source: &[u8]) -> Vec<Result<Vec<u8>, String>> {
    let mut forms = Vec::new();
    setup.run(setup.mode, |ctx| {
        let mut echo = Echo { source: source.iter(), printed: Vec::new() };
        loop {
            match echo.next(ctx) {
                Ok(printed) if printed.is_empty() => break,
                form => forms.push(form),
            }
            assert!(forms.len() <= source.len(), "the reader gets no further");
        }
        // SAFETY: the context is open.
        unsafe { KERNEL.fe_close(ctx) }
    });
    forms
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut setup, source) = Setup::split(input);
    // Uncorrected, a string's backslashes need not survive printing.
    setup.options.corrected |= c_int::from(source.contains(&b'\\'));
    let mut printed: Vec<Vec<u8>> = echo_all(&setup, source).into_iter().flatten().collect();
    // The symbol `.` can be quoted, but cannot be written as an item of a list.
    printed.retain(|form| !form.windows(3).any(|bytes| bytes == b" .)"));
    // Seven digits can round a double to a whole number, which reads back as an integer; and a float
    // to a power of ten, which reads back as a float that prints as 9.999999 times the power below.
    let has_power = |form: &Vec<u8>| form.windows(3).any(|bytes| matches!(bytes, b"1e-" | b"1e+"));
    if setup.dialect == Dialect::Fe2025 || printed.iter().any(has_power) {
        printed =
            echo_all(&setup, &printed.join(&b' ')).into_iter().map_while(Result::ok).collect();
    }
    for (first, second) in printed.iter().zip(echo_all(&setup, &printed.join(&b' '))) {
        match second {
            Ok(second) => {
                assert_eq!(first.escape_ascii().to_string(), second.escape_ascii().to_string())
            }
            Err(message) if message == "out of memory" || message == "gc stack overflow" => break,
            Err(message) => panic!("{} does not read back: {message}", first.escape_ascii()),
        }
    }
});
