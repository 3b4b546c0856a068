//! Every example in the two states of the edition's text, in their order.

use crate::{check, check_bodies};

#[test]
fn literals() {
    check(&[
        ("(list nil true false)", "(nil true false)"),
        ("(list 42 -3 3.14 6.022e23)", "(42 -3 3.14 6.022e+23)"),
        (r#"(print "hello" "\"quoted\" \\")"#, "hello \"quoted\" \\\nnil"),
        ("(list 'x '+ 'my/function (is 'x 'x))", "(x + my/function true)"),
        ("'(a . b)", "(a . b)"),
        ("'(1 . 2) ; dotted pair", "(1 . 2)"),
        ("'(1 2 3) ; proper list", "(1 2 3)"),
        ("''x", "(quote x)"),
    ]);
}

#[test]
fn special_forms() {
    let factorial = "(let factorial (fn (n) (if (< n 2) 1 (* n (factorial (- n 1))))))";
    check(&[
        (&format!("(do {factorial} (factorial 5))"), "120"),
        ("factorial", "nil"),
        (&format!("{factorial} (factorial 20)"), "2432902008176640000"),
        ("(= counter 0) (= counter (+ counter 1)) counter", "1"),
        (
            r#"(let name (fn (n) (if (is n 0) "zero" (is n 1) "one" "many")))
               (list (name 0) (name 1) (name 2))"#,
            r#"("zero" "one" "many")"#,
        ),
        ("((fn (x y) (+ x y)) 1 2)", "3"),
        ("((mac (x) (list '+ 1 x)) (* 2 3))", "7"),
        ("(let i 0) (while (< i 10) (print i) (= i (+ i 1)))", "0\n1\n2\n3\n4\n5\n6\n7\n8\n9\nnil"),
    ]);
    check_bodies(&[
        ("(list (and 1 2 3) (and 1 false (car 1)) (and nil 1))", "(3 false nil)"),
        ("(list (or false 2 (car 1)) (or nil false))", "(2 nil)"),
        ("(do 1 2 3)", "3"),
        ("(return 1) 2", "1"),
    ]);
}

#[test]
fn the_math_module() {
    check(&[
        (
            r#"(is (module "math"
                     (export (let square (fn (n) (* n n))))
                     (export (let pi 3.14159)))
                   math)"#,
            "true",
        ),
        ("(get math 'pi)", "3.14159"),
        ("((get math 'square) 9)", "81"),
        ("(list (get math pi) (get math absent) pi)", "(3.14159 nil nil)"),
        ("(is (import math) math)", "true"),
    ]);
}

#[test]
fn library_primitives() {
    check_bodies(&[
        ("(let p (cons 1 2)) (setcar p 3) (setcdr p 4) (list (car p) (cdr p))", "(3 4)"),
        // The text has "everything else ↦ false", which would leave `not` with no use.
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
        ("(let fib (fn (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))) (fib 12)", "144"),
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
