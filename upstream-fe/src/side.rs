//! One side of a comparison: a kernel in a worker process, restarted whenever it dies.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail};

use crate::case::Case;
use crate::profile::{Dialect, Profile};
use crate::transcript::{Ending, Transcript};
use crate::worker::{Arena, END, Mode, TIMEOUT_SIGNAL};

/// The most output that one case may give before it is stopped.
const OUTPUT_LIMIT: usize = 8 << 20;

/// A kernel that can be given cases.
pub struct Side {
    library: PathBuf,
    mode: Mode,
    profile: Profile,
    worker: Option<Worker>,
}

impl Side {
    /// Loads `library`, which is to be used as if it lacked the `hidden` functions.
    ///
    /// The worker is this same program, run with the arguments `worker LIBRARY MODE HIDDEN...`.
    pub fn start(library: &Path, mode: Mode, hidden: &[String]) -> Result<Self> {
        // An absolute path keeps the loader from searching the system's directories.
        let library =
            library.canonicalize().with_context(|| format!("cannot find {}", library.display()))?;
        let (worker, profile) = Worker::spawn(&library, mode, hidden)?;
        Ok(Self { library, mode, profile, worker: Some(worker) })
    }

    /// The kernel's dialect and usable functions.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// Runs `case` with `room` bytes of arena beyond the kernel's minimum.
    pub fn run(&mut self, case: &Case, room: usize, timeout: Duration) -> Result<Transcript> {
        self.run_in(case, Arena::Room(room), timeout)
    }

    /// Runs `case` in an arena of the given size.
    pub fn run_in(&mut self, case: &Case, arena: Arena, timeout: Duration) -> Result<Transcript> {
        let mut worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::spawn(&self.library, self.mode, &self.profile.missing)?.0,
        };
        let header = format!(
            "{} {arena} {} {}\n",
            case.kind.extension(),
            timeout.as_millis(),
            case.text.len()
        );
        worker
            .0
            .stdin
            .as_mut()
            .expect("stdin is piped")
            .write_all(&[header.as_bytes(), &case.text].concat())?;
        let (output, ending) = worker.receive()?;
        self.worker = (ending == Ending::Finished).then_some(worker);
        Ok(Transcript::new(&output, ending))
    }
}

struct Worker(Child);

impl Worker {
    fn spawn(library: &Path, mode: Mode, hidden: &[String]) -> Result<(Self, Profile)> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("worker").arg(library).arg(mode.name()).args(hidden);
        let mut worker = Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let (greeting, ending) = worker.receive()?;
        let greeting = String::from_utf8_lossy(&greeting);
        let (first, rest) = greeting.split_once(' ').unwrap_or_default();
        match Dialect::ALL.into_iter().find(|dialect| dialect.name() == first) {
            Some(dialect) => Ok((
                worker,
                Profile { dialect, missing: rest.split_whitespace().map(String::from).collect() },
            )),
            None if ending == Ending::Finished => {
                bail!("{} is not a usable Fe kernel: {rest}", library.display())
            }
            None => bail!("{} {ending} while opening a context", library.display()),
        }
    }

    fn receive(&mut self) -> Result<(Vec<u8>, Ending)> {
        let mut output = Vec::new();
        let mut chunk = [0; 1 << 14];
        while output.len() < OUTPUT_LIMIT {
            let length = self.0.stdout.as_mut().expect("stdout is piped").read(&mut chunk)?;
            if length == 0 {
                let status = self.0.wait()?;
                let hung = status.signal() == Some(TIMEOUT_SIGNAL);
                return Ok((output, if hung { Ending::Hung } else { Ending::Crashed(status) }));
            }
            output.extend(&chunk[..length]);
            if output.ends_with(END) {
                output.truncate(output.len() - END.len());
                return Ok((output, Ending::Finished));
            }
        }
        Ok((output, Ending::Flooded))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Both fail only if the process is gone already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
