//! What a run printed, and when two runs count as the same.

use std::fmt;
use std::process::ExitStatus;

/// Errors after which a kernel's behaviour is its own affair: where a resource runs out is
/// free to differ, and the last two mean that it has gone wrong.
const LIMITS: [&str; 4] = ["gc stack overflow", OUT_OF_MEMORY, "broken cell", "finalised twice"];
const OUT_OF_MEMORY: &str = "out of memory";

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It reached the end of the case.
    Finished,
    /// Its process died.
    Crashed(ExitStatus),
    /// It ran out of time.
    Hung,
    /// It printed more than the harness keeps.
    Flooded,
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Finished => f.write_str("finished"),
            Self::Crashed(status) => write!(f, "crashed ({status})"),
            Self::Hung => f.write_str("did not finish in time"),
            Self::Flooded => f.write_str("printed without end"),
        }
    }
}

/// The output of one run, with its addresses masked.
#[derive(Clone, Debug)]
pub struct Transcript {
    /// Whole lines only, if the run was cut short.
    pub text: Vec<u8>,
    /// How the run ended.
    pub ending: Ending,
}

/// The result of comparing our transcript with the reference's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They agree from start to end.
    Same,
    /// They agree until the reference did this.
    Incomparable(String),
    /// They first differ at the line with this index.
    Different(usize),
}

impl Transcript {
    /// Masks the addresses in `output`.
    pub fn new(output: &[u8], ending: Ending) -> Self {
        let mut text = Vec::with_capacity(output.len());
        for &byte in output {
            if !(matches!(byte, b'0'..=b'9' | b'a'..=b'f') && text.ends_with(b" 0x")) {
                text.push(byte);
            }
        }
        if ending != Ending::Finished {
            text.truncate(
                text.iter().rposition(|&byte| byte == b'\n').map_or(0, |index| index + 1),
            );
        }
        Self { text, ending }
    }

    /// The lines, each with its newline.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.text.split_inclusive(|&byte| byte == b'\n')
    }

    /// The text that must be equal on both sides, and apart from it the roots that each error
    /// stranded, which may be fewer on ours.
    pub fn split_stranded(&self) -> (Vec<u8>, Vec<i64>) {
        let exact: Vec<&[u8]> = self.lines().filter(|line| stranded(line).is_none()).collect();
        (exact.concat(), self.lines().filter_map(stranded).collect())
    }

    /// Whether the arena was too small for the case.
    pub fn ran_out_of_memory(&self) -> bool {
        self.lines().any(|line| limit(line) == Some(OUT_OF_MEMORY))
    }

    /// The index of the first line that reports a limit, if any does.
    pub fn first_limit(&self) -> Option<usize> {
        self.lines().position(|line| limit(line).is_some())
    }

    /// The longest call list of any error, up to and including the first limit.
    pub fn deepest_calls(&self) -> usize {
        let (mut deepest, mut depth, mut is_last) = (0, 0, false);
        for line in self.lines() {
            match frames(line) {
                Some(frames) => depth += frames,
                None if is_last => break,
                None => (depth, is_last) = (0, limit(line).is_some()),
            }
            deepest = deepest.max(depth);
        }
        deepest
    }

    /// Compares `ours` with this, the reference's transcript.
    pub fn compare(&self, ours: &Self) -> Verdict {
        let is_stopped = |run: &Self| matches!(run.ending, Ending::Hung | Ending::Flooded);
        // Whatever the reference does, we may not crash.
        let give_up = |reason: String| match ours.ending {
            Ending::Crashed(_) => Verdict::Different(ours.lines().count()),
            _ => Verdict::Incomparable(reason),
        };
        let mut our_lines = ours.lines();
        let mut agreed = 0;
        for expected in self.lines() {
            if let Some(limit) = limit(expected) {
                return give_up(format!("met \"{limit}\""));
            }
            match our_lines.next() {
                Some(line) if agrees(expected, line) => agreed += 1,
                None if is_stopped(self) && is_stopped(ours) => break,
                _ => return Verdict::Different(agreed),
            }
        }
        match (self.ending, ours.ending) {
            (Ending::Finished, Ending::Finished) if our_lines.next().is_none() => Verdict::Same,
            (Ending::Finished, _) => Verdict::Different(agreed),
            (ending, _) => give_up(ending.to_string()),
        }
    }
}

/// An error may follow half a line of printed output, so only the line's end is matched.
fn limit(line: &[u8]) -> Option<&'static str> {
    let line = line.strip_suffix(b"\n")?;
    LIMITS.into_iter().find(|limit| {
        line.strip_suffix(limit.as_bytes())
            .is_some_and(|start| start.ends_with(b"! ") || start.ends_with(b"error: "))
    })
}

/// How many forms of a call list `line` stands for, if it is part of one.
fn frames(line: &[u8]) -> Option<usize> {
    let form = line.strip_prefix(b"  in ").or(line.strip_prefix(b"stderr => "))?;
    let more =
        form.strip_suffix(b" more\n").and_then(|count| str::from_utf8(count).ok()?.parse().ok());
    Some(more.unwrap_or(1))
}

fn stranded(line: &[u8]) -> Option<i64> {
    str::from_utf8(line.strip_prefix(b"stranded ")?).ok()?.trim_end().parse().ok()
}

/// Whether an error may leave `ours` roots behind where it leaves the reference `allowed`.
pub fn may_strand(allowed: i64, ours: i64) -> bool {
    (0..=allowed).contains(&ours)
}

fn agrees(expected: &[u8], line: &[u8]) -> bool {
    expected == line
        || stranded(expected)
            .zip(stranded(line))
            .is_some_and(|(allowed, ours)| may_strand(allowed, ours))
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::Ending::{Finished, Hung};
    use super::*;

    fn compare(reference: (&str, Ending), ours: (&str, Ending)) -> Verdict {
        Transcript::new(reference.0.as_bytes(), reference.1)
            .compare(&Transcript::new(ours.0.as_bytes(), ours.1))
    }

    fn crashed() -> Ending {
        Ending::Crashed(ExitStatus::from_raw(libc::SIGSEGV))
    }

    #[test]
    fn addresses_may_differ_and_types_may_not() {
        assert_eq!(
            compare(("[func 0x7f10]\n", Finished), ("[func 0xa0]\n", Finished)),
            Verdict::Same
        );
        assert_eq!(
            compare(("[func 0x10]\n", Finished), ("[macro 0x10]\n", Finished)),
            Verdict::Different(0)
        );
    }

    #[test]
    fn only_an_error_may_leave_fewer_roots() {
        let agree =
            |reference, ours| compare((reference, Finished), (ours, Finished)) == Verdict::Same;
        assert!(agree("stranded 2\n", "stranded 1\n"));
        assert!(!agree("stranded 2\n", "stranded 3\n"));
        assert!(!agree("stranded 2\n", "stranded -1\n"));
        assert!(!agree("roots 2\n", "roots 1\n"));
    }

    #[test]
    fn depth_is_read_from_call_lists_until_a_limit_is_met() {
        let text = "! a\n  in (f)\n! out of memory\n  in (g)\n  in 7 more\n! b\n  in 50 more\n";
        assert_eq!(Transcript::new(text.as_bytes(), Finished).deepest_calls(), 8);
    }

    #[test]
    fn missing_and_extra_lines_differ() {
        assert_eq!(compare(("a\nb\n", Finished), ("a\n", Finished)), Verdict::Different(1));
        assert_eq!(compare(("a\n", Finished), ("a\nb\n", Finished)), Verdict::Different(1));
        assert_eq!(compare(("a\n", Finished), ("a\n", Hung)), Verdict::Different(1));
    }

    #[test]
    fn only_what_precedes_the_references_failure_counts() {
        for reference in
            [("a\n1 ! gc stack overflow\n", Finished), ("a\nhalf", crashed()), ("a\n", Hung)]
        {
            assert!(matches!(compare(reference, ("a\nb\n", Finished)), Verdict::Incomparable(_)));
            assert_eq!(compare(reference, ("z\n", Finished)), Verdict::Different(0));
            assert_eq!(compare(reference, ("a\n", crashed())), Verdict::Different(1));
        }
    }

    #[test]
    fn a_limit_on_our_side_alone_is_a_difference() {
        assert_eq!(
            compare(("= 1\n", Finished), ("! gc stack overflow\n", Finished)),
            Verdict::Different(0)
        );
    }
}
