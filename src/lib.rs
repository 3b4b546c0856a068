//! The Fe embeddable Lisp.

#![no_std]
