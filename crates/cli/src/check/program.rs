//! Gathers a script and all the files that it loads or imports.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use fe::{Dialect, Loader, Source};

use super::finding::Finding;
use super::syntax::{self, Node};
use crate::kec_lisp;
use crate::session::{self, Session};

pub struct File {
    pub source: Source,
    pub forms: Vec<Node>,
    /// Whether it is only there for its definitions.
    pub is_prelude: bool,
}

#[derive(Default)]
pub struct Program {
    pub files: Vec<File>,
    pub findings: Vec<Finding>,
    /// Whether some of its code could not be read, so that any name may have a definition.
    pub has_gaps: bool,
    seen: HashSet<PathBuf>,
    /// The files that were not found, with the name that was asked for and whether that was at top level.
    missing: Vec<(fe::Location, String, bool)>,
}

/// What a form asks for.
enum Request<'a> {
    File(&'a str),
    Module(&'a str),
    /// A file or a text that is known only when the script runs.
    Computed,
}

fn request(node: &Node, dialect: Dialect) -> Option<Request<'_>> {
    let literal = |node| Node::name(node).filter(|_| node.symbol().is_none());
    let is_loader = |it: &Node| matches!(it.symbol(), Some("load" | "require"));
    let reads_text = |it: &Node| matches!(it.call(), Some(("read-string" | "read-all", _)));
    let evaluates = node.items().iter().any(|it| it.symbol() == Some("eval"));
    let operands = || node.items().iter().skip(1);
    if dialect == Dialect::Kec
        && operands().any(|it| is_loader(it) || (evaluates && reads_text(it)))
    {
        return Some(Request::Computed);
    }
    match (node.call()?, dialect) {
        (("import", [name]), Dialect::Fe2025) => name.name().map(Request::Module),
        (("load", [path, ..]), _) | (("require", [_, path, ..] | [path]), Dialect::Kec) => {
            Some(literal(path).map_or(Request::Computed, Request::File))
        }
        _ => None,
    }
}

/// Visits the forms that may be evaluated.
fn each_call<'a>(node: &'a Node, visit: &mut impl FnMut(&'a Node)) {
    if !matches!(node.call(), Some(("quote" | "quasiquote" | "check-err", _))) {
        visit(node);
        node.items().iter().for_each(|item| each_call(item, visit));
    }
}

impl Program {
    /// Adds a script, and then each file that it names.
    pub fn add(&mut self, session: &Session, script: &Path, is_prelude: bool) {
        let mut waiting = vec![script.to_owned()];
        while let Some(path) = waiting.pop() {
            if !self.seen.insert(fs::canonicalize(&path).unwrap_or(path.clone())) {
                continue;
            }
            let read = session::read_source(&path, session.settings).and_then(|source| {
                let error = session.fe.read_source(&source).find_map(Result::err);
                error.map_or(Ok(source), Err)
            });
            match read {
                Ok(source) => {
                    let file =
                        File { forms: syntax::parse(&session.fe, &source), source, is_prelude };
                    waiting.extend(self.named_by(session, &file, &path).into_iter().rev());
                    self.files.push(file);
                }
                Err(error) => {
                    let mut finding = Finding::of(&error, &path.to_string_lossy());
                    finding
                        .message
                        .extend(session::encoding_advice(&error).map(|it| format!("; {it}")));
                    self.findings.push(finding);
                    self.has_gaps = true;
                }
            }
        }
    }

    fn named_by(&mut self, session: &Session, file: &File, path: &Path) -> Vec<PathBuf> {
        let (mut found, dialect) = (Vec::new(), session.fe.dialect());
        let module = |name: &str| {
            let importer = fe::FileLoader::id(path).ok();
            let id = session.settings.loader().find(name, importer.as_deref()).ok()??;
            let here = std::env::current_dir().and_then(fs::canonicalize).unwrap_or_default();
            Some(Path::new(&id).strip_prefix(here).unwrap_or(Path::new(&id)).to_owned())
        };
        for form in &file.forms {
            each_call(form, &mut |node| {
                let (name, path) = match request(node, dialect) {
                    Some(Request::File(name)) => {
                        (name, Some(kec_lisp::resolve(path, name)).filter(|it| it.is_file()))
                    }
                    Some(Request::Module(name)) => {
                        // A package is imported before what is in it.
                        found.extend(
                            name.match_indices(['.', '/'])
                                .filter_map(|(end, _)| module(&name[..end])),
                        );
                        (name, module(name))
                    }
                    Some(Request::Computed) => return self.has_gaps = true,
                    None => return,
                };
                match path {
                    Some(path) => found.push(path),
                    // There `load` is the host's own, and may look anywhere.
                    None if dialect == Dialect::Fe => self.has_gaps = true,
                    None => self.missing.push((
                        file.source.location(node.at),
                        name.into(),
                        node.at == form.at,
                    )),
                }
            });
        }
        found
    }

    /// Reports the files that were not found, unless the program may supply them itself.
    pub fn report_missing(&mut self) {
        let (mut supplied, mut writes_files) = (HashSet::new(), false);
        for form in self.files.iter().flat_map(|file| &file.forms) {
            form.each(&mut |node| match node.call() {
                Some(("module" | "provide", [name, ..])) => supplied.extend(name.name()),
                Some(("write-file" | "append-file", _)) => writes_files = true,
                _ => {}
            });
        }
        for (place, name, is_at_top) in
            self.missing.drain(..).filter(|it| !supplied.contains(&*it.1))
        {
            let message = format!("cannot find `{name}`");
            self.has_gaps = true;
            match (writes_files, is_at_top) {
                (true, _) => {}
                (_, true) => self.findings.push(Finding::error_at(place, message)),
                (_, false) => self.findings.push(Finding::at(place, "missing-file", message)),
            }
        }
    }
}
