//! The Fe embeddable Lisp.

#![no_std]

#[allow(dead_code)]
mod number;
