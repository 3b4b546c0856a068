//! Stage 3: `c/main.c` has followed, and nothing is unsafe.

#![forbid(unsafe_code)]

use std::process::ExitCode;

use fe::{Options, Result, Source};

fn run(script: &Source) -> Result<()> {
    let fe = Options::new().open(64 * 1024)?;
    fe.register("clamp", |x: f32, low: f32, high: f32| x.min(high).max(low))?;
    fe_migrate::bind_tanks(&fe)?;
    fe.set_budget(10_000);

    fe.load::<()>(script)?;
    for tick in 1..=5 {
        fe.reset_steps();
        if let Err(error) = fe.call::<()>("on-tick", (tick,)) {
            println!("error: {error}");
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let Some(Ok(script)) = std::env::args_os().nth(1).map(Source::from_file) else {
        eprintln!("expected the name of a script that can be read");
        return ExitCode::from(2);
    };
    run(&script)
        .inspect_err(|error| println!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
