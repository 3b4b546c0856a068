//! How a workload, written for rxi/fe, is spelt for each kind of kernel.

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Fe,
    Kec,
    Edition2025,
}

impl Dialect {
    /// Tells the dialect from the names that a kernel starts with.
    pub fn recognise(is_predefined: impl Fn(&str) -> bool) -> Self {
        if is_predefined("true") {
            Self::Edition2025
        } else if is_predefined("set") {
            Self::Kec
        } else {
            Self::Fe
        }
    }

    pub fn assignment(self) -> &'static str {
        if self == Self::Kec { "set" } else { "=" }
    }

    pub fn adapt(self, source: &str) -> String {
        match self {
            Self::Fe => source.into(),
            Self::Kec => source.replace("(= ", "(set ").replace("'= ", "'set "),
            Self::Edition2025 => with_single_bodies(source),
        }
    }
}

/// Puts each function's body in a `do`, since fex runs only the first form of one.
fn with_single_bodies(source: &str) -> String {
    let mut text = String::from(source);
    // From last to first, so that an insertion moves no function that is still to do.
    for (start, _) in source.rmatch_indices("(fn (") {
        let body = end_of_list(&text, start + "(fn ".len());
        text.insert(end_of_list(&text, start), ')');
        text.insert_str(body, " (do");
    }
    text
}

/// Where the list at `start` ends. No workload has a lone parenthesis in a string or a comment.
fn end_of_list(text: &str, start: usize) -> usize {
    let mut depth = 0;
    let last = text.bytes().skip(start).position(|byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth == 0
    });
    start + last.expect("the workload's parentheses match") + 1
}
