//! Handles, conversions, strings and lists.

use std::hash::{BuildHasher, RandomState};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fe::{ErrorKind, Fe, FromValue, Options, Result, Type, Value};

use crate::{show, stressed};

fn refusal<'fe, T: FromValue<'fe> + std::fmt::Debug>(fe: &'fe Fe, script: &str) -> String {
    let error = fe.eval::<T>(script).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conversion);
    error.to_string()
}

#[test]
fn nested_data_goes_there_and_back() -> Result<()> {
    type Data = (i32, f64, String, Vec<Option<u8>>, (bool, bool));
    let fe = stressed();
    let data: Data = (-7, 0.5, "grüße, world".into(), vec![Some(1), None], (true, false));
    let value = fe.value(data.clone())?;
    assert_eq!(value.to_string(), r#"(-7 0.5 "grüße, world" (1 nil) (t nil))"#);
    assert_eq!(value.to::<Data>()?, data);
    Ok(())
}

#[test]
fn conversions_refuse_what_does_not_fit() {
    let fe = stressed();
    assert_eq!(refusal::<f32>(&fe, "'a"), "expected number, got symbol");
    assert_eq!(refusal::<i32>(&fe, "1.5"), "expected i32, got 1.5");
    assert_eq!(refusal::<u8>(&fe, "256"), "expected u8, got 256");
    assert_eq!(refusal::<usize>(&fe, "-1"), "expected usize, got -1");
    assert_eq!(refusal::<i64>(&fe, "0x1p63"), "expected i64, got 9.223372e+18");
    assert_eq!(refusal::<i64>(&fe, "nan"), "expected i64, got nan");
    assert_eq!(refusal::<String>(&fe, "nil"), "expected string, got nil");
    assert_eq!(refusal::<(i32, i32)>(&fe, "'(1)"), "expected a list of length 2");
    assert_eq!(refusal::<(i32, i32)>(&fe, "'(1 2 3)"), "expected a list of length 2");
    assert_eq!(refusal::<Vec<i32>>(&fe, "'(1 . 2)"), "expected pair, got number");
    assert_eq!(refusal::<Vec<()>>(&fe, "(= l (list nil)) (setcdr l l) l"), "circular list");
    assert_eq!(
        fe.string(b"\xff").unwrap().to::<String>().unwrap_err().message(),
        "string is not UTF-8"
    );
    assert_eq!(fe.value("a\0b").unwrap_err().message(), "a string cannot hold a zero byte");
}

#[test]
fn an_integer_is_never_rounded() -> Result<()> {
    let fe = stressed();
    for exact in [0, 1 << 24, -(1 << 24), 1 << 40, i64::MIN] {
        assert_eq!(fe.value(exact)?.as_i64(), Some(exact));
    }
    for inexact in [(1 << 24) + 1, i64::MAX] {
        assert_eq!(fe.value(inexact).unwrap_err().kind(), ErrorKind::Conversion);
    }
    Ok(())
}

#[test]
fn thousands_of_handles_need_no_roots() -> Result<()> {
    let fe = Options::new().roots(16).stress(false).open(1 << 20)?;
    let mut handles = (0..10_000).map(|n| fe.string(n.to_string())).collect::<Result<Vec<_>>>()?;
    handles.retain(|handle| handle.text().is_ok_and(|text| text.get(0) != Some(b'5')));
    fe.exec("(= n 0) (while (< n 100000) (= n (+ n 1)) (cons n n))")?;
    fe.collect()?;
    let expected = (0..10_000).map(|n| n.to_string()).filter(|text| !text.starts_with('5'));
    assert!(handles.iter().map(Value::to_string).eq(expected));
    Ok(())
}

#[test]
fn a_full_arena_is_an_error_until_handles_are_dropped() -> Result<()> {
    let fe = Options::new().open(16 * 1024)?;
    let mut handles = Vec::new();
    let error = loop {
        match fe.cons(1, "text") {
            Ok(pair) => handles.push(pair),
            Err(error) => break error,
        }
    };
    assert_eq!(error.kind(), ErrorKind::OutOfMemory);
    assert!(handles.iter().all(|pair| pair.to_string() == r#"(1 . "text")"#));
    assert_eq!(fe.number(1.5).to_string(), "1.5");
    handles.clear();
    assert_eq!(show(&fe, "(list 1 2)"), "(1 2)");
    Ok(())
}

#[test]
fn every_way_in_refuses_a_handle_of_another_context() -> Result<()> {
    let (fe, other) = (stressed(), stressed());
    let (pair, list, stranger) = (fe.cons(1, 2)?, fe.get::<Value>("list")?, other.list([1])?);
    let token = fe.foreign(crate::Drops::default().token())?;
    let slots = token.slots::<crate::Token>()?;
    slots.resize(1)?;
    let leaked: &'static Fe = Box::leak(Box::new(stressed()));
    fe.register_variadic("smuggle", move |_, _| leaked.list([1]))?;
    let attempts = [
        fe.set("x", &stranger),
        fe.cons(&stranger, ()).map(drop),
        fe.cons((), &stranger).map(drop),
        fe.list([&stranger]).map(drop),
        fe.value((1, Some(&stranger))).map(drop),
        fe.stash(&stranger).map(drop),
        fe.fetch(&other.stash(1)?),
        pair.set_car(&stranger),
        pair.set_cdr(&stranger),
        list.call((&stranger,)),
        list.call(std::slice::from_ref(&stranger)),
        list.apply(&stranger).map(drop),
        slots.set(0, &stranger),
        slots.fill(&stranger),
        fe.exec("(smuggle)"),
    ];
    for (index, attempt) in attempts.into_iter().enumerate() {
        assert_eq!(attempt.unwrap_err().kind(), ErrorKind::WrongContext, "attempt {index}");
    }
    Ok(())
}

#[test]
fn text_agrees_with_a_slice_at_every_length() -> Result<()> {
    let fe = stressed();
    let all: Vec<u8> = (0..30_u8).map(|n| n.wrapping_mul(101) | 1).collect();
    for len in 0..all.len() {
        let (bytes, value) = (&all[..len], fe.string(&all[..len])?);
        let text = value.text()?;
        assert_eq!((text.len(), text.is_empty(), text.to_vec()), (len, len == 0, bytes.to_vec()));
        for start in 0..len + 10 {
            assert_eq!(text.get(start), bytes.get(start).copied());
            assert!(text.bytes_from(start).eq(bytes.iter().copied().skip(start)));
        }
        for other in [&all[..7], &all[1..9], &all[..15], &[]] {
            assert_eq!(text.cmp(&fe.string(other)?.text()?), bytes.cmp(other));
            assert_eq!(text == other, bytes == other);
        }
        assert_eq!(value.to_string(), String::from_utf8_lossy(bytes));
    }
    Ok(())
}

#[test]
fn equality_and_hashing_follow_is() -> Result<()> {
    let fe = stressed();
    let values: Vec<Value> = fe.eval(
        r#"(list 0 -0 1 nan "a long string" "a long string" "" 'a 'a nil (list 1) (list 1) car)"#,
    )?;
    let (is, hasher) = (fe.get::<Value>("is")?, RandomState::new());
    for a in &values {
        for b in &values {
            assert_eq!(a == b, is.call::<bool>((a, b))?, "{a:?} and {b:?}");
            assert!(a != b || hasher.hash_one(a) == hasher.hash_one(b), "{a:?} and {b:?}");
        }
    }
    Ok(())
}

#[test]
fn each_type_has_its_name() -> Result<()> {
    let fe = stressed();
    fe.register("native", || ())?;
    let values: Vec<Value> = fe.eval(r#"(list nil '(1) 1 'a "" (fn ()) (mac ()) if native)"#)?;
    let names: Vec<_> = values.iter().map(Value::type_name).collect();
    assert_eq!(
        names,
        ["nil", "pair", "number", "symbol", "string", "func", "macro", "prim", "cfunc"]
    );
    assert_eq!((values[1].ty(), values[8].ty()), (Type::Pair, Type::CFunc));
    Ok(())
}

#[test]
fn a_list_may_change_while_it_is_iterated() -> Result<()> {
    let fe = stressed();
    let list = fe.list(["a", "b", "c"])?;
    let mut elements = list.iter();
    let first = elements.next().unwrap()?;
    list.set_car(())?;
    list.set_cdr(())?;
    drop(list);
    fe.collect()?;
    let rest = elements.collect::<Result<Vec<_>>>()?;
    assert_eq!(format!("{first} {rest:?}"), r#"a ["b", "c"]"#);
    Ok(())
}

#[test]
fn a_handle_follows_a_form_that_a_macro_turns_into_an_atom() -> Result<()> {
    let fe = stressed();
    let form: Value = fe.eval("(= m (mac () 'name)) '(m)")?;
    form.eval()?;
    assert_eq!(form.car().unwrap_err().message(), "expected pair, got symbol");
    // The symbol is a copy, which unlike the interned one can be collected.
    let copy = fe.cons(form, ())?.car()?;
    fe.collect()?;
    assert_eq!(copy.to_string(), "name");
    Ok(())
}

#[test]
fn changing_hot_code_takes_effect() -> Result<()> {
    let fe = fe::Interpreter::new();
    let body: Value = fe.eval("(= body '(+ x 1))  body")?;
    let function = fe.value((fe.symbol("fn"), [fe.symbol("x")], &body))?.eval()?;
    for _ in 0..500 {
        assert_eq!(function.call::<i32>((5,))?, 6);
    }
    body.set_car(fe.symbol("-"))?;
    assert_eq!(function.call::<i32>((5,))?, 4);
    Ok(())
}

#[test]
fn a_sink_may_stop_or_panic() -> Result<()> {
    let fe = stressed();
    let list: Value = fe.eval("(= l (list 1 2)) (setcdr (cdr l) l) l")?;
    let mut bytes = Vec::new();
    list.write(true, |byte| {
        bytes.push(byte);
        bytes.len() < 3
    })?;
    assert_eq!(bytes, b"(1 ");
    let panic = || list.write(true, |_| std::panic::resume_unwind(Box::new(7)));
    assert_eq!(catch_unwind(AssertUnwindSafe(panic)).unwrap_err().downcast_ref(), Some(&7));
    assert_eq!(list.to_string(), "(1 2 ...)");
    assert_eq!(show(&fe, "(car 1)"), "error: expected pair, got number");
    Ok(())
}

#[test]
fn a_circular_list_ends_within_a_few_turns() -> Result<()> {
    let fe = Options::new().open(1 << 20)?;
    let ring: Value = fe.eval("(= l (list 1 2 3)) (setcdr (cdr (cdr l)) (cdr l)) l")?;
    assert!(ring.iter().count() < 100);
    assert_eq!(ring.iter().last().unwrap().unwrap_err().message(), "circular list");
    Ok(())
}

#[test]
fn a_budget_bounds_the_conversion_of_shared_structure() -> Result<()> {
    let fe = Options::new().open(64 * 1024)?;
    fe.register("count", |fe::Rest(all): fe::Rest<Vec<String>>| all.len())?;
    let (text, row) = (fe.string("x".repeat(7000))?, fe.list([(); 200])?);
    let (texts, rows) = (fe.list([&text; 200])?, fe.list([&row; 200])?);
    assert_eq!(rows.try_clone()?.to::<Vec<Vec<()>>>()?.len(), 200);

    fe.set_budget(100);
    let count = fe.get::<Value>("count")?;
    assert_eq!(count.apply(&texts).unwrap_err().kind(), ErrorKind::Budget);
    assert_eq!(texts.to::<Vec<String>>().unwrap_err().kind(), ErrorKind::Budget);
    assert_eq!(rows.to::<Vec<Vec<()>>>().unwrap_err().kind(), ErrorKind::Budget);

    // What is not shared converts even when the budget is spent.
    fe.exec("(while t)").unwrap_err();
    assert_eq!(fe.cons(text, ())?.to::<Vec<String>>()?[0].len(), 7000);
    assert_eq!(row.to::<Vec<()>>()?.len(), 200);
    Ok(())
}
