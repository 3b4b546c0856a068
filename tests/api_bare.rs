//! The part of the API that needs no allocator. It passes with `--no-default-features` too.

use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicUsize, Ordering};

use fe::{Error, ErrorKind, Options, Result, Value};

#[test]
fn a_borrowed_arena_runs_scripts_that_call_rust() -> Result<()> {
    static PRINTED: AtomicUsize = AtomicUsize::new(0);
    let mut arena = [MaybeUninit::uninit(); 16 * 1024];
    let count = |bytes: &[u8]| _ = PRINTED.fetch_add(bytes.len(), Ordering::Relaxed);
    let fe = Options::new().stress(true).print(count).open_in(&mut arena)?;
    fe.register("length", |text: &Value| Ok(text.text()?.len()))?;
    fe.register_variadic("swap", |fe, mut args| {
        let pair: Value = args.arg()?;
        fe.cons(pair.cdr(), pair.car())
    })?;
    fe.exec(r#"(= f (fn (n) (print "hello") (swap (cons (list n) (length "four")))))"#)?;
    assert_eq!(fe.call::<(u8, f32)>("f", (0.5,))?, (4, 0.5));
    assert_eq!(PRINTED.load(Ordering::Relaxed), 6);
    Ok(())
}

#[test]
fn errors_have_a_kind_and_a_message() -> Result<()> {
    let mut arena = [MaybeUninit::uninit(); 16 * 1024];
    let fe = Options::new().open_in(&mut arena)?;
    fe.register("fail", |width: usize| Err::<(), _>(Error::new(format_args!("{:é>width$}", ""))))?;
    assert_eq!(fe.exec("(fail 2)").unwrap_err().message(), "éé");
    let kept = if cfg!(feature = "alloc") { 200 } else { 55 };
    assert_eq!(fe.exec("(fail 200)").unwrap_err().message(), "é".repeat(kept));
    assert_eq!(fe.exec("(car").unwrap_err().kind(), ErrorKind::Incomplete);
    assert_eq!(fe.exec("(while t (= l (cons l l)))").unwrap_err().kind(), ErrorKind::OutOfMemory);
    Ok(())
}
