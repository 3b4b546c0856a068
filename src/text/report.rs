//! The report of an error that nobody takes.

use core::ffi::CStr;

use super::write_bounded;
use crate::object::Obj;
use crate::platform;
use crate::runtime::{Output, Runtime};

/// The most that is shown of a form.
const WIDTH: usize = 63;

#[cold]
pub(crate) fn report(rt: &Runtime, message: &CStr, calls: Obj) {
    let put = |bytes: &[u8]| put(rt, bytes);
    put(b"error: ");
    put(message.to_bytes());
    put(b"\n");
    for form in calls.elements() {
        let mut len = 0;
        put(b"=> ");
        write_bounded(rt, form, false, &mut |byte| {
            put(&[byte]);
            len += 1;
            len < WIDTH
        });
        put(b"\n");
    }
}

#[inline(never)]
fn put(rt: &Runtime, bytes: &[u8]) {
    let Output { report, udata, .. } = rt.host.output.get();
    for &byte in bytes {
        match report {
            // SAFETY: the host gave the two together.
            Some(report) => unsafe { rt.send(report, udata, byte) },
            None => platform::put_err(byte),
        }
    }
}
