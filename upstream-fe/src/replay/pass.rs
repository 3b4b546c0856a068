//! Starts a pass in a process of its own, and listens to it.

use std::io::{BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::Result;

use super::{Discrepancy, Job, Observation, Purpose, Report};
use crate::worker::TIMEOUT_SIGNAL;

/// This works even if the file is replaced during a long replay.
const THIS_PROGRAM: &str = "/proc/self/exe";

/// A pass in progress. Dropping it stops it.
pub struct Pass {
    child: Child,
    output: BufReader<ChildStdout>,
    last_record: u64,
    has_ended: bool,
}

impl Pass {
    /// The process is this same program, run with the arguments `pass JOB`.
    pub fn start(job: &Job) -> Result<Self> {
        // In too small an arena, a kernel reports the error and exits before it has a handler.
        let errors = if job.purpose == Purpose::Fit { Stdio::null() } else { Stdio::inherit() };
        let mut command = Command::new(THIS_PROGRAM);
        command.arg("pass").arg(serde_json::to_string(job)?);
        let mut child =
            command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors).spawn()?;
        let output = BufReader::with_capacity(1 << 16, child.stdout.take().expect("it is piped"));
        Ok(Self { child, output, last_record: 0, has_ended: false })
    }

    /// The next observation, until there are no more.
    pub fn observe(&mut self) -> Option<Observation> {
        let mut bytes = [[0; 8]; 3];
        let is_read = !self.has_ended && self.output.read_exact(bytes.as_flattened_mut()).is_ok();
        let observation = Observation::from_bytes(bytes);
        self.has_ended = !is_read || observation.record == Observation::END;
        if !self.has_ended {
            self.last_record = observation.record;
        }
        (!self.has_ended).then_some(observation)
    }

    /// Waits for the end.
    pub fn report(mut self) -> Result<Report> {
        while self.observe().is_some() {}
        if let Ok(report) = serde_json::from_reader(&mut self.output) {
            return Ok(report);
        }
        let status = self.child.wait()?;
        let what = match status.signal() {
            Some(TIMEOUT_SIGNAL) => "hangs, or needs a longer --timeout".into(),
            _ => format!("ends the process ({status})"),
        };
        let record = self.last_record + 1;
        let has_crashed = status.signal() != Some(TIMEOUT_SIGNAL);
        let stop =
            Discrepancy { record, what, forms: String::new(), is_failure: true, has_crashed };
        Ok(Report { stop: Some(stop), ..Report::default() })
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        // Both fail only if the process is gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
