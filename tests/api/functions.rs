//! Calls in both directions.

use fe::{Args, Fe, Interpreter, Rest, Result, Value};

use crate::{Drops, Token, show, stressed};

#[test]
fn typed_parameters_convert_and_complain_as_c_does() -> Result<()> {
    let fe = stressed();
    fe.register("all", |fe: &Fe, a: i32, b: &str, c: &[u8], d: &Value, e: Option<f32>| {
        format!("{:?} {a} {b} {c:?} {d} {e:?}", fe.dialect())
    })?;
    assert_eq!(show(&fe, r#"(all 1 "b" "c" '(d))"#), "Fe 1 b [99] (d) None");
    assert_eq!(show(&fe, r#"(all 1 "" "" nil 2 'extra)"#), "Fe 1  [] nil Some(2.0)");
    assert_eq!(show(&fe, "(all 1)"), "error: too few arguments");
    assert_eq!(show(&fe, "(all nil)"), "error: expected number, got nil");
    fe.register("sum", |Rest(numbers): Rest<Vec<f32>>| numbers.iter().sum::<f32>())?;
    assert_eq!(
        [show(&fe, "(sum 1 2 3)"), show(&fe, "(sum 'a)")],
        ["6", "error: expected number, got symbol"]
    );
    Ok(())
}

#[test]
fn a_plain_function_can_be_variadic() -> Result<()> {
    fn counted<'call>(fe: &'call Fe, args: Args<'call>) -> Result<Value<'call>> {
        fe.cons(args.len(), fe.list(args))
    }
    let fe = stressed();
    fe.register_variadic("counted", counted)?;
    assert_eq!(show(&fe, r#"(counted (list 1) "two" 3)"#), r#"(3 (1) "two" 3)"#);
    Ok(())
}

#[test]
fn anything_callable_takes_arguments_unevaluated() -> Result<()> {
    let fe = stressed();
    fe.register_variadic("native", |fe, args| fe.list(args))?;
    fe.exec("(= func (fn all all)) (= macro (mac all (cons list all))) (= quote nil)")?;
    let args = fe.value((fe.symbol("a"), (1, 2), 3))?;
    for name in ["list", "func", "macro", "native"] {
        let callee: Value = fe.get(name)?;
        assert_eq!(callee.apply(&args)?.to_string(), "(a (1 2) 3)", "{name}");
        assert_eq!(callee.call::<Value>((1, "b", &args))?.to_string(), r#"(1 "b" (a (1 2) 3))"#);
        assert!(callee.call::<Value>(())?.is_nil(), "{name}");
    }
    assert_eq!(args.call::<()>(()).unwrap_err().message(), "tried to call non-callable value");
    Ok(())
}

#[test]
fn apply_takes_more_arguments_than_roots_and_refuses_bad_lists() -> Result<()> {
    let fe = stressed();
    let add: Value = fe.get("+")?;
    assert_eq!(add.apply(&fe.list(1..=400)?)?.as_i64(), Some(80_200));
    assert_eq!(add.apply(&fe.cons(1, 2)?).unwrap_err().message(), "dotted pair in argument list");
    let endless = fe.list([1])?;
    endless.set_cdr(&endless)?;
    assert_eq!(add.apply(&endless).unwrap_err().message(), "gc stack overflow");
    Ok(())
}

#[test]
fn functions_can_be_inspected() -> Result<()> {
    let fe = stressed();
    let form: Value = fe.eval("(= twice (mac (x . rest) (list '+ x x))) '(twice 4)")?;
    assert_eq!(format!("{} {form}", form.macroexpand_1()?), "(+ 4 4) (twice 4)");
    assert_eq!(fe.get::<Value>("twice")?.params()?.to_string(), "(x . rest)");
    assert!(fe.get::<Value>("car")?.params()?.is_nil());
    Ok(())
}

#[test]
fn rust_and_lisp_recurse_through_each_other() -> Result<()> {
    let fe = stressed();
    fe.register("down", |fe: &Fe, n: u32| fe.call::<u32>("factorial", (n - 1,)))?;
    fe.exec("(= factorial (fn (n) (if (is n 0) 1 (* n (down n)))))")?;
    assert_eq!(fe.call::<u32>("factorial", (10,))?, 3_628_800);
    Ok(())
}

#[test]
fn a_function_and_its_arguments_outlive_their_last_reference() -> Result<()> {
    // Enough calls for the loop to be compiled.
    let (fe, drops) = (Interpreter::new(), Drops::default());
    let maker = drops.clone();
    fe.register_variadic("renew", move |fe, _| {
        let (token, before) = (maker.token(), maker.count());
        let vanish = fe.variadic(move |fe, mut args| {
            fe.exec("(= vanish nil) (= text nil)")?;
            fe.collect()?;
            assert!(token.0.count() <= before + 1, "dropped while it runs");
            args.arg()
        });
        fe.set("text", "a string of several cells")?;
        fe.set("vanish", vanish).map(|()| fe.nil())
    })?;
    let script = "(= n 0) (while (< n 300) (renew) (= last (vanish text)) (= n (+ n 1))) last";
    assert_eq!(show(&fe, script), "a string of several cells");
    fe.collect()?;
    assert_eq!(drops.count(), 300);
    Ok(())
}

#[test]
fn a_foreign_value_is_never_borrowed_twice() -> Result<()> {
    let fe = stressed();
    fe.set("token", Drops::default().token())?;
    fe.register("read", |_: &Token, _: &Token| true)?;
    fe.register("write", |_: &mut Token, _: &Token| true)?;
    fe.register("during", |_: &mut Token, then: &Value| then.call::<bool>(()))?;
    assert_eq!(show(&fe, "(write token token)"), "error: token is already in use");
    assert_eq!(
        show(&fe, "(during token (fn () (read token token)))"),
        "error: token is already in use"
    );
    assert_eq!(show(&fe, "(read token token)"), "t");
    assert_eq!(show(&fe, "(read token read)"), "error: expected token, got cfunc");
    Ok(())
}

#[test]
fn a_primitive_takes_arguments_that_spill_from_the_root_stack() -> Result<()> {
    let sum = |fe: &Fe, count: usize| {
        let last = fe.list((0..count).map(|index| u8::from(index + 1 == count) + 1))?;
        fe.get::<Value>("-")?.apply(&last)?.to::<i32>()
    };
    assert_eq!(sum(&stressed(), 500)?, -499);
    // So many would take minutes in quadratic time.
    let roomy = fe::Options::new().stress(false).roots(1 << 15).open(64 << 20)?;
    assert_eq!(sum(&roomy, 400_000)?, -399_999);
    Ok(())
}
