//! Our built-ins, and how to know each by what it does, whatever a fork calls it.

use crate::profile::Dialect;

/// A primitive of the references, or one of our extras.
#[derive(Debug, PartialEq, Eq)]
pub struct Builtin {
    /// Its name in the fe dialect.
    pub name: &'static str,
    /// A script that uses it under the name `it`. It may use `fn`, `=` and the runner's C functions too.
    pub probe: &'static str,
    /// What the script's transcript has with this built-in, and with no other.
    pub answer: &'static str,
}

const fn builtin(name: &'static str, probe: &'static str, answer: &'static str) -> Builtin {
    Builtin { name, probe, answer }
}

const LOGIC: &str = "(keep (it 1 2) (it nil 2) (it 1 2 3) (it nil 2 3))";
const UNARY: &str = "(keep (it nil) (it 1) (it (keep 1)))";
const ORDER: &str = "(keep (it 1 1) (it 1 2) (it 2 1))";
const CHANGE: &str = "((fn (p) (it p 3) p) (keep 1 2))";
const ARITHMETIC: &str = "(keep (it 7 2) (it -7 2))";

/// The references' primitives in the order of their numbers, and then the extras.
pub static ALL: [Builtin; 32] = [
    builtin("let", "((fn (a) (keep ((fn () (it a 2) a)) a)) 1)", "= (2 1)\n"),
    builtin("=", "((fn (a) (keep ((fn () (it a 2) a)) a)) 1)", "= (2 2)\n"),
    builtin("if", LOGIC, "= (2 nil 2 3)\n"),
    builtin("fn", "((it (a) (keep a 2)) (keep 1))", "= ((1) 2)\n"),
    builtin("mac", "((it (a) (keep keep a 2)) (keep 1))", "= ((1) 2)\n"),
    builtin("while", "((fn (a b n) (it a (= a b) (= b nil) (= n (keep n))) n) 1 2 3)", "= ((3))\n"),
    builtin("quote", "(it (a b))", "= (a b)\n"),
    builtin("and", LOGIC, "= (2 nil 3 nil)\n"),
    builtin("or", LOGIC, "= (1 2 1 2)\n"),
    builtin("do", LOGIC, "= (2 2 3 3)\n"),
    builtin("cons", "(it 1 2)", "= (1 . 2)\n"),
    builtin("car", "(it (keep 1 2))", "= 1\n"),
    builtin("cdr", "(it (keep 1 2))", "= (2)\n"),
    builtin("setcar", CHANGE, "= (3 2)\n"),
    builtin("setcdr", CHANGE, "= (1 . 3)\n"),
    builtin("list", "(it 1 2 3)", "= (1 2 3)\n"),
    builtin("not", UNARY, "= (t nil nil)\n"),
    builtin(
        "is",
        "(keep (it 1 1) (it 1 2) (it \"a\" \"a\") (it (keep 1) (keep 1)))",
        "= (t nil t nil)\n",
    ),
    builtin("atom", UNARY, "= (t t nil)\n"),
    builtin("print", "(it 1 \"a\")", "\n1 a\n"),
    builtin("<", ORDER, "= (nil t nil)\n"),
    builtin("<=", ORDER, "= (t t nil)\n"),
    builtin("+", ARITHMETIC, "= (9 -5)\n"),
    builtin("-", ARITHMETIC, "= (5 -9)\n"),
    builtin("*", ARITHMETIC, "= (14 -14)\n"),
    builtin("/", ARITHMETIC, "= (3.5 -3.5)\n"),
    builtin(">", ORDER, "= (nil nil t)\n"),
    builtin(">=", ORDER, "= (t nil t)\n"),
    builtin("%", "(keep (it 7 2) (it -7 2) (it 5.5 2))", "= (1 -1 1.5)\n"),
    builtin("//", "(keep (it 7 2) (it -7 2) (it 1 0.25))", "= (3 -3 4)\n"),
    builtin("eval", "(= a 1) ((fn (a) (it 'a)) 2)", "= 1\n"),
    builtin("gensym", "(= a (it)) (assign a 5) (keep (eval a) (eval (it)))", "= (5 nil)\n"),
];

/// How many of those the references have.
const STANDARD: usize = 26;

impl Builtin {
    /// Its name in our library for `dialect`.
    pub fn name_in(&self, dialect: Dialect) -> &'static str {
        if self.name == "=" { dialect.assignment() } else { self.name }
    }

    /// Its place in [`ALL`].
    pub fn number(&self) -> usize {
        ALL.iter().position(|builtin| builtin == self).expect("every built-in is listed")
    }

    /// Whether our library has it only on request.
    pub fn is_extra(&self) -> bool {
        self.number() >= STANDARD
    }
}
