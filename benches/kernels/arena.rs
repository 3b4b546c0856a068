//! The smallest arena in which each workload runs, found by bisection.
//!
//! Running out of memory ends the process, so each trial has its own.

use std::env;
use std::path::Path;
use std::process::Command;

use crate::Result;
use crate::kernel::Kernel;
use crate::workload::{ARENA_BYTES, Workload};

const TRIAL: &str = "--arena-trial";
const PRECISION: usize = 256;

/// Runs a trial, if that is what this process was started for.
pub fn trial() -> Option<Result<()>> {
    let args: Vec<_> = env::args().collect();
    let [_, flag, library, workload, bytes] = &args[..] else { return None };
    (flag == TRIAL).then(|| {
        let kernel = Kernel::load(library)?;
        let mut workload = Workload::read(Path::new(workload), kernel.dialect)?;
        workload.repeat = 1;
        print!("{}", workload.run(&kernel, &mut vec![0; bytes.parse()?]));
        Ok(())
    })
}

/// The workload's result in an arena of `bytes`, if it runs there.
pub fn result_in(kernel: &Kernel, workload: &Workload, bytes: usize) -> Result<Option<Vec<u8>>> {
    let mut command = Command::new(env::current_exe()?);
    let output =
        command.args([TRIAL, &kernel.path]).arg(&workload.path).arg(bytes.to_string()).output()?;
    Ok(output.status.success().then_some(output.stdout))
}

fn smallest(kernel: &Kernel, workload: &Workload) -> Result<usize> {
    let expected = result_in(kernel, workload, ARENA_BYTES)?
        .ok_or("a workload does not fit the usual arena")?;
    // No kernel opens in 2 KB, and fe.c does not check.
    let (mut fails, mut fits) = (2048 / PRECISION, ARENA_BYTES / PRECISION);
    while fits - fails > 1 {
        let middle = fails.midpoint(fits);
        let fitted = result_in(kernel, workload, middle * PRECISION)?.as_ref() == Some(&expected);
        *if fitted { &mut fits } else { &mut fails } = middle;
    }
    Ok(fits * PRECISION)
}

pub fn report(kernels: &[&Kernel], workloads: &[Workload]) -> Result<()> {
    let beside = kernels.len() > 1;
    println!("| Workload | Ours, bytes |{}", if beside { " `fe.c`, bytes | Ratio |" } else { "" });
    println!("|---|--:|{}", if beside { "--:|--:|" } else { "" });
    for workload in workloads {
        let sizes =
            kernels.iter().map(|kernel| smallest(kernel, workload)).collect::<Result<Vec<_>>>()?;
        print!("| {} | {} |", workload.name, sizes[0]);
        if let [ours, theirs] = sizes[..] {
            print!(" {theirs} | {:.2} |", ours as f64 / theirs as f64);
        }
        println!();
    }
    println!();
    Ok(())
}
