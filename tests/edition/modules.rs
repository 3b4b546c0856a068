//! Tables, modules, and imports through a host's loader. The command's tests have the files.

use fe::{Error, ErrorKind, Interpreter, Loader, Source};

use crate::{check, check_bodies, show, stressed};

/// Modules by name, each of which says so when it runs.
struct Shelf(&'static [(&'static str, &'static str)]);

impl Loader for Shelf {
    fn find(&self, name: &str, _importer: Option<&str>) -> fe::Result<Option<String>> {
        match name {
            "secret" => Err(Error::new("not in this sandbox").with_kind(ErrorKind::Io)),
            "broken" => panic!("the loader is broken"),
            _ => Ok(Some(name.trim_start_matches("./").replace('.', "/"))),
        }
    }

    fn source(&self, id: &str) -> fe::Result<Option<Source>> {
        let found = self.0.iter().find(|(name, _)| *name == id);
        found.map(|(_, text)| Source::new(id, format!("(print \"<{id}>\")\n{text}"))).transpose()
    }
}

fn open(modules: &'static [(&'static str, &'static str)]) -> Interpreter<'static> {
    let fe = stressed();
    fe.set_loader(Shelf(modules)).unwrap();
    fe
}

#[test]
fn get_and_put_take_association_lists() {
    check_bodies(&[
        (
            "(let a 'b) (let all '((a . 1) (b . 2))) (list (get all a) (get all 'b) (get all c))",
            "(1 2 nil)",
        ),
        ("(list (get nil a) (get '(1 2) head) (get '(1 2) rest))", "(nil 1 (2))"),
        (
            "(let all (list (cons 'a 1))) (list (put all a 2) (put all 'b 3) all)",
            "(2 3 ((a . 2) (b . 3)))",
        ),
        ("(get 5 a)", "error: property access is only supported on maps/modules and pairs"),
        ("(get nil \"a\")", "error: expected symbol, got string"),
    ]);
}

#[test]
fn a_module_keeps_its_variables_and_sees_its_caller_s() {
    check(&[
        (
            "((fn (n) (module m (let hidden n) (export (let a hidden)) (export n))) 1)",
            "((a . 1) (n . 1))",
        ),
        ("(list hidden a (get m a))", "(nil nil 1)"),
        ("(module m (print (export (let a 1))) (export (let a 2)))", "1\n((a . 2))"),
        (
            "(module m (export (let n (module n (export (let b 2))))) (export (let c 3)))",
            "((n (b . 2)) (c . 3))",
        ),
        ("(module failed (export (let a 1)) (car 1))", "error: expected pair, got number"),
        ("(import failed)", "error: could not resolve module 'failed'"),
        ("(export (let a 1))", "error: export outside of module"),
        ("(module m ((fn () (export (let a 1)))))", "error: export outside of module"),
        ("(module m (export 1))", "error: export needs a let or a name"),
        ("(module 1)", "error: expected string, got number"),
    ]);
}

#[test]
fn a_module_loads_once_and_at_top_level() {
    let fe = open(&[
        ("flat", "(return 1) (= shared 2) (export (let seen local))"),
        (
            "named",
            "(module other (export (let a 1))) (module named (export (let b 2))) (module last)",
        ),
        ("odd", "(module first (export (let a 1))) (module second (export (let b 2)))"),
    ]);
    assert_eq!(show(&fe, "((fn (local) (list (import flat) shared)) 1)"), "<flat>\n(((seen)) 2)");
    assert_eq!(show(&fe, "(is flat (import \"./flat\"))"), "true");
    assert_eq!(show(&fe, "(import named)"), "<named>\n((b . 2))");
    assert_eq!(show(&fe, "(import odd) odd"), "<odd>\n((b . 2))");
}

#[test]
fn a_source_that_exports_keeps_its_variables() {
    const COUNTER: &str = "(let count 0) (export (let next (fn () (= count (+ count 1)) count)))";
    let fe = open(&[
        ("one", COUNTER),
        ("two", COUNTER),
        (
            "parity",
            "(let other (fn (n) (odd? (- n 1))))
             (export (let even? (fn (n) (if (is n 0) true (other n)))))
             (export (let odd? (fn (n) (if (is n 0) false (even? (- n 1))))))
             (let before (list 1)) (let list 2) (export before)",
        ),
        ("plain", "(let shared 3)"),
    ]);
    let counts = "(let count 10) (import one) (import two)
                  (list ((get one next)) ((get one next)) ((get two next)) count)";
    assert_eq!(show(&fe, counts), "<one>\n<two>\n(1 2 1 10)");
    let parity = "(list ((get (import parity) even?) 10) (get parity before) other odd?)";
    assert_eq!(show(&fe, parity), "<parity>\n(true (1) nil nil)");
    assert_eq!(show(&fe, "(import plain) shared"), "<plain>\n3");
}

#[test]
fn a_dotted_name_is_bound_inside_its_package() {
    let fe = open(&[
        ("std/list", "(export (let a 1))"),
        ("std/text/case", "(export (let b 2))"),
        ("ui", "(export (let title (get (import ui.menu) c)))"),
        ("ui/menu", "(export (let c 3))"),
    ]);
    assert_eq!(show(&fe, "(import std.list)"), "<std/list>\n((a . 1))");
    assert_eq!(
        show(&fe, "(import \"std/text/case\") (list std)"),
        "<std/text/case>\n(((list (a . 1)) (text (case (b . 2)))))"
    );
    assert_eq!(show(&fe, "(import ui.menu) ui"), "<ui>\n<ui/menu>\n((title . 3) (menu (c . 3)))");
    assert_eq!(show(&fe, "(import \"./ui/menu\") menu"), "((c . 3))");
}

#[test]
fn bad_names_are_refused() {
    let fe = open(&[]);
    for name in ["..", "../a", "a/../b", "a\\\\..\\\\b", "a/.."] {
        assert!(
            show(&fe, &format!("(import \"{name}\")")).contains("'..' path components"),
            "{name}"
        );
    }
    for name in ["", ".", "/", ".fe", "a..b"] {
        let want = format!("error: could not resolve module '{name}'");
        assert_eq!(show(&fe, &format!("(import \"{name}\")")), want);
    }
    let long = format!("(import \"{}\")", "a".repeat(256));
    assert_eq!(show(&fe, &long), "error: module name too long");
    assert_eq!(show(&fe, "(import 1)"), "error: expected string, got number");
}

#[test]
fn a_failed_import_can_be_tried_again() {
    let fe = open(&[("flaky", "(module flaky (export (let a 1)))\n (car trouble)")]);
    let error = fe.capture(|| fe.exec("(let trouble 1) (import flaky)")).0.unwrap_err();
    assert_eq!(error.location().unwrap().to_string(), "flaky:3:2");
    assert!(!fe.symbol("flaky").unwrap().is_bound().unwrap());
    assert_eq!(show(&fe, "(= trouble nil) (import flaky)"), "<flaky>\n((a . 1))");
}

#[test]
fn a_loader_s_error_or_panic_reaches_the_host() {
    let fe = open(&[("unclosed", "\n  (list 1")]);
    assert_eq!(fe.exec("(import secret)").unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(fe.exec("(import broken)").unwrap_err().kind(), ErrorKind::Panic);
    let (error, printed) = fe.capture(|| fe.exec("(import unclosed)").unwrap_err());
    assert_eq!((error.location().unwrap().to_string(), printed), ("unclosed:3:3".into(), vec![]));
}

#[test]
fn a_cycle_through_the_main_script_is_named_and_its_modules_stay() {
    let fe = open(&[("a", "(import main)"), ("main", "")]);
    let main = Source::new("main", "(module kept (export (let a 1))) (import a)").unwrap();
    let error = fe.capture(|| fe.load_as::<()>("main", &main)).0.unwrap_err();
    assert_eq!(error.message(), "cyclic import detected for module 'main': main -> a -> main");
    assert_eq!(show(&fe, "(import a) kept"), "<a>\n<main>\n((a . 1))");
}
