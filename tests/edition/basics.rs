//! A plain use of each literal, form and primitive of the edition.

use crate::{check, check_bodies};

#[test]
fn literals() {
    check(&[
        ("(list false nil true)", "(false nil true)"),
        ("(list 17 -250 0.125 2.998e21)", "(17 -250 0.125 2.998e+21)"),
        (r#"(print "door" "\"ajar\" \\")"#, "door \"ajar\" \\\nnil"),
        ("(list 'hp '* 'ui/redraw (is 'hp 'hp))", "(hp * ui/redraw true)"),
        ("'(north . 3) ; a comment", "(north . 3)"),
        ("'(8 . (13 21))", "(8 13 21)"),
        ("''hp", "(quote hp)"),
    ]);
}

#[test]
fn special_forms() {
    let power = "(let power (fn (base times)
                   (if (is times 0) 1 (* base (power base (- times 1))))))";
    check(&[
        (&format!("(do {power} (power 2 7))"), "128"),
        ("power", "nil"),
        (&format!("{power} (power 7 22)"), "3909821048582988049"),
        ("(= lives 3) (= lives (- lives 1)) lives", "2"),
        (
            "(let phase (fn (heat) (if (< heat 0) 'ice (< heat 100) 'water 'steam)))
             (list (phase -5) (phase 20) (phase 130))",
            "(ice water steam)",
        ),
        ("((fn (width height) (* width height)) 4 6)", "24"),
        ("((mac (form) (list 'list form form)) (- 9 2))", "(7 7)"),
        ("(let size 1) (while (<= size 8) (print size) (= size (* size 2)))", "1\n2\n4\n8\nnil"),
    ]);
    check_bodies(&[
        ("(list (and 1 2 3) (and 1 false (car 1)) (and nil 1))", "(3 false nil)"),
        ("(list (or false 2 (car 1)) (or nil false))", "(2 nil)"),
        ("(do 1 2 3)", "3"),
        ("(return 1) 2", "1"),
    ]);
}

#[test]
fn a_module() {
    check(&[
        (
            r#"(is (module "screen"
                     (export (let columns 80))
                     (export (let offset (fn (row) (* row columns)))))
                   screen)"#,
            "true",
        ),
        ("(get screen 'columns)", "80"),
        ("((get screen 'offset) 3)", "240"),
        ("(list (get screen columns) (get screen absent) columns)", "(80 nil nil)"),
        ("(is (import screen) screen)", "true"),
    ]);
}

#[test]
fn library_primitives() {
    check_bodies(&[
        ("(let p (cons 1 2)) (setcar p 3) (setcdr p 4) (list (car p) (cdr p))", "(3 4)"),
        ("(list (not true) (not 0) (not false) (not nil))", "(false false true true)"),
        (
            r#"(list (is 1 1.0) (is "a" "a") (is '(1) '(1)) (is nil false))"#,
            "(true true false false)",
        ),
        ("(list (atom 1) (atom nil) (atom '(1)))", "(true true false)"),
        ("(print 1 'a (list true))", "1 a (true)\nnil"),
        ("(list (+ 1 2.5 3) (- 10 1 2) (* 2 0.25) (/ 100 5 2))", "(6.5 7 0.5 10)"),
        ("(list (< 1 2) (< 2 2) (<= 2 2) (<= 2.5 2))", "(true false true false)"),
    ]);
}

#[test]
fn scoping_and_truth() {
    check_bodies(&[
        ("(let n 0) (let add (fn () (= n (+ n 1)))) (let see (fn () n)) (add) (add) (see)", "2"),
        (r#"(list (if 0 1 2) (if "" 1 2) (if false 1 2) (if nil 1 2))"#, "(1 1 2 2)"),
        ("(+ 1 true)", "error: expected number, got boolean"),
    ]);
}

#[test]
fn idioms() {
    check(&[
        (
            "(let leaves (fn (tree) (if (atom tree) 1 (+ (leaves (car tree)) (leaves (cdr tree))))))
             (leaves '((a . b) (c . d) . e))",
            "5",
        ),
        (
            "(let for (mac (name items . body)
               (list 'do (list 'let 'rest items)
                 (list 'while 'rest
                   (list 'let name '(car rest)) (cons 'do body) '(= rest (cdr rest))))))
             (for x '(1 2) (print x))",
            "1\n2\nnil",
        ),
    ]);
}
