//! `fe check`, which finds mistakes in scripts without running them.
//!
//! A script and what it loads make a `program`. Its `names` are gathered first, and a `walk` through its
//! `syntax` then gives each `finding`.

mod arity;
mod finding;
mod macros;
mod names;
mod program;
mod syntax;
mod walk;

use std::collections::HashSet;
use std::path::Path;

use finding::Finding;
use names::Names;
use program::Program;
use walk::{Doubt, Walk};

use crate::args::{Check, Run, Settings};
use crate::outcome::{Failure, Outcome};
use crate::session::Session;
use crate::{advice, console};

/// The name that is fewest slips of the finger from `name`, if any is close.
fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let (name, length) = (name.to_lowercase(), name.chars().count());
    let public = known.filter(|it| !it.starts_with("%%") && it.len().abs_diff(name.len()) <= 8);
    let (distance, best) =
        public.map(|it| (strsim::osa_distance(&name, &it.to_lowercase()), it)).min()?;
    (distance <= length.div_ceil(4).min(length - 1)).then_some(best)
}

fn findings_in(script: &Path, options: &Check, settings: &Settings) -> Outcome<Vec<Finding>> {
    let session = Session::open(settings, Some(script))?;
    let prepared = session.prepare(&Run::default()).and_then(|()| match session.has_library() {
        true => session.prepare_checks(),
        false => Ok(()),
    });
    prepared.map_err(|error| session.fail(&error))?;

    let mut program = Program::default();
    program.add(&session, script, false);
    options.prelude.iter().for_each(|path| program.add(&session, path, true));
    program.report_missing();
    let mut findings = std::mem::take(&mut program.findings);

    let host = options.host_names.iter().flat_map(|list| list.split([',', ' ', '\t', '\r', '\n']));
    let names = Names::new(&session.fe, host.filter(|name| !name.is_empty()), &program);
    let mut walk = Walk::new(&names);
    program.files.iter().for_each(|file| walk.file(file));
    findings.append(&mut walk.findings);
    for (name, place, doubt) in walk.doubts {
        match doubt {
            Doubt::Undefined(locals) if !program.has_gaps && !walk.mentioned.contains(name) => {
                let guess = || {
                    nearest(name, names.all().chain(locals))
                        .map(|it| format!("did you mean `{it}`?"))
                };
                let hint = advice::why_missing(name, names.dialect, settings).or_else(guess);
                let hint = hint.map(|hint| format!("; {hint}")).unwrap_or_default();
                findings.push(Finding::at(
                    place,
                    "undefined-name",
                    format!("nothing defines `{name}`{hint}"),
                ));
            }
            Doubt::Operands(code, message) if !walk.exposed.contains(name) => {
                findings.push(Finding::at(place, code, message));
            }
            _ => {}
        }
    }
    let rank = |it: &Finding| program.files.iter().position(|file| file.source.name() == it.file);
    findings.sort_by_cached_key(|it| (rank(it), it.place.as_ref().map(fe::Location::offset)));
    Ok(findings)
}

/// Checks each file as a program of its own.
pub fn run(options: &Check, settings: &Settings) -> Outcome {
    let (mut findings, mut seen) = (Vec::new(), HashSet::new());
    for script in &options.files {
        findings.extend(findings_in(script, options, settings)?);
    }
    // Several scripts may load one file.
    findings.retain(|it| {
        seen.insert((it.file.clone(), it.place.as_ref().map(fe::Location::offset), it.code))
    });
    if options.json {
        let list: serde_json::Value = findings.iter().map(Finding::to_json).collect();
        console::write(format!("{list:#}\n").as_bytes());
    } else {
        findings.iter().for_each(console::report);
    }
    let fails = findings.iter().any(|it| it.is_error() || options.deny_warnings);
    if fails { Err(Failure::Script) } else { Ok(()) }
}
