//! Evaluating files, once or every time.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use fe::{Args, Fe, Result, Source, Value};

use super::files::failure;
use crate::Profile;
use crate::host::State;
use crate::operands::{Operands, charge_items, complaint};
use crate::text::bounded;

/// The globals that list the features, as strings. In the arena, a script cannot grow them for
/// ever.
pub(crate) const PROVIDED: &str = "%provided";
pub(crate) const REQUIRED: &str = "%required";

const MAX_FEATURE: usize = 1024;
const MAX_PATH: usize = 2048;

/// How many files may be under evaluation at once, and the size of each.
const MAX_DEPTH: usize = 64;
const MAX_FILE: u64 = 64 << 20;

pub(super) fn register(fe: &Fe, profile: Profile) -> Result<()> {
    fe.register_variadic("provide", |fe, mut args| {
        let feature = args.value()?;
        add(fe, PROVIDED, &name_of(&feature, "provide")?)?;
        Ok(feature)
    })?;
    fe.register_variadic("provided?", |fe, mut args| {
        fe.value(has(fe, PROVIDED, &name_of(&args.value()?, "provided?")?))
    })?;
    if profile == Profile::Full {
        fe.register_variadic("load", |fe, mut args| {
            fe.value(load(fe, &bounded(&args.value()?, MAX_PATH, "load", "path")?, "load"))
        })?;
        fe.register_variadic("require", require)?;
    }
    Ok(())
}

fn name_of(feature: &Value<'_>, who: &str) -> Result<Vec<u8>> {
    bounded(feature, MAX_FEATURE, who, "feature name")
}

fn has(fe: &Fe, registry: &str, feature: &[u8]) -> Result<bool> {
    for name in &fe.get::<Value>(registry)? {
        fe.charge(1)?;
        if name?.as_text().is_some_and(|name| name == feature) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn add(fe: &Fe, registry: &str, feature: &[u8]) -> Result<()> {
    if has(fe, registry, feature)? {
        return Ok(());
    }
    fe.set(registry, fe.cons(fe.string(feature), fe.get::<Value>(registry)))
}

fn require<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    let feature = args.value()?;
    let name = name_of(&feature, "require")?;
    let path = args.next().map(|path| bounded(&path, MAX_PATH, "require", "path")).transpose()?;
    if !has(fe, PROVIDED, &name)? && !has(fe, REQUIRED, &name)? {
        load(fe, path.as_ref().unwrap_or(&name), "require")?;
        add(fe, REQUIRED, &name)?;
    }
    Ok(feature)
}

/// Evaluates a file, which it looks for beside the one that is being evaluated, and then as it is.
fn load(fe: &Fe, path: &[u8], who: &str) -> Result<()> {
    let (state, path) = (State::of(fe)?, Path::new(OsStr::from_bytes(path)));
    if state.folders.borrow().len() >= MAX_DEPTH {
        return Err(complaint(who, "guard stack overflow"));
    }
    let beside = state.folders.borrow().last().map(|folder| folder.join(path));
    let mut places = beside.into_iter().chain([path.to_owned()]);
    let found = places.find_map(|path| Some((read_source(&path)?, path)));
    let (bytes, path) = found.ok_or_else(|| failure(who, "cannot open file"))?;
    charge_items(fe, bytes.len())?;
    run_file(fe, &path, bytes).map(drop)
}

/// The contents of a file, unless it cannot be read or is far too large to be a program.
pub(crate) fn read_source(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    let len = File::open(path).ok()?.take(MAX_FILE).read_to_end(&mut bytes).ok()?;
    ((len as u64) < MAX_FILE).then_some(bytes)
}

/// Evaluates `bytes` as the contents of the file at `path`.
pub(crate) fn run_file<'fe>(fe: &'fe Fe, path: &Path, bytes: Vec<u8>) -> Result<Value<'fe>> {
    let state = State::of(fe)?;
    inside(state, path, || state.host.run_file(fe, path, bytes))
}

/// Runs a program, and gives its last value. It is [`Fe::load`], except that `load` and `require`
/// take the name of `source` for its path, and look in that folder first.
pub fn run<'fe>(fe: &'fe Fe, source: &Source) -> Result<Value<'fe>> {
    inside(State::of(fe)?, Path::new(source.name()), || fe.load(source))
}

fn inside<T>(state: &State, file: &Path, body: impl FnOnce() -> T) -> T {
    state.folders.borrow_mut().push(file.parent().map(PathBuf::from).unwrap_or_default());
    let result = body();
    state.folders.borrow_mut().pop();
    result
}
