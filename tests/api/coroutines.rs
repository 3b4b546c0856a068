//! Calls that stackful coroutines interleave end in an error or the right value.

use std::cell::RefCell;
use std::fmt::{self, Write};
use std::rc::Rc;

use corosensei::Coroutine;
use fe::{Compile, Fe, Interpreter, Options, Result, Value};

use crate::show;

const NESTED: &str = "((1 . 2) (\"some text\" (3)) 4.5)";

/// A call that suspends through `pause`, and should give [`NESTED`].
type Job = fn(&Fe, pause: &dyn Fn()) -> Result<String>;

const JOBS: [Job; 4] = [
    // A sink.
    |fe, pause| {
        let mut text = String::new();
        fe.eval::<Value>(format!("'{NESTED}"))?.write(true, |byte| {
            text.push(char::from(byte));
            pause();
            true
        })?;
        Ok(text)
    },
    // A `Display` writer.
    |fe, pause| {
        let mut page = Page(String::new(), pause);
        write!(page, "{}", fe.eval::<Value>(format!("'{NESTED}"))?).map_err(fe::Error::new)?;
        Ok(page.0)
    },
    // An iterator, under a list that is half built.
    |fe, pause| {
        let items = ["'(1 . 2)", "'(\"some text\" (3))", "4.5"].into_iter().map(|source| {
            pause();
            fe.eval::<Value>(source)
        });
        Ok(fe.list(items)?.to_string())
    },
    // Between calls, with handles held.
    |fe, pause| {
        let list: Value = fe.eval(format!("'{NESTED}"))?;
        let items = list.iter().inspect(|_| pause()).collect::<Result<Vec<_>>>()?;
        drop(list);
        pause();
        Ok(fe.list(items)?.to_string())
    },
];

struct Page<'a>(String, &'a dyn Fn());

impl Write for Page<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 += text;
        self.1();
        Ok(())
    }
}

/// A job on a coroutine, which checks its own result.
struct Task(RefCell<Coroutine<(), (), Result<String>>>);

impl Task {
    /// Runs `job` as far as its `pauses`th pause.
    fn start(fe: &Rc<Interpreter<'static>>, job: Job, pauses: usize) -> Rc<Self> {
        let fe = Rc::clone(fe);
        let coroutine = Coroutine::new(move |yielder, ()| job(&fe, &|| yielder.suspend(())));
        let task = Rc::new(Self(RefCell::new(coroutine)));
        (0..pauses).for_each(|_| _ = task.step());
        task
    }

    /// Runs to the next pause, and tells whether there was one.
    fn step(&self) -> bool {
        let mut coroutine = self.0.borrow_mut();
        if !coroutine.done()
            && let Some(Ok(text)) = coroutine.resume(()).as_return()
        {
            assert_eq!(text, NESTED);
        }
        !coroutine.done()
    }

    fn finish(&self) {
        while self.step() {}
    }
}

/// Runs `test` for each job in each tier, and then checks that the context still works.
fn each_job(test: impl Fn(&Rc<Interpreter<'static>>, Job)) {
    for tier in [Compile::Never, Compile::Eager] {
        for job in JOBS {
            let fe = Rc::new(Options::new().compile(tier).open(64 * 1024).unwrap());
            test(&fe, job);
            overwrite_garbage(&fe);
            assert_eq!(show(&fe, "(list (+ 1 2) (list 4))"), "(3 (4))");
        }
    }
}

fn overwrite_garbage(fe: &Fe) {
    let _ = fe.collect().and_then(|()| fe.list(["something else"; 40]).map(drop));
}

/// Evaluates a script that holds values while `(meanwhile)` runs `action`.
fn evaluate_around(fe: &Fe, action: impl Fn() + 'static) {
    fe.register("meanwhile", move |fe: &Fe| {
        action();
        overwrite_garbage(fe);
    })
    .unwrap();
    let script = "((fn (a) (list (cons a 2) (list (meanwhile) a) (cons 3 4))) (list 1))";
    match fe.eval::<Value>(script) {
        Ok(value) => assert_eq!(value.to_string(), "(((1) . 2) (nil (1)) (3 . 4))"),
        // That is a failed assertion in `action`.
        Err(error) => assert_ne!(error.kind(), fe::ErrorKind::Panic, "{error}"),
    }
    // The function holds a task, and the task the context.
    fe.set("meanwhile", ()).unwrap();
}

#[test]
fn a_coroutine_that_nests_properly_gives_the_right_value() {
    each_job(|fe, job| {
        let shared = Rc::clone(fe);
        let mut coroutine =
            Coroutine::new(move |yielder, ()| job(&shared, &|| yielder.suspend(())));
        let result = loop {
            if let Some(result) = coroutine.resume(()).as_return() {
                break result;
            }
            assert_eq!(show(fe, "(list 1 (+ 1 1))"), "(1 2)");
            overwrite_garbage(fe);
        };
        assert_eq!(result.unwrap(), NESTED);
    });
}

#[test]
fn a_call_that_began_outside_a_script_ends_inside_it() {
    for pauses in 1..4 {
        each_job(|fe, job| {
            let task = Task::start(fe, job, pauses);
            let inner = Rc::clone(&task);
            evaluate_around(fe, move || inner.finish());
            task.finish();
        });
    }
}

#[test]
fn a_call_that_began_inside_a_script_ends_after_it() {
    for pauses in 1..4 {
        each_job(|fe, job| {
            let task = Task::start(fe, job, 0);
            let inner = Rc::clone(&task);
            evaluate_around(fe, move || (0..pauses).for_each(|_| _ = inner.step()));
            overwrite_garbage(fe);
            evaluate_around(fe, move || task.finish());
        });
    }
}

#[test]
fn two_calls_take_turns() {
    for other in JOBS {
        each_job(|fe, job| {
            let (first, second) = (Task::start(fe, job, 1), Task::start(fe, other, 1));
            while first.step() | second.step() {
                overwrite_garbage(fe);
            }
        });
    }
}

#[test]
fn a_suspended_call_is_unwound_inside_a_script() {
    each_job(|fe, job| {
        let task = Task::start(fe, job, 2);
        evaluate_around(fe, move || task.0.borrow_mut().force_unwind());
    });
}

#[test]
fn a_suspended_call_is_never_resumed() {
    each_job(|fe, job| {
        std::mem::forget(Task::start(fe, job, 2));
        evaluate_around(fe, || {});
    });
}
