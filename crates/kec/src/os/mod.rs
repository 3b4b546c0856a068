//! Files and folders by name, and clocks.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

pub(crate) use system::*;

/// What a file is opened for. One that is to be written is created if need be.
#[derive(Clone, Copy)]
pub(crate) enum Mode {
    Read,
    Replace,
    Append,
}
