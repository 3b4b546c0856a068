//! Numbers as text: what C's `strtod` reads and `%.7g` prints in the "C" locale.
//!
//! Both directions come down to one exact operation, multiplying an integer by powers of two and
//! five ([`big`]). It needs no tables and no 64-bit division, and the `f32` entry points use no
//! `f64` arithmetic, so a small target links none of those routines.

mod big;
mod binary;
mod dialect;
mod format;
mod parse;
#[cfg(all(test, target_os = "linux", target_env = "gnu"))]
mod tests;
mod text;

// Each build uses only the entry points of its own dialects.
#[allow(unused_imports)]
pub(crate) use self::{
    format::{format, format_address, format_f32, format_integer},
    parse::{parse, parse_f32},
    text::Text,
};
