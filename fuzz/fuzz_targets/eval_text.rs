//! Any bytes as a script, in a tiny arena under a budget, on the walker and on the compiler tier.
#![no_main]

use fe_fuzz::{Setup, compare_tiers};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (setup, source) = Setup::split(input);
    compare_tiers(&setup, source);
});
