//! How many times as fast we are as the reference and as Lua, from runs that take turns.

use std::fmt;
use std::process::Command;

use cpu_time::ProcessTime;

use crate::Result;
use crate::kernel::Kernel;
use crate::workload::{ARENA_BYTES, Workload};

const ROUNDS: usize = 7;

/// The interpreters to compare with, if they are installed.
const LUAS: [&[&str]; 2] = [&["lua5.4"], &["luajit", "-joff"]];

pub struct Row {
    pub workload: String,
    pub seconds: f64,
    /// Each rival's time over ours, where it has the workload.
    pub ratios: Vec<Option<f64>>,
}

pub struct Table {
    pub rivals: Vec<String>,
    pub rows: Vec<Row>,
}

/// The least CPU time that `body` takes in several runs.
pub fn fastest(rounds: usize, mut body: impl FnMut()) -> f64 {
    let time = |_| {
        let start = ProcessTime::now();
        body();
        start.elapsed().as_secs_f64()
    };
    (0..rounds).map(time).fold(f64::INFINITY, f64::min)
}

/// The time and the output of a workload's Lua twin, without the interpreter's start-up.
fn run_lua(command: &[&str], workload: &Workload) -> Result<Option<(f64, String)>> {
    const TIMED: &str = "local start = os.clock() dofile(os.getenv('WORKLOAD')) io.stderr:write(os.clock() - start)";
    let twin = workload.path.with_extension("lua");
    if !twin.exists() {
        return Ok(None);
    }
    let output = Command::new(command[0])
        .args(&command[1..])
        .args(["-e", TIMED])
        .env("WORKLOAD", twin)
        .output()?;
    Ok(Some((String::from_utf8(output.stderr)?.parse()?, String::from_utf8(output.stdout)?)))
}

/// Whether two results are the same, to within what doubles and floats differ by on the way.
fn is_close(ours: &str, theirs: &str) -> bool {
    let numbers = ours.parse::<f64>().ok().zip(theirs.trim().parse::<f64>().ok());
    numbers.is_some_and(|(ours, theirs)| (ours - theirs).abs() <= 1e-3 * theirs.abs())
}

pub fn measure(ours: &Kernel, reference: Option<&Kernel>, workloads: &[Workload]) -> Result<Table> {
    let luas: Vec<_> =
        LUAS.into_iter().filter(|lua| Command::new(lua[0]).arg("-v").output().is_ok()).collect();
    let rivals: Vec<_> = reference
        .map(|_| "fe.c".into())
        .into_iter()
        .chain(luas.iter().map(|lua| lua.join(" ")))
        .collect();
    let mut arena = vec![1; ARENA_BYTES];
    let mut rows = Vec::new();
    for workload in workloads {
        let mut run = |kernel| {
            let mut result = String::new();
            (fastest(1, || result = workload.run(kernel, &mut arena)), result)
        };
        let mut seconds = f64::INFINITY;
        let mut best = vec![None::<f64>; rivals.len()];
        for _ in 0..ROUNDS {
            let (time, result) = run(ours);
            seconds = seconds.min(time);
            let mut runs: Vec<_> = reference
                .map(&mut run)
                .map(|(time, theirs)| Some((time, theirs == result)))
                .into_iter()
                .collect();
            for lua in &luas {
                runs.push(
                    run_lua(lua, workload)?
                        .map(|(time, theirs)| (time, is_close(&result, &theirs))),
                );
            }
            for ((best, run), rival) in best.iter_mut().zip(runs).zip(&rivals) {
                if run.is_some_and(|(_, agrees)| !agrees) {
                    return Err(format!("{}: {rival} does not get {result}", workload.name).into());
                }
                *best = run.map(|(time, _)| best.map_or(time, |best| best.min(time)));
            }
        }
        let ratios = best.into_iter().map(|time| Some(time? / seconds)).collect();
        rows.push(Row { workload: workload.name.clone(), seconds, ratios });
    }
    Ok(Table { rivals, rows })
}

impl Table {
    fn geometric_mean(&self, rival: usize) -> f64 {
        let logs: Vec<_> =
            self.rows.iter().filter_map(|row| row.ratios[rival]).map(f64::ln).collect();
        (logs.iter().sum::<f64>() / logs.len() as f64).exp()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "| Workload | Ours, ms |")?;
        self.rivals.iter().try_for_each(|rival| write!(out, " Against `{rival}` |"))?;
        writeln!(out, "\n|---|{}", "--:|".repeat(self.rivals.len() + 1))?;
        for row in &self.rows {
            write!(out, "| {} | {:.1} |", row.workload, row.seconds * 1e3)?;
            for ratio in &row.ratios {
                write!(out, " {} |", ratio.map_or(String::new(), |ratio| format!("{ratio:.1}×")))?;
            }
            writeln!(out)?;
        }
        write!(out, "| **geometric mean** | |")?;
        (0..self.rivals.len())
            .try_for_each(|rival| write!(out, " **{:.1}×** |", self.geometric_mean(rival)))?;
        writeln!(out)
    }
}
