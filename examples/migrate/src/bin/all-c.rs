//! Stage 1: `c/main.c` and `c/tank.c`, linked with the kernel in place of `fe.c`.

#![no_main]

use fe as _;

#[link(name = "host-all-c", kind = "static")]
unsafe extern "C" {}
