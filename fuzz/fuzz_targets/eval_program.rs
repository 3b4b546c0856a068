//! As `eval_text`, but the input steers the harness's generator of well-formed programs.
#![no_main]

use fe_diff::generate::{self, Dice};
use fe_diff::profile::Profile;
use fe_fuzz::{Setup, compare_tiers};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (setup, choices) = Setup::split(input);
    let program = generate::program(
        &mut Dice::from_bytes(choices),
        &Profile { extras: setup.options.extras != 0, ..Profile::complete(setup.dialect) },
        "fuzzed",
    );
    compare_tiers(&setup, program.as_bytes());
});
