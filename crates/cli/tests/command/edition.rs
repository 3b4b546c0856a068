//! The 2025 edition in the command, and its modules in files.

use super::{Folder, assert_fails, fe, printed};

/// A module that says where it is.
fn place(name: &str) -> Vec<u8> {
    format!("(export (let place '{name}))").into()
}

#[test]
fn the_extension_or_the_option_chooses_the_edition() {
    let script = b"(print (< 2 1))";
    let folder = Folder::with(&[("a.fe2025", script), ("a.fe", script)]);
    assert_eq!(folder.run(&["a.fe2025"]), printed("false\n"));
    assert_eq!(folder.run(&["--dialect", "2025", "a.fe"]), printed("false\n"));
    assert_eq!(folder.run(&["a.fe"]), printed("nil\n"));
    assert_eq!(fe(&["--dialect", "2025", "-e", "(< 2 1)"], ""), printed("false\n"));
    assert_fails(fe(&["-e", "(import a)"], ""), 1, "--dialect 2025 defines it");
}

#[test]
fn import_searches_the_importer_s_folder_then_the_paths_then_the_working_directory() {
    let main = b"(print (get (import a) place) (get (import b) place) (get (import c) place)
                        (get (import d) place) (get (import e) place) (get (import f) place))";
    let folder = Folder::with(&[
        ("app/main.fe2025", main),
        ("app/a.fe", &place("app")),
        ("one/a.fe2025", &place("one")),
        ("one/b.fe2025", &place("one")),
        ("one/b.fe", &place("older")),
        ("two/b.fe2025", &place("two")),
        ("two/c/index.fe", &place("two")),
        ("c.fe2025", &place("here")),
        ("d.fe2025", &place("here")),
        ("two/e.fe2025", b"(export (let place (get (import b) place)))"),
        ("f.fe2025", b"(export (let place (get (import \"one/b.fe\") place)))"),
    ]);
    let ran = folder.run(&["-I", "one", "-Itwo", "app/main.fe2025"]);
    assert_eq!(ran, printed("app one two here two older\n"));
    assert_fails(folder.run(&["app/main.fe2025"]), 1, "could not resolve module 'b'");
    assert_fails(folder.run(&["-I", "three", "app/main.fe2025"]), 2, "no such folder");
}

#[test]
fn a_file_loads_once_under_any_name() {
    let main = br#"(import ui.menu) (import "ui/menu.fe") (import "./ui//menu") (import menu)
                   (import link) (print (is link (get ui menu)))"#;
    let folder =
        Folder::with(&[("main.fe2025", main), ("ui/menu.fe", b"(print 'once) (export (let a 1))")]);
    std::os::unix::fs::symlink("ui/menu.fe", folder.0.path().join("link.fe")).unwrap();
    assert_eq!(folder.run(&["-I", "ui", "main.fe2025"]), printed("once\ntrue\n"));
}

#[test]
fn a_name_with_an_extension_may_have_other_dots() {
    let folder = Folder::with(&[("map.v2.fe", &place("file")), ("map/v2.fe", &place("folder"))]);
    let script = r#"(list (get (import "map.v2.fe") place) (get (import map.v2) place))"#;
    assert_eq!(folder.run(&["--dialect", "2025", "-e", script]), printed("(file folder)\n"));
}

#[test]
fn no_name_reaches_outside_the_folders() {
    let folder =
        Folder::with(&[("app/main.fe2025", b"(import \"../a\")"), ("a.fe", &place("out"))]);
    assert_fails(folder.run(&["app/main.fe2025"]), 1, "'..' path components are not allowed");
    let absolute = format!("(import {:?})", folder.0.path().join("a.fe"));
    assert_fails(fe(&["--dialect", "2025", "-e", &absolute], ""), 1, "could not resolve");
    let sandboxed = folder.run(&["--dialect", "2025", "--sandbox", "-e", "(import a)"]);
    assert_fails(sandboxed, 1, "reads no files under --sandbox");
}

#[test]
fn a_cycle_through_the_script_is_named_and_runs_nothing_twice() {
    let folder =
        Folder::with(&[("main.fe2025", b"(print 1) (import a)"), ("a.fe", b"\n(import main)")]);
    let ran = folder.run(&["main.fe2025"]);
    assert_eq!(ran.stdout, "1\n");
    let home = folder.0.path().canonicalize().unwrap();
    let cycle =
        ["main.fe2025", "a.fe", "main.fe2025"].map(|it| home.join(it).display().to_string());
    let message = "a.fe:2:1: error: cyclic import detected for module 'main'";
    assert_fails(ran, 1, &format!("{message}: {}", cycle.join(" -> ")));
}

#[test]
fn modules_are_read_as_editors_save_them_and_errors_point_into_them() {
    let text = "\u{feff}; caf\u{e9}\r\n(export (let f (fn ()\r\n  (car 1))))\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = Folder::with(&[
        ("lib/narrow.fe", text.as_bytes()),
        ("lib/wide.fe", &utf16),
        ("lib/legacy.fe", b"(export (let a \"caf\xe9\"))"),
        ("lib/cut.fe", b"\n (list 1"),
    ]);
    let run = |script: &str| folder.run(&["--dialect", "2025", "-I", "lib", "-e", script]);
    assert_fails(run("((get (import narrow) f))"), 1, "lib/narrow.fe:3:3: error: expected pair");
    assert_fails(run("((get (import wide) f))"), 1, "lib/wide.fe:3:3: error: expected pair");
    assert_fails(run("(import cut)"), 1, "lib/cut.fe:2:2: error: unclosed list");
    assert_fails(run("(import legacy)"), 1, "lib/legacy.fe:1:");
    let converted = ["--dialect=2025", "--encoding=latin1", "-e", "(get (import lib.legacy) a)"];
    assert_eq!(folder.run(&converted), printed("caf\u{e9}\n"));
}
