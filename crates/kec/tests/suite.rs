//! Runs the tests that are written in Lisp. Each is given a folder to write in, and a size to use.

mod common;

use std::fs;
use std::path::Path;

use fe::Source;
use kec::{Checks, Library, Profile};

fn run(source: &str, name: &str) {
    let folder =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", std::process::id()));
    fs::create_dir_all(folder.join("inner")).unwrap();
    let fe = common::open(Library::new(Profile::Full).args([name, folder.to_str().unwrap()]));
    fe.set("size", if common::stressed() { 60 } else { 5000 }).unwrap();
    Checks::install(&fe).unwrap();

    let path = format!("{}/{source}/{name}.lsp", env!("CARGO_MANIFEST_DIR"));
    let (result, printed) = fe.capture(|| kec::run(&fe, &Source::from_file(path)?).map(drop));
    fs::remove_dir_all(folder).unwrap();
    result.unwrap();
    let checks = Checks::of(&fe).unwrap();
    assert!(checks.run > 0 && checks.failed == 0, "{}", String::from_utf8_lossy(&printed));
}

#[test]
fn long_and_deep_data() {
    run("tests/lisp", "scale");
}

#[test]
fn models() {
    run("suite", "models");
}

#[test]
fn hygiene() {
    run("suite", "hygiene");
}

#[test]
fn files() {
    run("tests/lisp", "files");
}
