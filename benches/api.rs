//! What a call costs in each direction, through the safe API and through the C API.
//!
//! `cargo bench --bench api --features capi`

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fe::capi::*;
use fe::{Fe, Foreign, Interpreter, Options, Value};

/// How many calls one run of a Lisp loop makes.
const CALLS: u32 = 1000;

/// Calls a function of the C API as C would: out of line.
macro_rules! c {
    ($function:ident($($argument:expr),*)) => {
        black_box($function as unsafe extern "C" fn($(c!(@blank $argument)),*) -> _)($($argument),*)
    };
    (@blank $argument:expr) => { _ };
}

unsafe extern "C" fn c_add(ctx: *mut fe_Context, mut args: *mut fe_Object) -> *mut fe_Object {
    // SAFETY: the kernel passes an open context and a rooted list.
    unsafe {
        let a = c!(fe_tonumber(ctx, c!(fe_nextarg(ctx, &raw mut args))));
        let b = c!(fe_tonumber(ctx, c!(fe_nextarg(ctx, &raw mut args))));
        c!(fe_number(ctx, a + b))
    }
}

/// A C host has an error handler, which spares its functions the guard that Rust would need.
unsafe extern "C" fn abort(_: *mut fe_Context, _: *const std::ffi::c_char, _: *mut fe_Object) {
    std::process::abort()
}

struct Total(f32);

impl Foreign for Total {
    const NAME: &str = "total";
}

fn open() -> Interpreter<'static> {
    let fe = Options::new().open(256 * 1024).unwrap();
    // SAFETY: the context is open.
    unsafe { (*fe_handlers(fe.as_raw())).error = Some(abort) };
    fe
}

/// A form whose loop calls `(callee first n)`.
fn calling_loop<'fe>(fe: &'fe Fe, callee: fe::Result<Value<'fe>>, first: &str) -> Value<'fe> {
    fe.set("callee", callee).unwrap();
    let body = format!("(let n 0) (while (< n {CALLS}) (callee {first} n) (= n (+ n 1)))");
    fe.eval(format!("(= run (fn () {body})) '(run)")).unwrap()
}

fn lisp_to_host(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("Lisp calls the host");
    group.throughput(Throughput::Elements(CALLS.into()));
    let fe = open();
    fe.set("total", Total(0.0)).unwrap();

    // SAFETY: the function owns nothing, and returns a new number.
    let form = calling_loop(&fe, unsafe { fe.c_function(Some(c_add)) }, "1");
    let (ctx, raw) = (fe.as_raw(), form.try_clone().unwrap().into_raw().unwrap());
    group.bench_function("C", |bencher| {
        // SAFETY: `form` keeps the object alive, and nothing raises.
        bencher.iter(|| unsafe {
            c!(fe_eval(ctx, raw));
            c!(fe_restoregc(ctx, 0));
        })
    });
    group.bench_function("C, under Rust", |bencher| bencher.iter(|| form.eval().unwrap()));

    let variadic = fe.variadic(|fe, mut args| fe.value(args.arg::<f32>()? + args.arg::<f32>()?));
    let callees = [
        ("Rust, typed", fe.function(|a: f32, b: f32| a + b), "1"),
        ("Rust, variadic", variadic, "1"),
        ("Rust, foreign value", fe.function(|total: &mut Total, n: f32| total.0 += n), "total"),
    ];
    for (name, callee, first) in callees {
        let form = calling_loop(&fe, callee, first);
        group.bench_function(name, |bencher| bencher.iter(|| form.eval().unwrap()));
    }
}

fn host_to_lisp(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("The host calls Lisp");
    let fe = open();
    let add: Value = fe.eval("(= add (fn (a b) (+ a b))) add").unwrap();

    let (ctx, raw) = (fe.as_raw(), add.try_clone().unwrap().into_raw().unwrap());
    // SAFETY: the callee is live, each new object is on the root stack, and nothing raises.
    let from_c = |callee| unsafe {
        let roots = c!(fe_savegc(ctx));
        let mut form = [callee, c!(fe_number(ctx, 1_f32)), c!(fe_number(ctx, 2_f32))];
        let sum = c!(fe_eval(ctx, c!(fe_list(ctx, form.as_mut_ptr(), 3))));
        let sum = c!(fe_tonumber(ctx, sum));
        c!(fe_restoregc(ctx, roots));
        sum
    };
    group.bench_function("C", |bencher| bencher.iter(|| from_c(raw)));
    group.bench_function("Rust", |bencher| bencher.iter(|| add.call::<f32>((1.0, 2.0)).unwrap()));
    group.bench_function("C, by name", |bencher| {
        // SAFETY: the context is open.
        bencher.iter(|| from_c(unsafe { c!(fe_symbol(ctx, c"add".as_ptr())) }))
    });
    group.bench_function("Rust, by name", |bencher| {
        bencher.iter(|| fe.call::<f32>(black_box("add"), (1.0, 2.0)).unwrap())
    });
}

criterion_group!(benches, lisp_to_host, host_to_lisp);
criterion_main!(benches);
