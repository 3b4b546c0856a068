//! The interactive loop.

use std::cell::Cell;
use std::env;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use fe::{ErrorKind, Fe, Source};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Editor, Helper};

use crate::outcome::{Failure, Outcome};
use crate::session::Session;
use crate::{console, interrupt};

/// Answers the editor's questions from the live context.
struct Language<'fe> {
    fe: &'fe Fe,
    /// Whether the entry so far ends inside a form.
    unfinished: Cell<bool>,
}

impl Validator for Language<'_> {
    /// Enter starts a new line until every list and string is closed.
    fn validate(&self, entry: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let error = self.fe.read(entry.input()).find_map(Result::err);
        self.unfinished.set(error.is_some_and(|error| error.kind() == ErrorKind::Incomplete));
        Ok(if self.unfinished.get() {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Completer for Language<'_> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(completions(self.fe, &line[..cursor]))
    }
}

impl Hinter for Language<'_> {
    type Hint = String;
}

impl Highlighter for Language<'_> {}

impl Helper for Language<'_> {}

/// Where the name at the end of `typed` starts, and the bound names that start with it.
fn completions(fe: &Fe, typed: &str) -> (usize, Vec<String>) {
    let start =
        typed.rfind([' ', '\t', '\n', '(', ')', '\'', '`', ',', '@']).map_or(0, |at| at + 1);
    let mut names: Vec<String> = fe
        .symbols()
        .filter(|symbol| symbol.is_bound().unwrap_or(false))
        .map(|symbol| symbol.to_string())
        .filter(|name| name.starts_with(&typed[start..]))
        .collect();
    names.sort();
    (start, names)
}

/// `$FE_HISTORY`, where empty means none, or else `~/.fe_history`.
fn history_file() -> Option<PathBuf> {
    match env::var_os("FE_HISTORY") {
        Some(path) => (!path.is_empty()).then(|| path.into()),
        None => env::home_dir().map(|home| home.join(".fe_history")),
    }
}

pub fn run(session: &Session) -> Outcome {
    converse(session).map_err(|error| {
        console::report(format_args!("error: cannot read the input: {error}"));
        Failure::Script
    })
}

fn converse(session: &Session) -> rustyline::Result<()> {
    let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000)?;
    let mut editor = Editor::<Language, FileHistory>::with_config(config.build())?;
    editor.set_helper(Some(Language { fe: &session.fe, unfinished: Cell::new(false) }));
    let at_terminal = io::stdin().is_terminal();
    let history = history_file().filter(|_| at_terminal);
    if let Some(path) = &history {
        // There is none at first, and a REPL is useful without one.
        let _ = editor.load_history(path);
    }
    if at_terminal {
        let version = env!("CARGO_PKG_VERSION");
        let dialect = format!("{:?}", session.fe.dialect()).to_lowercase();
        console::report(format_args!("Fe {version}, dialect {dialect}. Ctrl-D leaves."));
    }
    for number in 1.. {
        console::end_line();
        console::flush();
        let entry = match editor.readline("> ") {
            Ok(entry) => entry,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof)
                if !at_terminal && editor.helper().is_some_and(|it| it.unfinished.get()) =>
            {
                return Err(io::Error::other("it ends inside a form").into());
            }
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                console::report("error: the input is not UTF-8");
                continue;
            }
            Err(error) => return Err(error),
        };
        // Saved at once, since the entry may never return.
        if !entry.trim().is_empty()
            && editor.add_history_entry(&entry)?
            && let Some(path) = &history
        {
            let _ = editor.append_history(path);
        }
        if let Err(error) = evaluate(&session.fe, number, entry) {
            if at_terminal && error.kind() == ErrorKind::Interrupted {
                // The terminal has echoed ^C.
                console::report("");
            }
            session.explain(&error);
        }
    }
    Ok(())
}

/// Evaluates each form of an entry, and shows its value.
fn evaluate(fe: &Fe, number: usize, entry: String) -> fe::Result<()> {
    interrupt::clear();
    fe.reset_steps();
    let source = Source::new(format!("<entry {number}>"), entry)?;
    fe.read_source(&source).try_for_each(|form| console::show(&form?.eval()?, true))
}

#[cfg(test)]
mod tests {
    use super::completions;

    #[test]
    fn completion_offers_bound_names_in_order() {
        let fe = fe::Interpreter::new();
        fe.exec("(= seed nil) 'secret (= größe 1)").unwrap();
        let (start, names) = completions(&fe, "(do\n  (se");
        assert_eq!(start, 7);
        assert_eq!(names, ["seed", "setcar", "setcdr"]);
        assert_eq!(completions(&fe, "(+ é 'grö"), (7, vec!["größe".to_owned()]));
    }
}
