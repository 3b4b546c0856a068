//! Runs of instructions that share one dispatch may stop at any of them, on any operand.

use fe::{Compile, Dialect, Options, Value};

/// Bodies of `(fn (a b) ...)`, in the shapes that the machine has sequences for.
const BODIES: &[&str] = &[
    "(list (car (cdr (cdr a))) (cdr (cdr (cdr b))))",
    "(if (is (car (car a)) b) (cdr (car a)) (car (cdr a)))",
    "(if (cdr a) (if (car a) 1 2) (cdr b))",
    "(if (< (car a) 2) b (< 3 (car a)) a (car b))",
    "(+ (car a) (car b))",
    "(while a (= b (cons (car a) b)) (= a (cdr a))) b",
    "(let cell (list 0)) (setcar cell (+ a b)) cell",
    "(list (+ (* a a) (* b b)) (- (* a a) (* b b)) (+ (* (* a 2) b) a))",
    "(if (is (+ a b) 3) 'sum (is (- a b) 1) 'difference (is a 'x) 'symbol (is a 2) 'two)",
    "(while (< a b) (= a (+ a 1))) (while (< 0 b) (= b (- b 1))) (cons a b)",
    "(if (< a 2) a (+ (same (- a 1)) (same (- b 1))))",
    "((fn () (= a (+ a b)) (= b (- b a)) a))",
    "(= total (+ a b)) (= total (+ total 1)) (if (< total 4) total)",
    "(list (both a b) (both a 1) (both 1 2) (same (car a)) (same (cdr b)))",
    "((fn (f) (f (car a) (car b))) both)",
];

/// A computed number is unboxed, and any other is in a cell.
const OPERANDS: &[&str] =
    &["2", "(+ 0.5 0.5)", "nil", "'x", "'(1 . 2)", "'(4 5 6 7)", "'((2 . 1) 3)", "\"text\""];

#[test]
fn every_shape_gives_the_walkers_value_error_and_count() {
    for dialect in [Dialect::Fe, Dialect::Fe2025] {
        for body in BODIES {
            let contexts = [Compile::Never, Compile::Eager].map(|compile| {
                let options = Options::new().dialect(dialect).compile(compile).stress(false);
                let fe = options.open(256 * 1024).unwrap();
                fe.exec("(= total 0) (= same (fn (x) x)) (= both (fn (x y) (cons x y)))").unwrap();
                fe.exec(format!("(= f (fn (a b) (do {body})))")).unwrap();
                fe.set_budget(10_000);
                fe
            });
            for (a, b) in OPERANDS.iter().flat_map(|a| OPERANDS.iter().map(move |b| (a, b))) {
                let [walked, compiled] = contexts.each_ref().map(|fe| {
                    fe.reset_steps();
                    let outcome = fe.eval::<Value>(format!("((fn () (f {a} {b})))"));
                    (outcome.map(|it| it.to_string()).map_err(|it| it.to_string()), fe.steps())
                });
                assert_eq!(compiled, walked, "{body} with {a} and {b}");
            }
            assert!(contexts[1].stats().compilations > 0);
        }
    }
}
