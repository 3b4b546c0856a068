//! Programs whose memory goes to depth: recursion about 20 deep, with about ten forms a level.

use super::Dice;

/// Forms that give a number, given one at `_`. Most take no root in the references, whose root
/// stack would otherwise overflow first.
const LAYERS: [(usize, &str); 14] = [
    (4, "(+ 1 _)"),
    (3, "(- _ a)"),
    (2, "(* 1 _ 1)"),
    (4, "(if n _ 0)"),
    (1, "(if (not n) 0 _)"),
    (2, "(and t _)"),
    (2, "(or nil _)"),
    (1, "(or _ 0)"),
    (1, "(car (list _))"),
    (1, "(car (cons _ nil))"),
    (1, "(cdr (cons a _))"),
    (1, "(mod _ 1009)"),
    (1, "(if (is _ a) 1 2)"),
    (1, "(do _)"),
];

/// What the deepest call does.
const BOTTOMS: [&str; 4] = [
    "0",
    "(car (list a n a n))",
    "(do (let i 0) (let l nil) (while (< i 40) (= l (cons i l)) (= i (+ i 1))) i)",
    "(do (try (fn () (car a))) 1)",
];

/// How often the recursion runs: once, or until it has been compiled.
const ROUNDS: [usize; 3] = [1, 3, 12];

pub fn program(dice: &mut Dice) -> String {
    let mut body = String::from("(dive (- n 1))");
    for _ in 0..6 + dice.below(7) {
        body = dice.weighted(&LAYERS, |(weight, _)| *weight).1.replace('_', &body);
    }
    let bottom = BOTTOMS[dice.below(BOTTOMS.len())];
    let (depth, rounds) = (15 + dice.below(10), ROUNDS[dice.below(ROUNDS.len())]);
    format!(
        "(= a 2)\n(= dive (fn (n) (if (< n 1) {bottom} {body})))\n\
         (do (let i 0) (while (< i {rounds}) (= b (dive {depth})) (= i (+ i 1))) b)\n"
    )
}
