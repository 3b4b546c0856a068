//! The edition's values as Rust sees them.

use fe::{ErrorKind, Type, Value};

use crate::{show, stressed};

#[test]
fn false_is_neither_nil_nor_none() {
    let fe = stressed();
    fe.set("all", (true, false, None::<bool>, Some(false))).unwrap();
    assert_eq!(show(&fe, "all"), "(true false nil false)");
    let all: Vec<Option<bool>> = fe.eval("all").unwrap();
    assert_eq!(all, [Some(true), Some(false), None, Some(false)]);
    let no: Value = fe.eval("(< 2 1)").unwrap();
    assert_eq!((no.ty(), no.type_name()), (Type::Boolean, "boolean"));
    assert!(!no.is_nil() && !no.is_truthy() && no == fe.boolean(false));
    assert_eq!(no.to::<Option<i32>>().unwrap_err().message(), "expected number, got boolean");
}

#[test]
fn numbers_keep_all_their_bits() {
    let fe = stressed();
    fe.register("same", |integer: i64, double: f64| (integer, double)).unwrap();
    let same: Value = fe.eval("(fn (a b) (same a b))").unwrap();
    for pair in [(i64::MAX, 0.1), (i64::MIN, 1e300), ((1 << 53) + 1, f64::MIN_POSITIVE)] {
        assert_eq!(same.call::<(i64, f64)>(pair).unwrap(), pair);
    }
    assert_eq!(fe.eval::<u8>("(* 0.5 4)").unwrap(), 2);
    assert_eq!(fe.eval::<i64>("1e19").unwrap_err().kind(), ErrorKind::Conversion);
    assert_eq!(fe.value(u64::MAX).unwrap_err().kind(), ErrorKind::Conversion);
}

#[test]
fn a_call_from_rust_ends_at_return_and_follows_tail_calls() {
    let fe = stressed();
    fe.register("twice", |f: &Value, x: i64| f.call::<i64>((f.call::<i64>((x,))?,))).unwrap();
    fe.exec("(let add (fn (a b) (return (+ a b)) 0)) (let step (fn (n) (add n 10)))").unwrap();
    assert_eq!(show(&fe, "((fn () (list (twice step 1) 'after)))"), "(21 after)");
}

#[cfg(feature = "serde")]
#[test]
fn serde_uses_the_booleans_and_the_integers() {
    type Record = (bool, Option<bool>, Option<bool>, i64, f64);

    let (fe, record): (_, Record) = (stressed(), (false, Some(false), None, i64::MAX, 0.1));
    let value = fe.value(fe::Serde(record)).unwrap();
    assert_eq!(value.to_string(), "(false false nil 9223372036854775807 0.1)");
    assert_eq!(value.to::<fe::Serde<Record>>().unwrap().0, record);
}
