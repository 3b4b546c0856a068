//! The least that a mixed host's library can be: the kernel, with its C functions exported.

extern crate fe;
