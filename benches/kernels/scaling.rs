//! What ten times the input costs.

use std::fmt::Write;

use crate::kernel::{Kernel, Session};
use crate::speed::fastest;

const SMALL: usize = 10_000;
const ROUNDS: usize = 15;

/// Enough arena for each item of input that nothing collects unasked.
const BYTES_PER_ITEM: usize = 400;

/// Measures one task on `items` items, in an arena in proportion.
type Task = fn(&Kernel, &mut [u8], usize) -> f64;

fn exec_afresh(kernel: &Kernel, arena: &mut [u8], source: &str) -> f64 {
    fastest(ROUNDS, || kernel.open(arena).exec(source))
}

fn reading(kernel: &Kernel, arena: &mut [u8], items: usize) -> f64 {
    exec_afresh(kernel, arena, &format!("'({})", "(name 1.5 \"text\") ".repeat(items)))
}

fn interning(kernel: &Kernel, arena: &mut [u8], items: usize) -> f64 {
    let mut source = String::new();
    (0..items).for_each(|item| _ = write!(source, "name-{item} "));
    exec_afresh(kernel, arena, &source)
}

/// Leaves in `x` what `step` makes of it, `items` times over.
fn build<'a>(kernel: &'a Kernel, arena: &'a mut [u8], items: usize, step: &str) -> Session<'a> {
    let (session, set) = (kernel.open(arena), kernel.dialect.assignment());
    session.exec(&format!("({set} i 0) (while (< i {items}) ({set} x {step}) ({set} i (+ i 1)))"));
    session
}

fn marking_wide(kernel: &Kernel, arena: &mut [u8], items: usize) -> f64 {
    let session = build(kernel, arena, items, "(cons (list i) x)");
    fastest(ROUNDS, || session.collect())
}

fn marking_deep(kernel: &Kernel, arena: &mut [u8], items: usize) -> f64 {
    let session = build(kernel, arena, items, "(cons x (list i))");
    fastest(ROUNDS, || session.collect())
}

fn printing(kernel: &Kernel, arena: &mut [u8], items: usize) -> f64 {
    let session = build(kernel, arena, items, "(cons (list 'name 1.5) x)");
    fastest(ROUNDS, || assert!(session.show(c"x", items * 12).ends_with("))")))
}

pub fn report(kernel: &Kernel) {
    let tasks: [(&str, Task); 5] = [
        ("reading", reading),
        ("interning", interning),
        ("marking a long list", marking_wide),
        ("marking a deep chain", marking_deep),
        ("printing", printing),
    ];
    println!("| Task | {SMALL} items, ms | {} items, ms | Ratio |\n|---|--:|--:|--:|", 10 * SMALL);
    for (name, task) in tasks {
        let [small, large] = [SMALL, 10 * SMALL]
            .map(|items| task(kernel, &mut vec![1; items * BYTES_PER_ITEM], items));
        println!("| {name} | {:.2} | {:.2} | {:.1} |", small * 1e3, large * 1e3, large / small);
    }
    println!();
}
