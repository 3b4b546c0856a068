//! Vectors and matrices. Their elements are the slots of a foreign value.

use fe::{Args, Fe, Foreign, Result, Value};

use super::memory::{new_container, with_room};
use super::{MAX_LEN, container, is, length, within};
use crate::operands::{Operands, charge_items, complaint};

#[derive(Clone, Copy)]
struct Vector;

impl Foreign for Vector {
    const NAME: &str = "vector";
}

/// Its elements are stored row by row.
#[derive(Clone, Copy)]
struct Matrix {
    rows: usize,
    cols: usize,
}

impl Foreign for Matrix {
    const NAME: &str = "matrix";
}

pub(super) fn register(fe: &Fe) -> Result<()> {
    fe.register_variadic("make-vector", make_vector)?;
    fe.register_variadic("vector", vector)?;
    fe.register_variadic("vector-ref", vector_ref)?;
    fe.register_variadic("vector-set!", vector_set)?;
    fe.register_variadic("vector-length", |fe, mut args| {
        fe.value(container::<Vector>(&mut args, "vector-length")?.slots::<Vector>()?.len())
    })?;
    fe.register_variadic("vector?", is::<Vector>)?;

    fe.register_variadic("make-matrix", make_matrix)?;
    fe.register_variadic("matrix-ref", matrix_ref)?;
    fe.register_variadic("matrix-set!", matrix_set)?;
    fe.register_variadic("matrix-rows", |fe, mut args| {
        fe.value(container::<Matrix>(&mut args, "matrix-rows")?.borrow::<Matrix>()?.rows)
    })?;
    fe.register_variadic("matrix-cols", |fe, mut args| {
        fe.value(container::<Matrix>(&mut args, "matrix-cols")?.borrow::<Matrix>()?.cols)
    })?;
    fe.register_variadic("matrix?", is::<Matrix>)
}

/// A new array of `len` elements, each `fill` or nil.
fn array<'a, T: Foreign + Copy>(
    fe: &'a Fe,
    shape: T,
    len: usize,
    fill: Option<Value<'a>>,
    who: &str,
) -> Result<Value<'a>> {
    charge_items(fe, len)?;
    let array = new_container(fe, who, |_| Some(shape))?;
    let slots = array.slots::<T>()?;
    with_room(fe, who, || slots.resize(len).ok())?;
    fill.map_or(Ok(()), |fill| slots.fill(fill))?;
    Ok(array)
}

fn make_vector<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    let len = length(args.integer("make-vector")?, "make-vector")?;
    array(fe, Vector, len, args.next(), "make-vector")
}

fn vector<'a>(fe: &'a Fe, args: Args<'a>) -> Result<Value<'a>> {
    let vector = array(fe, Vector, args.len(), None, "make-vector")?;
    let slots = vector.slots::<Vector>()?;
    args.enumerate().try_for_each(|(index, element)| slots.set(index, element))?;
    Ok(vector)
}

fn vector_ref<'a>(_: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    const WHO: &str = "vector-ref";
    let vector = container::<Vector>(&mut args, WHO)?;
    let slots = vector.slots::<Vector>()?;
    slots.get(within(args.integer(WHO)?, slots.len(), WHO)?)
}

fn vector_set<'a>(_: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    const WHO: &str = "vector-set!";
    let vector = container::<Vector>(&mut args, WHO)?;
    let (slots, index, element) = (vector.slots::<Vector>()?, args.integer(WHO)?, args.value()?);
    slots.set(within(index, slots.len(), WHO)?, &element)?;
    Ok(element)
}

fn make_matrix<'a>(fe: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    const WHO: &str = "make-matrix";
    let (rows, cols) = (args.integer(WHO)?, args.integer(WHO)?);
    let rows = usize::try_from(rows).map_err(|_| complaint(WHO, "negative rows"))?;
    let cols = usize::try_from(cols).map_err(|_| complaint(WHO, "negative cols"))?;
    match rows.checked_mul(cols) {
        Some(len @ ..=MAX_LEN) => array(fe, Matrix { rows, cols }, len, args.next(), WHO),
        _ => Err(complaint(WHO, "size too large")),
    }
}

/// The slot of an element of `matrix`.
#[inline]
fn slot(matrix: &Value<'_>, row: i32, col: i32, who: &str) -> Result<usize> {
    let Matrix { rows, cols } = *matrix.borrow()?;
    Ok(within(row, rows, who)? * cols + within(col, cols, who)?)
}

fn matrix_ref<'a>(_: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    const WHO: &str = "matrix-ref";
    let matrix = container::<Matrix>(&mut args, WHO)?;
    let (row, col) = (args.integer(WHO)?, args.integer(WHO)?);
    matrix.slots::<Matrix>()?.get(slot(&matrix, row, col, WHO)?)
}

fn matrix_set<'a>(_: &'a Fe, mut args: Args<'a>) -> Result<Value<'a>> {
    const WHO: &str = "matrix-set!";
    let matrix = container::<Matrix>(&mut args, WHO)?;
    let (row, col, element) = (args.integer(WHO)?, args.integer(WHO)?, args.value()?);
    matrix.slots::<Matrix>()?.set(slot(&matrix, row, col, WHO)?, &element)?;
    Ok(element)
}
