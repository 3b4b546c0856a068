//! Opening, globals, limits and output.

use std::cell::RefCell;
use std::mem::MaybeUninit;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use fe::{Compile, Dialect, ErrorKind, Interpreter, Options, Result, Value};

use crate::{show, stressed};

#[test]
fn the_smallest_arena_opens_at_any_alignment() {
    let options = Options::new().dialect(Dialect::Kec);
    let size = options.min_arena_bytes();
    let mut arena = vec![MaybeUninit::uninit(); size + 16];
    for offset in 0..16 {
        let fe = options.open_in(&mut arena[offset..][..size]).unwrap();
        assert_eq!(fe.dialect(), Dialect::Kec);
    }
}

#[test]
fn options_that_cannot_be_met_are_errors() {
    let message = |options: Options, size| options.open(size).unwrap_err().to_string();
    assert!(message(Options::new(), 0).contains("too small"));
    assert!(message(Options::new(), 3000).contains("too small"));
    assert!(message(Options::new(), usize::MAX).contains("cannot allocate"));
    assert!(message(Options::new().roots(0), 65536).contains("roots must be"));
    assert!(message(Options::new().roots(usize::MAX), 65536).contains("roots must be"));
}

#[test]
fn dialects_and_corrections_coexist() -> Result<()> {
    let (fe, kec) = (stressed(), Options::new().dialect(Dialect::Kec).open(65536)?);
    let corrected = Options::new().corrected(true).open(65536)?;
    assert_eq!(show(&fe, "(= x 1) x"), "1");
    assert_eq!(show(&kec, "(set x '`(a ,b)) x"), "(quasiquote (a (unquote b)))");
    let script = "(if ((mac () nil)) 'wrong 'right)";
    assert_eq!([show(&fe, script), show(&corrected, script)], ["wrong", "right"]);
    Ok(())
}

#[test]
fn globals_can_be_listed_and_protected() -> Result<()> {
    let fe = stressed();
    let name = fe.symbol("limit")?;
    assert_eq!(fe.symbols().next(), Some(fe.symbol("limit")?));
    assert!(!name.is_bound()? && name.global()?.is_nil());
    fe.set("limit", ())?;
    assert!(name.is_bound()? && !name.is_protected()?);
    name.protect()?;
    fe.set("limit", 1)?;
    fe.set_protection(true);
    assert_eq!(
        fe.set("limit", 2).unwrap_err().message(),
        "cannot rebind load-bearing primitive: limit"
    );
    assert_eq!(fe.get::<i32>("limit")?, 1);
    assert_eq!(fe.number(1.0).is_bound().unwrap_err().message(), "expected symbol, got number");
    Ok(())
}

#[test]
fn the_budget_covers_scripts_calls_and_charges() -> Result<()> {
    let fe = stressed();
    let nothing = fe.function(|| ())?;
    assert_eq!(fe.steps_left(), None);
    fe.set_budget(10);
    fe.charge(8)?;
    nothing.call::<()>(())?;
    assert_eq!((fe.steps(), fe.steps_left()), (9, Some(1)));
    assert_eq!(fe.charge(usize::MAX).unwrap_err().kind(), ErrorKind::Budget);
    assert_eq!(nothing.call::<()>(()).unwrap_err().kind(), ErrorKind::Budget);
    fe.reset_steps();
    assert_eq!(show(&fe, "(+ 1 2)"), "3");
    Ok(())
}

#[test]
fn an_interrupt_stops_an_endless_loop() -> Result<()> {
    static FLAG: AtomicBool = AtomicBool::new(false);
    let fe = Interpreter::new();
    fe.set_interrupt_flag(Some(&FLAG));
    fe.register("press", || FLAG.store(true, Ordering::Relaxed))?;
    assert_eq!(fe.exec("(press) (while t)").unwrap_err().kind(), ErrorKind::Interrupted);
    FLAG.store(false, Ordering::Relaxed);
    assert_eq!(show(&fe, "(+ 1 2)"), "3");
    Ok(())
}

#[test]
fn runaway_recursion_fits_a_default_thread_with_any_roots() {
    let dive = || {
        for compile in [Compile::Never, Compile::Eager] {
            let fe = Options::new()
                .roots(1 << 18)
                .compile(compile)
                .stress(false)
                .open(16 << 20)
                .unwrap();
            fe.register_variadic("again", |_, mut args| args.arg::<Value>()?.call(())).unwrap();
            for script in ["(= f (fn () (+ 1 (f)))) (f)", "(= f (fn () (again f))) (f)"] {
                assert_eq!(fe.exec(script).unwrap_err().kind(), ErrorKind::StackOverflow);
            }
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(dive).unwrap().join().unwrap();
}

#[test]
fn statistics_follow_use() -> Result<()> {
    let fe = Options::new().open(65536)?;
    let before = fe.stats();
    let list = fe.list(0..100)?;
    fe.collect()?;
    let held = fe.stats();
    drop(list);
    fe.collect()?;
    assert_eq!(held.live_cells - fe.stats().live_cells, 201, "100 numbers, 100 pairs and a pin");
    assert!(held.collections > before.collections && held.peak_survivors >= held.live_cells);
    Ok(())
}

#[test]
fn captures_nest_and_give_the_output_back() -> Result<()> {
    let fe = stressed();
    let seen = Rc::new(RefCell::new(Vec::new()));
    let sink = Rc::clone(&seen);
    fe.on_print(move |bytes| sink.borrow_mut().extend_from_slice(bytes));
    let ((_, inner), outer) = fe.capture(|| {
        fe.print(b"\xff").unwrap();
        fe.capture(|| fe.exec("(print 1 (car 1))").unwrap_err())
    });
    fe.exec("(print '(\"a\"))")?;
    assert_eq!((&outer[..], &inner[..]), (&b"\xff"[..], &b"1 "[..]));
    assert_eq!(*seen.borrow(), b"(\"a\")\n");
    Ok(())
}

#[test]
fn a_printer_may_panic_or_re_enter() -> Result<()> {
    let fe = Rc::new(stressed());
    fe.on_print(|_| std::panic::resume_unwind(Box::new(())));
    assert_eq!(show(&fe, "(print '(1 2)) 'survived"), "survived");

    let (weak, seen) = (Rc::downgrade(&fe), Rc::new(RefCell::new(Vec::new())));
    let sink = Rc::clone(&seen);
    fe.on_print(move |bytes| {
        sink.borrow_mut().extend_from_slice(bytes);
        weak.upgrade().unwrap().exec("(list 1 2 3)").unwrap();
    });
    fe.exec("(print (list \"one\" (list 2 3)))")?;
    assert_eq!(*seen.borrow(), b"(\"one\" (2 3))\n");
    Ok(())
}
