//! Times the programs in `workloads/` under the `fe` command, beside KEC Lisp's own `kec` if given.
//!
//!     cargo bench -p fe-kec --bench versus -- FE [KEC]
//!
//! The two take turns, and each figure is the median processor time of a whole process.

use std::error::Error;
use std::path::Path;
use std::process::Command;

/// Each workload and its number of runs.
const WORKLOADS: [(&str, usize); 6] =
    [("start-up", 201), ("sort", 9), ("strings", 9), ("hash", 9), ("lists", 9), ("grid", 9)];

/// The user and system time of all the children that have ended, in milliseconds.
fn children_time() -> f64 {
    // SAFETY: all zeros is a `rusage`, and the call writes to nothing else.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let milliseconds = |time: libc::timeval| time.tv_sec as f64 * 1e3 + time.tv_usec as f64 / 1e3;
    milliseconds(usage.ru_utime) + milliseconds(usage.ru_stime)
}

/// The median time of each command. They must all succeed and print the same.
fn race(commands: &mut [Command], runs: usize) -> Result<Vec<f64>, Box<dyn Error>> {
    let (mut times, mut expected) = (vec![Vec::new(); commands.len()], None);
    for _ in 0..runs {
        for (command, times) in commands.iter_mut().zip(&mut times) {
            let before = children_time();
            let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
            times.push(children_time() - before);
            if !output.status.success()
                || *expected.get_or_insert(output.stdout.clone()) != output.stdout
            {
                return Err(
                    format!("{command:?} failed, or printed something else: {output:?}").into()
                );
            }
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    Ok(times.iter().map(|times| times[runs / 2]).collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    let programs: Vec<_> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    if programs.is_empty() {
        println!("to time KEC Lisp, run: make bench-kec [REFERENCE=path/to/kec]");
        return Ok(());
    }
    // Both get the reference's arena and roots.
    let options: [&[&str]; 2] = [&["--arena", "16M", "--roots", "8192"], &["run"]];
    let mut ratios = Vec::new();
    println!("{:<10}{:>10}{:>14}{:>8}", "", "fe (ms)", "kec run (ms)", "ratio");
    for (name, runs) in WORKLOADS {
        let script =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/workloads/{name}.lsp"));
        let command = |(program, options)| {
            let mut command = Command::new(program);
            command.args(options).arg(&script);
            command
        };
        let times = race(&mut Vec::from_iter(programs.iter().zip(options).map(command)), runs)?;
        print!("{name:<10}{:>10.2}", times[0]);
        if let [ours, theirs] = times[..] {
            print!("{theirs:>14.2}{:>8.1}", theirs / ours);
            ratios.push(theirs / ours);
        }
        println!();
    }
    if !ratios.is_empty() {
        let mean = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
        let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
        println!("geometric mean of all {}: {mean:.1}, least: {least:.1}", ratios.len());
    }
    Ok(())
}
