//! The `fe-diff` command, which `make diff` and `make test` run.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::{Args, Parser};
use fe_diff::arenas::{Scale, Survey};
use fe_diff::case::{self, Case, Kind};
use fe_diff::judge::{Comparison, Judge};
use fe_diff::profile::{Dialect, Profile};
use fe_diff::side::Side;
use fe_diff::transcript::Verdict;
use fe_diff::worker::{self, Mode};
use fe_diff::{generate, recording};

/// The seconds after which a case counts as hung, by default.
const TIMEOUT: u64 = 10;

/// Compares our Fe kernel with a reference. Exits with 1 at a difference, and 2 on any other
/// failure.
#[derive(Parser)]
enum Command {
    /// Run our cases, your scripts and random input on a reference and on our library
    Compare(Compare),
    /// Check our library against the transcripts recorded from the pinned references
    Replay {
        /// The dialect to check
        dialect: Dialect,
        #[command(flatten)]
        ours: Ours,
        /// The most random programs to check by digest [default: all]
        #[arg(long)]
        programs: Option<usize>,
    },
    /// Compare our library in some --mode with its own walker, on random programs
    Tiers {
        /// The dialect to check
        dialect: Dialect,
        #[command(flatten)]
        ours: Ours,
        #[command(flatten)]
        random: Random,
    },
    /// Record the transcripts again, from a pinned reference
    Record {
        /// The reference, as a shared library
        reference: PathBuf,
    },
    /// Print random programs, as a case file for the stand-alone runner
    Generate {
        /// The dialect, whose pinned reference the programs will suit
        dialect: Dialect,
        #[command(flatten)]
        random: Random,
    },
    #[command(hide = true)]
    Worker { library: PathBuf, mode: Mode, hidden: Vec<String> },
}

#[derive(Args)]
struct Compare {
    /// The reference, as a shared library
    reference: PathBuf,
    /// Scripts of your own, or sequences of API calls (*.calls)
    scripts: Vec<PathBuf>,
    #[command(flatten)]
    ours: Ours,
    #[command(flatten)]
    random: Random,
    /// The number of random API-call sequences [default: a tenth of the programs]
    #[arg(long)]
    sequences: Option<u64>,
    /// The number of random programs whose least arenas are compared [default: a hundredth of the
    /// programs]
    #[arg(long)]
    arenas: Option<u64>,
    /// Compare the least arenas of your scripts too, which runs each about 30 times
    #[arg(long)]
    script_arenas: bool,
    /// Leave out the harness's own case files
    #[arg(long)]
    no_cases: bool,
    /// The seconds of processor time after which one side of a case counts as hung
    #[arg(long, default_value_t = TIMEOUT, value_parser = clap::value_parser!(u64).range(1..1_000_000))]
    timeout: u64,
}

#[derive(Args)]
struct Ours {
    /// The directory that holds our libraries, and receives a shrunk case
    #[arg(long, default_value = "build")]
    build: PathBuf,
    /// Our library [default: the one for the dialect in the build directory]
    #[arg(long)]
    library: Option<PathBuf>,
    /// How our side opens its contexts
    #[arg(long, default_value = "plain")]
    mode: Mode,
}

#[derive(Args)]
struct Random {
    /// The seed of the random input
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The number of random programs
    #[arg(long, default_value_t = 10_000)]
    programs: u64,
}

fn main() -> ExitCode {
    // SAFETY: this restores the default action, so that a closed pipe ends the process quietly.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
    match run(Command::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("fe-diff: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether the two sides agreed.
fn run(command: Command) -> Result<bool> {
    match command {
        Command::Compare(options) => return options.run(),
        Command::Replay { dialect, ours, programs } => {
            let count = recording::replay(
                &mut ours.start(&Profile::pinned(dialect))?,
                programs.unwrap_or(usize::MAX),
            )?;
            let (dialect, mode) = (dialect.name(), ours.mode.name());
            println!(
                "{dialect}, {mode}: no live reference; {count} cases match the transcripts recorded from the pinned one"
            );
        }
        Command::Tiers { dialect, ours, random: Random { seed, programs } } => {
            let profile = Profile::complete(dialect);
            let reference = Side::start(&ours.path(dialect), Mode::Walker, &[])?;
            let mut judge = Judge { ours: ours.start(&profile)?, reference };
            let group = format!("{}, {} against the walker", dialect.name(), ours.mode.name());
            let cases =
                (0..programs).map(|index| generate::case(Kind::Script, &profile, seed, index));
            return ours.check(&mut judge, &group, cases, Duration::from_secs(TIMEOUT));
        }
        Command::Record { reference } => {
            recording::record(&mut Side::start(&reference, Mode::Plain, &[])?)?
        }
        Command::Generate { dialect, random } => {
            let profile = Profile::pinned(dialect);
            for index in 0..random.programs {
                io::stdout()
                    .write_all(&generate::case(Kind::Script, &profile, random.seed, index).text)?;
            }
        }
        Command::Worker { library, mode, hidden } => worker::serve(&library, mode, &hidden)?,
    }
    Ok(true)
}

impl Ours {
    fn path(&self, dialect: Dialect) -> PathBuf {
        let name = match dialect {
            Dialect::Fe => "libfe",
            Dialect::Kec => "libfe-kec",
            Dialect::Fe2025 => "libfe-2025",
        };
        self.library.clone().unwrap_or_else(|| {
            self.build.join(name).with_extension(std::env::consts::DLL_EXTENSION)
        })
    }

    /// Starts our side, held to the reference's `profile`.
    fn start(&self, profile: &Profile) -> Result<Side> {
        let path = self.path(profile.dialect);
        let side = Side::start(&path, self.mode, &profile.missing)?;
        let Profile { dialect, missing } = side.profile();
        ensure!(
            *dialect == profile.dialect,
            "{} speaks {}, not {}",
            path.display(),
            dialect.name(),
            profile.dialect.name()
        );
        ensure!(
            *missing == profile.missing,
            "{} lacks functions that the reference has",
            path.display()
        );
        Ok(side)
    }

    /// Compares a group of cases, and prints its summary or its first difference.
    fn check(
        &self,
        judge: &mut Judge,
        group: &str,
        cases: impl Iterator<Item = Case>,
        timeout: Duration,
    ) -> Result<bool> {
        let mut same = 0;
        let mut cut_short = BTreeMap::<String, (usize, String)>::new();
        let mut last = None;
        for case in cases {
            let comparison = judge.compare(&case, timeout)?;
            match &comparison.verdict {
                Verdict::Same => same += 1,
                Verdict::Incomparable(reason) => {
                    cut_short.entry(reason.clone()).or_insert((0, case.name())).0 += 1
                }
                Verdict::Different(_) => {
                    println!("{group}: DIFFERENCE {}", case.name());
                    let (case, comparison) = judge.shrink(&case, comparison, timeout)?;
                    report(&case, &comparison, &self.build);
                    return Ok(false);
                }
            }
            last = Some(comparison);
        }
        let Some(last) = last else { return Ok(true) };
        println!("{group}: {same} identical");
        for (reason, (count, first)) in &cut_short {
            let example =
                if first.is_empty() { String::new() } else { format!(" (first: {first})") };
            println!("  {count} identical until the reference {reason}{example}");
        }
        // A script that stops at its host's first function agrees on both sides, and shows little.
        let errors: Vec<_> = last.expected.lines().filter(|line| line.starts_with(b"! ")).collect();
        if let (1, Some(first)) = (same, errors.first()) {
            print!(
                "  errors on both sides: {}; the first: {}",
                errors.len(),
                String::from_utf8_lossy(&first[2..])
            );
        }
        Ok(true)
    }
}

impl Compare {
    fn run(&self) -> Result<bool> {
        let scripts =
            self.scripts.iter().map(|path| Case::from_file(path)).collect::<Result<Vec<_>>>()?;
        let reference = Side::start(&self.reference, Mode::Plain, &[])?;
        let profile = reference.profile().clone();
        ensure!(
            profile.dialect != Dialect::Fe2025,
            "the 2025 edition has no reference; see `tiers`"
        );
        let mut judge = Judge { ours: self.ours.start(&profile)?, reference };
        let (dialect, functions) = (profile.dialect.name(), profile.function_count());
        println!(
            "reference: {} (dialect {dialect}, {functions} of 49 functions)",
            self.reference.display()
        );
        println!("ours: {} ({})", self.ours.path(profile.dialect).display(), self.ours.mode.name());

        let mut groups: Vec<(String, Box<dyn Iterator<Item = Case>>)> = Vec::new();
        for (path, script) in self.scripts.iter().zip(scripts.clone()) {
            groups.push((path.display().to_string(), Box::new([script].into_iter())));
        }
        if !self.no_cases {
            let files = case::own_files(&profile)?;
            let cases = files
                .iter()
                .map(|file| Case::all_in(file, profile.dialect))
                .collect::<Result<Vec<_>>>()?;
            groups.push(("own cases".into(), Box::new(cases.into_iter().flatten())));
        }
        let Random { seed, programs } = self.random;
        let sequences = self.sequences.unwrap_or(programs / 10);
        for (name, kind, count) in
            [("random programs", Kind::Script, programs), ("API sequences", Kind::Calls, sequences)]
        {
            let profile = &profile;
            groups.push((
                name.into(),
                Box::new((0..count).map(move |index| generate::case(kind, profile, seed, index))),
            ));
        }
        for (name, cases) in groups {
            if !self.ours.check(&mut judge, &name, cases, Duration::from_secs(self.timeout))? {
                return Ok(false);
            }
        }
        let scripts =
            scripts.into_iter().filter(|case| self.script_arenas && case.kind == Kind::Script);
        let random = (0..self.arenas.unwrap_or(programs / 100))
            .map(|index| generate::arena_case(&profile, seed, index));
        if !self.check_arenas(&mut judge, scripts.chain(random).collect())? {
            return Ok(false);
        }
        println!("no difference");
        Ok(true)
    }

    /// Compares least arenas, and prints the worst excess.
    fn check_arenas(&self, judge: &mut Judge, cases: Vec<Case>) -> Result<bool> {
        if cases.is_empty() {
            return Ok(true);
        }
        let mut scale = Scale::new(judge, Duration::from_secs(self.timeout))?;
        let mut survey = Survey::default();
        for case in cases {
            survey.add(scale.weigh(&case)?, case);
        }
        print!("least arenas: {survey}");
        let Some((case, fault)) = survey.fault() else { return Ok(true) };
        println!("least arenas: DIFFERENCE {}", case.name());
        println!("\n{}\n\n{fault}", String::from_utf8_lossy(&case.text).trim());
        if let Some(path) = save(case, "arena", &self.ours.build) {
            println!(
                "The input is in {}; give it as a script, with --script-arenas.",
                path.display()
            );
        }
        Ok(false)
    }
}

fn report(case: &Case, comparison: &Comparison, directory: &Path) {
    println!("\n{}\n\n{comparison}", String::from_utf8_lossy(&case.text).trim());
    if let Some(path) = save(case, "shrunk", directory) {
        println!("The shrunk input is in {}; give it as a script to run it again.", path.display());
    }
}

/// Writes `case` to a file called `name`, or says why it cannot.
fn save(case: &Case, name: &str, directory: &Path) -> Option<PathBuf> {
    let path = directory.join(name).with_extension(case.kind.extension());
    fs::create_dir_all(directory)
        .and_then(|()| fs::write(&path, &case.text))
        .inspect_err(|error| {
            println!("The input could not be saved in {}: {error}", path.display())
        })
        .is_ok()
        .then_some(path)
}
