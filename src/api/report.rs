//! An error as a script's author wants to see it.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};

use super::{Error, Frame, Location};

/// How many characters of a long line are shown on each side of the place.
const REACH: usize = 60;

/// Displays an error with its place, its line of source and its traceback; from [`Error::report`].
#[derive(Clone, Copy, Debug)]
pub struct Report<'error>(&'error Error);

impl Error {
    /// This error in full, on several lines, with no newline after the last.
    ///
    /// ```
    /// let fe = fe::Interpreter::new();
    /// let source = fe::Source::new("game.fe", "(= lives 3)\n(print (car lives))")?;
    /// let error = fe.load::<()>(&source).unwrap_err();
    /// assert_eq!(error.report().to_string(), "\
    /// game.fe:2:8: error: expected pair, got number
    ///     2 | (print (car lives))
    ///       |        ^
    /// traceback, innermost first:
    ///   game.fe:2:8: (car lives)
    ///   game.fe:2:1: (print (car lives))");
    /// # Ok::<(), fe::Error>(())
    /// ```
    pub fn report(&self) -> Report<'_> {
        Report(self)
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.location() {
            Some(location) => {
                write!(f, "{location}: error: {}", self.0)?;
                excerpt(f, location)?;
            }
            None => write!(f, "error: {}", self.0)?,
        }
        traceback(f, self.0.traceback())
    }
}

/// Keeps a script's control characters from breaking the layout or reaching the terminal.
fn printable(c: char) -> char {
    if c.is_control() && c != '\t' { ' ' } else { c }
}

/// What takes the same room as `c` on a terminal.
fn blank(c: char) -> &'static str {
    match c {
        '\t' => "\t",
        '\u{300}'..='\u{36f}' | '\u{200b}'..='\u{200f}' | '\u{fe00}'..='\u{fe0f}' => "",
        '\u{2e80}'..='\u{d7a3}' | '\u{ff01}'..='\u{ff60}' | '\u{1f300}'..='\u{3fffd}' => "  ",
        _ => " ",
    }
}

fn excerpt(f: &mut fmt::Formatter<'_>, location: &Location) -> fmt::Result {
    let line: Vec<char> = String::from_utf8_lossy(location.line_text()).chars().collect();
    let (before, after) = line.split_at(line.len().min(location.column() - 1));
    let ellipsis = |side: &[char]| if side.len() > REACH { "..." } else { "" }.chars();
    let left =
        ellipsis(before).chain(before.iter().copied().skip(before.len().saturating_sub(REACH)));
    let right = after.iter().copied().take(REACH).chain(ellipsis(after));

    let number = location.line();
    let width = 5.max(number.ilog10() as usize + 1);
    write!(f, "\n{number:width$} | ")?;
    left.clone().chain(right).map(printable).try_for_each(|c| f.write_char(c))?;
    write!(f, "\n{:width$} | ", "")?;
    left.map(blank).try_for_each(|blank| f.write_str(blank))?;
    f.write_char('^')
}

fn traceback(f: &mut fmt::Formatter<'_>, frames: &[Frame]) -> fmt::Result {
    if !frames.is_empty() {
        f.write_str("\ntraceback, innermost first:")?;
    }
    let mut expected = 0;
    for frame in frames {
        if frame.depth() > expected {
            write!(f, "\n  ... {} more", frame.depth() - expected)?;
        }
        expected = frame.depth() + 1;
        f.write_str("\n  ")?;
        if let Some(location) = frame.location() {
            write!(f, "{location}: ")?;
        }
        frame.form().chars().map(printable).try_for_each(|c| f.write_char(c))?;
    }
    Ok(())
}
