//! Errors and panics.

use std::io;

use fe::{Error, ErrorKind, Fe, Interpreter, Result, Value};

use crate::{Drops, show, stressed};

#[test]
fn an_error_is_an_ordinary_rust_error() {
    let error = stressed().exec("(car 1)").unwrap_err();
    let boxed: Box<dyn std::error::Error + Send + Sync + 'static> = error.into();
    assert_eq!(boxed.to_string(), "expected pair, got number");
}

#[test]
fn a_host_error_comes_back_whole_through_nested_calls() -> Result<()> {
    let fe = stressed();
    fe.register("fail", || Err::<(), Error>(io::Error::from(io::ErrorKind::TimedOut).into()))?;
    fe.register("via", |thunk: &Value| thunk.call::<()>(()))?;
    let error = fe.exec("(via (fn () (list (fail))))").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert_eq!(error.downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::TimedOut);
    let forms: Vec<_> = error.traceback().iter().map(|frame| frame.form()).collect();
    assert_eq!(forms, ["(fail)", "(list (fail))", "(via (fn nil (list (fail))))"]);
    Ok(())
}

#[test]
fn a_message_keeps_its_length_its_bytes_and_its_kind() -> Result<()> {
    let fe = stressed();
    fe.register("raise", |message: &[u8]| Err::<(), _>(Error::from_bytes(message)))?;
    for message in [&[b'x'; 3000][..], b"caf\xe9", b"out of memory", b""] {
        let error = fe.call::<()>("raise", (fe.string(message),)).unwrap_err();
        assert_eq!((error.message_bytes(), error.kind()), (message, ErrorKind::Runtime));
        assert_eq!(error.message(), String::from_utf8_lossy(message));
    }
    Ok(())
}

#[test]
fn a_caught_error_leaves_the_outer_call_list_alone() -> Result<()> {
    let fe = stressed();
    fe.register("fails?", |fe: &Fe, script: &str| fe.exec(script).is_err())?;
    let error = fe.exec(r#"(do (car (fails? "(car 1)")))"#).unwrap_err();
    assert_eq!((error.message(), error.traceback().len()), ("expected pair, got symbol", 2));
    Ok(())
}

#[test]
fn a_long_traceback_keeps_both_ends() {
    let fe = Interpreter::new();
    let error = fe.exec("(= f (fn (n) (if (is n 50) (car n) (f (+ n 1))))) (f 0)").unwrap_err();
    let frames = error.traceback();
    assert_eq!((frames.len(), frames[0].form(), frames[31].form()), (32, "(car n)", "(f 0)"));
    assert_eq!(frames[31].depth(), 102);
    assert!(error.report().to_string().contains("\n  ... 71 more\n"));
}

#[test]
fn a_panic_becomes_an_error_after_its_frames_are_dropped() -> Result<()> {
    let (fe, drops) = (stressed(), Drops::default());
    let maker = drops.clone();
    fe.register("boom", move |n: i32| -> bool {
        let _token = maker.token();
        panic!("number {n}")
    })?;
    let error = fe.exec("(list (boom 3))").unwrap_err();
    assert_eq!((error.kind(), error.message()), (ErrorKind::Panic, "panic: number 3"));
    assert_eq!((drops.count(), show(&fe, "(+ 1 2)")), (1, "3".into()));
    Ok(())
}

#[test]
fn a_panic_whose_payload_panics_is_still_contained() -> Result<()> {
    struct Grenade;

    impl Drop for Grenade {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new(Self));
        }
    }

    let fe = stressed();
    fe.register("boom", || -> bool { std::panic::resume_unwind(Box::new(Grenade)) })?;
    assert_eq!(fe.exec("(boom)").unwrap_err().kind(), ErrorKind::Panic);
    Ok(())
}
