//! Numbers, `let`, macros, `return` and tail calls.

use fe::{Compile, ErrorKind};

use crate::{TIERS, check, check_bodies, options, scaled, show};

#[test]
fn integers_are_exact_across_every_change_of_form() {
    for tier in TIERS {
        let fe = options().compile(tier).open(64 * 1024).unwrap();
        fe.exec("(let all (fn (a b) (list (+ a b) (- a b) (* a b) (< a b) (is a b))))").unwrap();
        let all = fe.eval::<fe::Value>("all").unwrap();
        let near = |bits: u32| [-1, 0, 1].map(|step| (1_i128 << bits) + step);
        let edges =
            [0, 24, 31, 32, 47, 53, 62, 63].into_iter().flat_map(near).flat_map(|n| [n, -n]);
        let edges: Vec<i64> = edges.filter_map(|n| n.try_into().ok()).collect();
        for (&a, &b) in edges.iter().flat_map(|a| edges.iter().map(move |b| (a, b))) {
            let got: Vec<fe::Value> = all.call((a, b)).unwrap();
            let (x, y) = (a as f64, b as f64);
            let want =
                [(a.checked_add(b), x + y), (a.checked_sub(b), x - y), (a.checked_mul(b), x * y)];
            for (got, want) in got.iter().zip(want) {
                match want {
                    (Some(exact), _) => assert_eq!(got.as_i64(), Some(exact), "{a} and {b}"),
                    (None, rounded) => assert_eq!(got.as_f64(), Some(rounded), "{a} and {b}"),
                }
            }
            assert_eq!([got[3].is_truthy(), got[4].is_truthy()], [a < b, a == b], "{a} and {b}");
        }
    }
}

#[test]
fn integers_and_doubles_mix() {
    check_bodies(&[
        ("(list (/ 1 2) (/ 4 2) (/ -7 2) (/ 9007199254740993 1))", "(0.5 2 -3.5 9007199254740993)"),
        (
            "(list (/ -9223372036854775808 -1) (- -9223372036854775808))",
            "(9.223372e+18 9.223372e+18)",
        ),
        ("(let two (* 0.5 4)) (list two (is two 2) (< two 2) (- two) (-))", "(2 true false -2 0)"),
        (
            "(let round (* 0.5 18014398509481984))
             (list (< round 9007199254740993) (is round 9007199254740993))",
            "(true false)",
        ),
        ("(list (< 9223372036854775807 9223372036854775808) (> 1e300 1))", "(true true)"),
        ("(list (is nan nan) (< nan 1) (>= nan 1) (* 1e308 10))", "(false false false inf)"),
        ("(/ 1 0)", "error: division by zero"),
        ("(/ 1.5 2 (* -0.5 0))", "error: division by zero"),
    ]);
}

#[test]
fn numbers_read_and_print_as_in_fex() {
    check(&[
        ("'(1e18 1e19 0x10 +5 -0.0 2.50)", "(1000000000000000000 1e+19 16 5 0 2.5)"),
        ("'(123456789.5 0.00001 0.1234567891)", "(1.234568e+08 1e-05 0.1234568)"),
        ("'(-9223372036854775808 -9223372036854775809)", "(-9223372036854775808 -9.223372e+18)"),
    ]);
}

#[test]
fn let_gives_its_value_and_binds_at_top_level() {
    check(&[("(let a 5)", "5"), ("(list a (do (let a 6)) a)", "(5 6 5)")]);
    check_bodies(&[
        ("(let a 1)", "1"),
        ("(let a (list a)) a", "(nil)"),
        ("(let f (fn (n) (if (is n 0) 0 (+ n (f (- n 1)))))) (f 10)", "55"),
        ("(let a 1) (let see (fn () a)) (let a 2) (list a (see))", "(2 1)"),
    ]);
}

#[test]
fn a_macro_may_expand_to_any_atom() {
    check(&[
        ("(let same (mac (x) x)) (let local (mac (name x) (list 'let name x))) 1", "1"),
        ("(let f (fn (x) (list (same x) (same nil) (same false) (same true) (same 2.5)))) 1", "1"),
        ("(list (f 1) (f 2))", "((1 nil false true 2.5) (2 nil false true 2.5))"),
        ("(list (if (same nil) 1 2) (if (same false) 1 2) (is (same true) true))", "(2 2 true)"),
        ("((fn (do) (same do)) 3)", "3"),
        ("(list ((fn () (local y 4) y)) y)", "(4 nil)"),
    ]);
}

#[test]
fn return_leaves_from_any_depth() {
    let places = [
        "(+ 1 (* 2 _))",
        "(list 1 (cons _ 2))",
        "(if _ 1 2)",
        "(and 1 (or false _) 2)",
        "(let x _)",
        "(= x _)",
        "(while _)",
        "(while true (while true (do _ 1)))",
        "((fn (a) (car a)) _)",
        "(_ 1 2)",
        "(print _)",
        "(get _ key)",
        "(module \"m\" (export (let x _)))",
        "((mac () '_))",
        "(return _)",
    ];
    for place in places {
        let body = place.replace('_', "(return 'out)");
        check(&[(&format!("(list ((fn () {body} 'past)) x m)"), "(out nil nil)")]);
    }
}

#[test]
fn return_leaves_only_the_innermost_function() {
    check_bodies(&[
        ("(list ((fn () (return 1) 2)) 3)", "(1 3)"),
        ("(list ((mac () (return 1) 2)) 3)", "(1 3)"),
        ("(return) 1", "nil"),
        ("(let leave return) (leave 1) 2", "1"),
    ]);
    check(&[
        ("(do (return 1) 2)", "2"),
        ("(+ 1 (return 2))", "3"),
        ("(let i 0) (while (< i 40) (return i) (= i (+ i 1))) i", "40"),
    ]);
}

#[test]
fn data_cannot_forge_a_return() {
    check_bodies(&[
        ("(cons 'return 1) 2", "2"),
        ("(cons 'return 1)", "(return . 1)"),
        ("(let i 0) (while (< i 3) (= i (+ i 1)) '(return . 1)) i", "3"),
        ("(let i 0) (while (< i 40) (= i (+ i 1)) (list 'return i))", "(return 40)"),
    ]);
}

/// Each counts `n` down to nothing, with only tail calls.
const TAIL_CALLS: [&str; 8] = [
    "(let f (fn (n) (if (is n 0) 'done (f (- n 1)))))",
    "(let f (fn (n) (if (is n 0) (return 'done)) (let m (- n 1)) (do 1 (do (f m)))))",
    "(let f (fn (n) (if (< n 0) 'never (< 0 n) (return (f (- n 1))) 'done)))",
    "(let f (fn (n) (while (< 0 n) (list 1 (return (f (- n 1))))) 'done))",
    "(let f (fn (n) (if (is n 0) 'done (g 1 n 2 3)))) (let g (fn (a n . more) (f (- n a))))",
    "(let f (fn (n) (let again (fn () (f (- n 1)))) (if (is n 0) 'done (again))))",
    "(let when (mac (c e) (list 'if c e ''done))) (let f (fn (n) (when (< 0 n) (f (- n 1)))))",
    // `put` is never compiled, so each call goes back to the walker.
    "(let f (fn (n) (put '((a . 1)) a n) (if (is n 0) 'done (f (- n 1)))))",
];

#[test]
fn a_million_tail_calls_take_constant_stack_and_arena() {
    for (index, definition) in TAIL_CALLS.iter().enumerate() {
        for tier in TIERS {
            let options = options().compile(tier).roots(256).stack_limit(24 * 1024);
            let fe = options.open(24 * 1024).unwrap();
            let rounds = scaled(if index == 0 { 1_000_000 } else { 50_000 });
            let script = format!("{definition} (f {rounds})");
            assert_eq!(show(&fe, &script), "done", "{definition} with {tier:?}");
            let compiles = tier != Compile::Never && cfg!(feature = "compile");
            assert_eq!(fe.stats().compilations > 0, compiles, "{definition} with {tier:?}");
        }
    }
}

#[test]
fn tail_calls_let_go_of_their_first_arguments() {
    for tier in TIERS {
        let fe = options().compile(tier).open(64 * 1024).unwrap();
        // `start` turns hot first, so compiled code calls `grow` while that is still walked.
        let script = format!(
            "(let grow (fn (last n)
               (if (is n 0) 'done (do (setcdr last (list n)) (grow (cdr last) (- n 1))))))
             (let start (fn (f n) (list (f (list 0) n))))
             (let i 0) (while (< i 20) (start (fn () 1) 0) (= i (+ i 1)))
             (start grow {})",
            scaled(50_000)
        );
        assert_eq!(show(&fe, &script), "(done)", "{tier:?}");
    }
}

#[test]
fn other_recursion_overflows_and_endless_tail_calls_meet_the_budget() {
    for tier in TIERS {
        let fe = options().compile(tier).open(256 * 1024).unwrap();
        let kind = |script| fe.exec(script).unwrap_err().kind();
        assert_eq!(kind("(let f (fn () (+ 1 (f)))) (f)"), ErrorKind::StackOverflow);
        assert_eq!(kind("(let f (fn () (or false (f)))) (f)"), ErrorKind::StackOverflow);
        fe.set_budget(5000);
        assert_eq!(kind("(let f (fn () (f))) (f)"), ErrorKind::Budget);
    }
}

#[test]
fn a_tail_call_takes_its_caller_out_of_the_call_list() {
    for tier in TIERS {
        let fe = options().compile(tier).open(64 * 1024).unwrap();
        let error = fe.exec("(let g (fn () (car 1))) (let f (fn () (do (g)))) (list (f))");
        let error = error.unwrap_err();
        let calls: Vec<_> = error.traceback().iter().map(|frame| frame.form()).collect();
        assert_eq!(calls, ["(car 1)", "(f)", "(list (f))"]);
    }
}
