//! A trace as text: `fe-diff print`, and the calls that led to a difference.

use std::collections::{HashMap, VecDeque};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use fe_diff::trace::{Event, Kind, Step, Trace, quoted};

/// The lines shown before a difference.
const LINES_BEFORE: usize = 10;

#[derive(Args)]
pub struct Print {
    /// The trace
    trace: PathBuf,
    /// The first record to print
    #[arg(long, default_value_t = 1)]
    from: u64,
    /// The last record to print
    #[arg(long, default_value_t = u64::MAX, hide_default_value = true)]
    to: u64,
}

fn line(number: u64, depth: usize, text: &str) -> String {
    format!("{number:>9} {:1$}{text}", "", 2 * depth.min(30))
}

/// Joins events into lines. A call with nothing inside it takes one, and so does a run of bytes.
#[derive(Default)]
struct Lines {
    /// A call or callback whose next event is still to come.
    entered: Option<Event>,
    /// The first callback of a run that reads or writes bytes, and those bytes.
    run: Option<(Event, Vec<u8>)>,
    context: u64,
    done: VecDeque<String>,
}

impl Lines {
    fn end_run(&mut self) {
        if let Some((Event { number, depth, step: Step::Enter(kind), .. }, bytes)) = self.run.take()
        {
            self.done.push_back(line(
                number,
                depth,
                &format!("{}: {}", kind.name(), quoted(&bytes)),
            ));
        }
    }

    fn flush(&mut self) {
        self.end_run();
        self.done.extend(self.entered.take().map(|it| line(it.number, it.depth, &it.to_string())));
    }

    fn add(&mut self, event: &Event) {
        if event.context != self.context {
            self.flush();
            self.done.push_back(format!("context {:#x}", event.context));
            self.context = event.context;
        }
        let is_bytes = |kind| matches!(kind, Kind::Reader | Kind::Writer | Kind::Output);
        match (event.step, self.entered.take()) {
            (Step::Leave(kind), Some(entered)) if is_bytes(kind) => {
                let byte = (if kind == Kind::Reader { event } else { &entered }).values[0] as u8;
                let bytes = &mut self.run.get_or_insert((entered, Vec::new())).1;
                bytes.push(byte);
                if bytes.len() == 80 {
                    self.end_run();
                }
            }
            (Step::Leave(kind), Some(entered)) => {
                self.end_run();
                let result = event.to_string().replacen(&format!("{} returns", kind.name()), "", 1);
                let equals = if result.is_empty() { "" } else { " =" };
                let text = format!("{entered}{equals}{result}");
                self.done.push_back(line(entered.number, entered.depth, &text));
            }
            (Step::Enter(kind), None) if is_bytes(kind) => self.entered = Some(event.clone()),
            (step, entered) => {
                self.entered = entered;
                self.flush();
                self.entered = Some(event.clone());
                if !matches!(step, Step::Enter(_)) {
                    self.flush();
                }
            }
        }
    }
}

impl Print {
    pub fn run(&self) -> Result<()> {
        let mut trace = Trace::open(&self.trace)?;
        let mut out = BufWriter::new(io::stdout().lock());
        let (bits, number) = (8 * trace.machine().word, trace.machine().number);
        let number = if number == 4 { "float" } else { "double" };
        writeln!(out, "recorded with {bits}-bit pointers, and {number} for fe_Number")?;
        let (mut event, mut lines) = (Event::default(), Lines::default());
        loop {
            let has_more = trace.read(&mut event).map(|more| more && event.number <= self.to);
            match has_more {
                Ok(true) if event.number < self.from => continue,
                Ok(true) => lines.add(&event),
                _ => lines.flush(),
            }
            lines.done.drain(..).try_for_each(|line| writeln!(out, "{line}"))?;
            if !has_more.with_context(|| format!("cannot read {}", self.trace.display()))? {
                break;
            }
        }
        if let Some(ending) = trace.ending().filter(|_| event.number <= self.to) {
            writeln!(out, "the trace stops early: {ending}")?;
        }
        Ok(out.flush()?)
    }
}

/// The event with that number, and the lines that lead up to it: the calls in progress around it, and
/// the latest ones before it.
pub fn leading_to(path: &Path, record: u64) -> Result<(Event, Vec<String>)> {
    let mut trace = Trace::open(path)?;
    let mut open = HashMap::<u64, Vec<Event>>::new();
    let (mut event, mut lines) = (Event::default(), Lines::default());
    while trace.read(&mut event)? && event.number < record {
        if let (Step::Enter(_), false) = (event.step, event.is_aside) {
            let calls = open.entry(event.context).or_default();
            calls.truncate(event.depth);
            calls.push(event.clone());
        }
        if record - event.number < 4000 {
            lines.add(&event);
        }
    }
    lines.flush();
    lines.done.retain(|line| !line.starts_with("context") || open.len() > 1);
    let latest = lines.done.split_off(lines.done.len().saturating_sub(LINES_BEFORE));
    let number = |line: &String| line.split_whitespace().next()?.parse::<u64>().ok();
    let first = latest.iter().find_map(number).unwrap_or(record);
    let around = open.get(&event.context).into_iter().flatten().take(event.depth + 1);
    let around = around.filter(|it| it.number < first);
    let mut shown: Vec<_> = around.map(|it| line(it.number, it.depth, &it.to_string())).collect();
    shown.drain(..shown.len().saturating_sub(LINES_BEFORE));
    shown.extend((first > 1).then(|| format!("{:>9}", "...")));
    shown.extend(latest);
    Ok((event, shown))
}
