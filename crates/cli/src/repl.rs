//! The interactive loop.

use std::env;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use fe::{Dialect, ErrorKind, Fe, Source, Value};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Editor, Helper};

use crate::outcome::{Failure, Outcome};
use crate::session::Session;
use crate::{advice, console, interrupt, layout};

/// Answers the editor's questions from the live context.
struct Language<'fe> {
    fe: &'fe Fe,
}

impl Validator for Language<'_> {}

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
    let mut names: Vec<String> =
        advice::globals(fe).filter(|name| name.starts_with(&typed[start..])).collect();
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

/// Whether `entry` ends inside a form.
pub fn is_unfinished(fe: &Fe, entry: &[u8]) -> bool {
    fe.read(entry).find_map(Result::err).is_some_and(|error| error.kind() == ErrorKind::Incomplete)
}

/// Whether `entry` is one of the words by which KEC Lisp's REPL is left.
pub fn asks_to_leave(entry: &[u8]) -> bool {
    matches!(entry.trim_ascii(), b":q" | b":quit")
}

/// The prompts are those for an entry's first line, and for the others.
pub fn run(session: &Session, prompts: [&str; 2]) -> Outcome {
    converse(session, prompts).map_err(|error| {
        console::report(format_args!("error: cannot read the input: {error}"));
        Failure::Script
    })
}

/// Reads lines until every list and string is closed.
fn read_entry(
    editor: &mut Editor<Language, FileHistory>,
    fe: &Fe,
    prompts: [&str; 2],
) -> rustyline::Result<String> {
    let mut entry = editor.readline(prompts[0])?;
    while is_unfinished(fe, entry.as_bytes()) {
        match editor.readline(prompts[1]) {
            Ok(line) => entry.extend(["\n", &line]),
            Err(ReadlineError::Eof) if io::stdin().is_terminal() => {
                return Err(ReadlineError::Interrupted);
            }
            Err(ReadlineError::Eof) => return Err(io::Error::other("it ends inside a form").into()),
            Err(error) => return Err(error),
        }
    }
    Ok(entry)
}

fn converse(session: &Session, prompts: [&str; 2]) -> rustyline::Result<()> {
    let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000)?;
    let mut editor = Editor::<Language, FileHistory>::with_config(config.build())?;
    editor.set_helper(Some(Language { fe: &session.fe }));
    let at_terminal = io::stdin().is_terminal();
    let is_kec = session.fe.dialect() == Dialect::Kec;
    let history = history_file().filter(|_| at_terminal);
    if let Some(path) = &history {
        // There is none at first, and a REPL is useful without one.
        let _ = editor.load_history(path);
    }
    if at_terminal {
        let version = env!("CARGO_PKG_VERSION");
        let dialect = format!("{:?}", session.fe.dialect()).to_lowercase();
        let keys = if is_kec { ":q or Ctrl-D" } else { "Ctrl-D" };
        console::report(format_args!("Fe {version}, dialect {dialect}. {keys} leaves."));
    }
    for number in 1.. {
        console::end_line();
        console::flush();
        let entry = match read_entry(&mut editor, &session.fe, prompts) {
            Ok(entry) if is_kec && asks_to_leave(entry.as_bytes()) => break,
            Ok(entry) => entry,
            Err(ReadlineError::Interrupted) => continue,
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
    fe.read_source(&source).try_for_each(|form| show(&form?.eval()?))
}

fn show(value: &Value) -> fe::Result<()> {
    let Some(text) = layout::filled(value) else { return console::show(value, true) };
    console::end_line();
    console::write(&text);
    console::write(b"\n");
    Ok(())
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
