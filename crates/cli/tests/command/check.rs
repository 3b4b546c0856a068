//! The warnings of `fe check`.

use crate::{Folder, assert_fails, finish, printed};

/// Each finding as `FILE:LINE:COLUMN CODE`, with the exit status.
fn check(files: &[(&str, &str)], options: &[&str]) -> (Vec<String>, i32) {
    let contents: Vec<_> = files.iter().map(|(name, text)| (*name, text.as_bytes())).collect();
    let ran = Folder::with(&contents).run(&[&["check", "--json", files[0].0], options].concat());
    let list: Vec<serde_json::Value> = serde_json::from_str(&ran.stdout).unwrap();
    let line = |it: &serde_json::Value| {
        format!("{}:{}:{} {}", it["file"], it["line"], it["column"], it["code"]).replace('"', "")
    };
    (list.iter().map(line).collect(), ran.status.unwrap())
}

/// Each script must get just the warnings with these codes.
#[track_caller]
fn assert_codes(name: &str, cases: &[(&str, &str)]) {
    for (script, expected) in cases {
        let (findings, status) = check(&[(name, script)], &[]);
        let codes: Vec<_> = findings.iter().map(|it| it.split_once(' ').unwrap().1).collect();
        assert_eq!((&*codes.join(" "), status), (*expected, 0), "{script}");
    }
}

#[test]
fn operands_are_counted_where_the_callee_is_known() {
    assert_codes(
        "a.fe",
        &[
            ("(is 1 2 3) (cons 1) (+)", "spare-operand missing-operand missing-operand"),
            (
                "(= g (fn () (f 1 2 3))) (= f (fn (a b) (+ a b))) (f 1)",
                "spare-operand missing-operand",
            ),
            ("(do (let f (fn (a) a)) (f 1 2))", "spare-operand"),
            ("(= f (fn (a by) (+ a (or by 1)))) (f 1)", ""),
            ("(= f (fn (a . rest) a)) (f 1 2 3) (= g (fn all all)) (g 1)", ""),
            ("(= f (fn (a) a)) (= f (fn (a b) b)) (f 1 2)", ""),
            ("(fn (car) (car 1 2))", ""),
            ("(= < (fn all all)) (< 1 2 3)", ""),
        ],
    );
    assert_codes(
        "a.lsp",
        &[
            (
                "(append nil nil nil) (substring \"a\" 1) (get 1 nil 2)",
                "spare-operand missing-operand",
            ),
            (
                "(define (f x) x) (defn g (x) x) (when t (f 1 2) `(,(g)))",
                "spare-operand missing-operand",
            ),
        ],
    );
}

#[test]
fn each_trap_is_known_in_the_dialects_that_have_it() {
    assert_codes(
        "a.fe",
        &[
            ("(let x 1) (print x)", "idle-let"),
            ("(fn (a) (if a (let b 1)) a) (while t (let c 1))", "idle-let idle-let"),
            ("(let ((a 1)) a)", "idle-let"),
            ("(- 3) (- 3 1)", "lone-minus"),
            ("(print 'x'y a\"b\") (= x' 1) (print x')", "quote-in-symbol quote-in-symbol"),
            ("(if (= a 1) 2) (print (= a 1)) (= 1 a)", "other-dialect other-dialect other-dialect"),
            ("(if t (= a 1) (= a 2)) (and a (= a 3)) (fn () (= a 4))", ""),
            ("# not a comment", "undefined-name"),
        ],
    );
    assert_codes(
        "a.lsp",
        &[
            ("(let x 1) (if x (let y 2)) (print y (= x 1)) (fn () (= x 1))", ""),
            ("(let x 1) (= x 2) (dotimes (i 2) (= x i))", "other-dialect other-dialect"),
        ],
    );
    assert_codes(
        "a.fe2025",
        &[
            ("(let x (- 3)) (do (let f (fn (n) (f n))) (f x))", ""),
            ("(module \"m\" (export (let a 1)) (print a)) (get m b) (put m c 1)", ""),
        ],
    );
}

#[test]
fn a_macro_or_a_quote_silences_what_it_could_change() {
    assert_codes(
        "a.fe",
        &[
            ("(= def (mac (n v) (list '= n v))) (def x (- 1)) (print x)", ""),
            ("(= it-is (mac (v) (list '= 'it v))) (it-is 1) (print it)", ""),
            ("(= lambda fn) (lambda (x) (let y x) y)", ""),
            ("(= m (mac (n) n)) (= f (fn (a) a)) (m f) (f 1 2)", ""),
            ("(= m (mac (n) n)) (= f (fn (a) a)) (m (f 1)) (f 1 2)", "spare-operand"),
            ("(print '(< 1 2 3))", ""),
            ("(unheard-of (let a 1) b)", "undefined-name"),
        ],
    );
    assert_codes(
        "a.lsp",
        &[
            (
                "(cond ((case 1 ((a b) 1) (else 2)) 3) (else (let* ((x 1) (y x)) (dolist (z y) z))))",
                "",
            ),
            (
                "(deftest \"t\" (check-err (car 1 2)) (check (condition-case e (raise 1) (e e))))",
                "",
            ),
            ("(letrec ((f (fn () (g))) (g (fn () (f)))) (h))", "undefined-name"),
        ],
    );
}

#[test]
fn an_undefined_name_comes_with_the_nearest_or_its_option() {
    let folder = Folder::with(&[
        ("a.fe", b"(fn (speed) (prnit 1) (+ sped (beep) (map) zq))"),
        ("boot.fe", b"(= zq (- 1))"),
    ]);
    let ran = folder.run(&["check", "a.fe"]);
    for text in [
        "a.fe:1:14: warning: nothing defines `prnit`; did you mean `print`?",
        "mean `speed`",
        "`beep`\n",
        "`zq`\n",
        "--dialect kec",
    ] {
        assert!(ran.status == Some(0) && ran.stderr.contains(text), "{ran:?}");
    }
    assert_fails(folder.run(&["check", "--deny-warnings", "a.fe"]), 1, "warning");
    let options = [
        "--deny-warnings",
        "--host-names",
        "prnit,sped map",
        "--host-names=beep",
        "--prelude",
        "boot.fe",
    ];
    assert_eq!(folder.run(&[&["check", "a.fe"], &options[..]].concat()), printed(""));
    assert_fails(
        finish(folder.spawn(&["check", "--deny-warnings", "-"], "(- 1)")),
        1,
        "<stdin>:1:1",
    );
}

#[test]
fn loads_and_imports_are_followed_once_each() {
    let files = [
        ("a.lsp", "(load \"in/b.lsp\") (f 1 2) (g)"),
        ("in/b.lsp", "(defn f (x) (- x))\n(require 'c \"c.lsp\")"),
        ("in/c.lsp", "(load \"a.lsp\") (defn g () 1)"),
    ];
    assert_eq!(
        check(&files, &["in/b.lsp"]),
        (vec!["a.lsp:1:19 spare-operand".into(), "in/b.lsp:1:13 lone-minus".into()], 0)
    );
    assert_eq!(
        check(&[("a.lsp", "(load \"b.lsp\") (f)"), ("b.lsp", "\n(defn f (")], &[]),
        (vec!["b.lsp:2:9 error".into()], 1)
    );
    let missing = check(&[("a.lsp", "(load \"x\") (fn () (load \"y\")) (z)")], &[]);
    assert_eq!(missing, (vec!["a.lsp:1:1 error".into(), "a.lsp:1:19 missing-file".into()], 1));
    for hidden in ["(load (str 1))", "(map load (args))", "(eval (read-string (getenv 1)))"] {
        assert_eq!(check(&[("a.lsp", &format!("{hidden} (anything)"))], &[]), (vec![], 0));
    }
    let modules = [("a.fe2025", "(import ui.menu) (get ui menu)"), ("lib/ui/menu.fe", "(car 1 2)")];
    assert_eq!(
        check(&modules, &["-I", "lib"]),
        (vec!["lib/ui/menu.fe:1:1 spare-operand".into()], 0)
    );
    assert_eq!(check(&modules, &[]).1, 1);
}

#[test]
fn odd_forms_and_deep_ones_do_no_harm() {
    let deep = format!("{}{} (- 1)", "(list ".repeat(5000), ")".repeat(5000));
    assert_codes(
        "a.fe",
        &[
            (&deep, "lone-minus"),
            ("(. 1) (print . (1 . 2)) () (() ()) (print 1 . 2 3) (- 1)", "lone-minus"),
        ],
    );
    let macros = "define defn cond case let* letrec dotimes condition-case quasiquote when prog1";
    let odd: String = macros
        .split(' ')
        .map(|it| format!("({it}) ({it} ()) ({it} 1 (1) . 2) ({it} (1) (()) 1)"))
        .collect();
    assert_codes("a.lsp", &[(&odd, "")]);
}
