//! Destructors that call back into the context, wherever a collection happens to run them.

use std::cell::Cell;
use std::rc::{Rc, Weak};

use fe::{Compile, ErrorKind, Fe, Foreign, Interpreter, Options, Result, Value};

use crate::show;

type Shared = Rc<Interpreter<'static>>;

const TIERS: [Compile; 3] = [Compile::Never, Compile::Hot, Compile::Eager];

/// A foreign value that runs `action` when it is dropped, unless the context is closing.
struct Trap {
    fe: Weak<Interpreter<'static>>,
    action: Rc<dyn Fn(&Shared)>,
}

impl Foreign for Trap {
    const NAME: &str = "trap";
}

impl Drop for Trap {
    fn drop(&mut self) {
        if let Some(fe) = self.fe.upgrade() {
            (self.action)(&fe);
        }
    }
}

fn trap(fe: &Shared, action: impl Fn(&Shared) + 'static) -> Trap {
    Trap { fe: Rc::downgrade(fe), action: Rc::new(action) }
}

fn open(options: Options, room: usize) -> Shared {
    Rc::new(options.open(options.min_arena_bytes() + room).unwrap())
}

/// Makes garbage until at most `free` cells are left, without causing a collection.
fn fill(fe: &Fe, free: usize) -> Result<()> {
    let (stats, mut made) = (fe.stats(), 0);
    // A context that collects at every allocation never fills.
    while made < stats.total_cells && fe.stats().collections == stats.collections {
        if stats.total_cells - fe.stats().live_cells <= free + 1 {
            break;
        }
        fe.cons((), ())?;
        made += 1;
    }
    Ok(())
}

/// Evaluates `script` again and again after `prelude`, each time in a new context. Its call of
/// `(arm)` leaves a trap as garbage and one more cell free than the last time, so that each
/// allocation after it takes its turn to collect. `verify` is given the script's result.
fn at_each_allocation(
    prelude: &str,
    script: &str,
    action: fn(&Fe) -> Result<()>,
    verify: fn(&str),
) {
    let succeeded = Rc::new(Cell::new(0));
    for (tier, free) in TIERS.into_iter().flat_map(|tier| (0..60).map(move |free| (tier, free))) {
        let fe = open(Options::new().roots(64).compile(tier), 24 * 1024);
        let (weak, runs) = (Rc::downgrade(&fe), Rc::new(Cell::new(0)));
        let counters = (Rc::clone(&runs), Rc::clone(&succeeded));
        fe.register("arm", move |fe: &Fe| {
            let (runs, succeeded) = counters.clone();
            fe.collect()?;
            fe.foreign(trap(&weak.upgrade().unwrap(), move |fe| {
                runs.update(|runs| runs + 1);
                succeeded.update(|count| count + usize::from(action(fe).is_ok()));
            }))?;
            fill(fe, free)
        })
        .unwrap();
        fe.exec(prelude).unwrap();
        verify(&show(&fe, script));
        fe.collect().unwrap();
        assert_eq!(runs.get(), 1, "{tier:?} with {free} cells free");
        assert_eq!(show(&fe, "(list (+ 1 2) \"still works\")"), "(3 \"still works\")");
    }
    assert!(succeeded.get() > 0, "the destructor was always refused");
}

#[test]
fn a_destructor_expands_the_macro_call_that_is_being_entered() {
    at_each_allocation(
        "(= seven (mac () 7))
         (= leaf (fn (x) (list x (if t (and t (or nil (seven)))) (list (seven)))))
         (= sink (fn (n) (if (is n 0) (do (arm) (leaf (list 1))) (car (list (sink (- n 1)))))))",
        "(sink 25)",
        |fe| fe.exec("(leaf nil)"),
        |result| assert_eq!(result, "((1) 7 (7))"),
    );
}

#[test]
fn a_destructor_collects_and_allocates_under_half_built_values() {
    at_each_allocation(
        "(= build (fn (a . rest) (let f (fn () (cons a rest))) (list (f) (+ a 0.5) (list a a))))",
        "(do (arm) (list (build 1 2 3) (build 4)))",
        |fe| fe.collect().and_then(|()| fe.list(["other text"; 30]).map(drop)),
        |result| assert_eq!(result, "(((1 2 3) 1.5 (1 1)) ((4) 4.5 (4 4)))"),
    );
}

#[test]
fn a_destructor_interns_the_symbol_that_is_being_read() {
    at_each_allocation(
        "",
        "(arm) (= before '(a-new-name \"some text\" another-name)) (is (car before) 'a-new-name)",
        |fe| fe.exec("'(another-name a-new-name)"),
        |result| assert_eq!(result, "t"),
    );
}

#[test]
fn a_destructor_cuts_the_code_that_is_running() {
    at_each_allocation(
        "(= body (list 'list '(cons 1 2) '(cons 3 4) '(cons 5 6)))
         (= run ((mac () (list 'fn nil body))))",
        "(do (arm) (run))",
        |fe| {
            fe.exec("(setcdr (cdr body) nil) (= body nil) (= run (fn () '((1 . 2))))")?;
            fe.collect()?;
            fe.list([0; 30]).map(drop)
        },
        |result| {
            let prefixes = ["((1 . 2))", "((1 . 2) (3 . 4))", "((1 . 2) (3 . 4) (5 . 6))"];
            assert!(prefixes.contains(&result), "{result}");
        },
    );
}

#[test]
fn a_destructor_redefines_what_a_hot_loop_calls() {
    at_each_allocation(
        "(= step (fn (n) (car (list (+ n 1)))))",
        "(do (let i 0) (while (< i 200) (if (is i 100) (arm)) (= i (step i))) i)",
        |fe| fe.exec("(= step (fn (n) (+ 1 n))) (= plus +) (= + (fn (a b) (plus a b)))"),
        |result| assert_eq!(result, "200"),
    );
}

#[test]
fn an_error_in_a_destructor_stays_there() {
    at_each_allocation(
        "",
        "(do (arm) (list (cons 1 2) (list 3 4 5)))",
        |fe| fe.exec("(list 1 (car 2))").map_or(Ok(()), |()| Err(fe::Error::new("no error"))),
        |result| assert_eq!(result, "((1 . 2) (3 4 5))"),
    );
}

#[test]
fn a_destructor_changes_the_list_that_is_being_applied() -> Result<()> {
    for free in 0..30 {
        let fe = open(Options::new().roots(16), 16 * 1024);
        let function: Value = fe.eval("(fn all all)")?;
        fe.set("numbers", fe.list(1..=20)?)?;
        let numbers: Value = fe.get("numbers")?;
        fe.foreign(trap(&fe, |fe| {
            let _ = fe.exec("(setcdr numbers nil)").and_then(|()| fe.collect());
            let _ = fe.list([0; 40]);
        }))?;
        fill(&fe, free)?;
        let applied: Vec<i32> = function.apply(&numbers)?.to()?;
        assert!(applied.iter().copied().eq((1..=20).take(applied.len().max(1))), "{applied:?}");
    }
    Ok(())
}

#[test]
fn destructors_that_make_more_of_their_kind_all_run() -> Result<()> {
    fn chain(fe: &Shared, left: Rc<Cell<usize>>) -> Trap {
        trap(fe, move |fe| {
            left.update(|left| left - 1);
            if left.get() > 0 {
                let _ = fe.foreign(chain(fe, Rc::clone(&left))).map(drop);
                let _ = fe.collect();
            }
        })
    }
    let (fe, left) = (open(Options::new(), 16 * 1024), Rc::new(Cell::new(50)));
    fe.foreign(chain(&fe, Rc::clone(&left)))?;
    (0..50).try_for_each(|_| fe.collect())?;
    assert_eq!(left.get(), 0);
    Ok(())
}

/// Only the finalisers can free anything here, so they run inside the allocation.
#[test]
fn a_destructor_in_a_full_arena_gets_an_error_or_the_right_value() -> Result<()> {
    let (fe, outcomes) = (open(Options::new(), 8 * 1024), Rc::new(Cell::new((0, 0))));
    fe.exec("(= pair (fn () (cons 1 2)))")?;
    let mut held = Vec::new();
    let error = loop {
        let outcomes = Rc::clone(&outcomes);
        let action = move |fe: &Shared| {
            let text = show(fe, "(pair)");
            let is_sound = text == "(1 . 2)" || text.starts_with("error: ");
            outcomes.update(|(runs, sound)| (runs + 1, sound + usize::from(is_sound)));
        };
        match fe.foreign(trap(&fe, action)) {
            Ok(handle) => held.push(handle),
            Err(error) => break error,
        }
    };
    assert_eq!(error.kind(), ErrorKind::OutOfMemory);
    let made = held.len() + 1;
    drop(held);
    assert_eq!(fe.list([1, 2, 3])?.to_string(), "(1 2 3)");
    fe.collect()?;
    assert_eq!(outcomes.get(), (made, made));
    Ok(())
}

#[test]
fn a_sink_may_turn_the_list_that_is_being_written_into_an_atom() {
    for at in 1..=10 {
        let fe = Interpreter::new();
        fe.exec("(= five (mac (x) 5))").unwrap();
        let form: Value = fe.eval("'(five (x))").unwrap();
        let mut count = 0;
        let sink = |_| {
            count += 1;
            count != at || form.eval().is_ok()
        };
        form.write(true, sink).unwrap();
        assert_eq!(form.to_string(), "5");
    }
}
