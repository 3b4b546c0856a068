//! What the kernel needs from the machine and from the C library.

pub(crate) mod c_stack;
#[cfg(feature = "capi")]
pub(crate) mod guard;
#[cfg(feature = "stdio")]
pub(crate) mod stdio;

/// Calls a C function so that a C++ exception may come out of it.
///
/// Where panics unwind, an exception aborts at a call that is declared `"C"`. Where they do not, it
/// aborts at one that is declared `"C-unwind"`, and passes the other unnoticed.
macro_rules! call_c {
    ($function:ident($($argument:expr => $type:ty),*) $(-> $result:ty)?) => {{
        #[cfg(panic = "unwind")]
        let $function = core::mem::transmute::<
            unsafe extern "C" fn($($type),*) $(-> $result)?,
            unsafe extern "C-unwind" fn($($type),*) $(-> $result)?,
        >($function);
        $function($(core::convert::identity::<$type>($argument)),*)
    }};
}
pub(crate) use call_c;

/// Writes a byte to the standard output, in a build that has one.
pub(crate) fn put_out(_byte: u8) {
    #[cfg(feature = "stdio")]
    stdio::put_out(_byte);
}

/// Writes a byte to the standard error, in a build that has one.
pub(crate) fn put_err(_byte: u8) {
    #[cfg(feature = "stdio")]
    stdio::put_err(_byte);
}

/// Ends the process, as `fe.c` does after an error that nobody takes.
pub(crate) fn exit_with_failure() -> ! {
    #[cfg(feature = "capi")]
    {
        unsafe extern "C" {
            safe fn exit(status: core::ffi::c_int) -> !;
        }
        exit(1)
    }
    #[cfg(not(feature = "capi"))]
    unreachable!("Rust calls the kernel under a catcher")
}
