//! The conversion traits, and their implementations for all but numbers and booleans.

#[cfg(feature = "alloc")]
use alloc::{string::String, vec::Vec};

use super::list::ListBuilder;
use super::{Error, ErrorKind, Fe, Result, Value};
#[cfg(feature = "alloc")]
use crate::object::Chunk;

/// A Rust value that can become a Lisp one.
///
/// | Rust | Lisp |
/// |---|---|
/// | `f32`, `f64` | the nearest number |
/// | integers | that number; an error if no number is exactly that |
/// | `bool` | `t` or nil |
/// | `()`, `None` | nil |
/// | `&str`, `String` | a string; an error if it has a zero byte |
/// | `Vec`, arrays, slices, tuples | a list |
/// | `Result` | the value, or the error |
/// | a type that is [`Foreign`](crate::Foreign) | a foreign value |
///
/// ```
/// use fe::{Fe, FromValue, IntoValue, Result, Value};
///
/// #[derive(Debug, PartialEq)]
/// struct Point(f32, f32);
///
/// impl<'fe> IntoValue<'fe> for Point {
///     fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
///         fe.cons(self.0, self.1)
///     }
/// }
///
/// impl FromValue<'_> for Point {
///     fn from_value(value: Value<'_>) -> Result<Self> {
///         Ok(Point(value.car()?.to()?, value.cdr()?.to()?))
///     }
/// }
///
/// let fe = fe::Interpreter::new();
/// fe.register("flip", |Point(x, y): Point| Point(y, x))?;
/// assert_eq!(fe.eval::<Point>("(flip '(1 . 2))")?, Point(2.0, 1.0));
/// # Ok::<(), fe::Error>(())
/// ```
pub trait IntoValue<'fe> {
    /// Makes the Lisp value.
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>>;
}

/// A Rust value that can be made from a Lisp one.
///
/// This is the reverse of [`IntoValue`]. An integer takes only a whole number in its range, a
/// `String` only UTF-8, and a tuple only a list of its length. `bool` takes anything, as a
/// condition does, and `()` ignores the value.
///
/// A small list can hold one long string or list many times over. So under a budget, a `Vec` fails
/// as `print` does once it has copied more cells than the arena has and the budget has steps left.
/// It is not charged for them.
pub trait FromValue<'fe>: Sized {
    /// Makes the Rust value.
    fn from_value(value: Value<'fe>) -> Result<Self>;

    /// What stands for an argument that the caller left out. By default that is an error.
    #[inline]
    fn from_missing() -> Option<Self> {
        None
    }
}

impl<'fe> IntoValue<'fe> for Value<'fe> {
    #[inline]
    fn into_value(self, _: &'fe Fe) -> Result<Self> {
        Ok(self)
    }
}

impl<'fe> IntoValue<'fe> for &Value<'fe> {
    #[inline]
    fn into_value(self, _: &'fe Fe) -> Result<Value<'fe>> {
        self.try_clone()
    }
}

impl<'fe> FromValue<'fe> for Value<'fe> {
    #[inline]
    fn from_value(value: Self) -> Result<Self> {
        Ok(value)
    }
}

impl<'fe> IntoValue<'fe> for () {
    #[inline]
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        Ok(fe.nil())
    }
}

impl FromValue<'_> for () {
    #[inline]
    fn from_value(_: Value<'_>) -> Result<Self> {
        Ok(())
    }
}

impl<'fe, T: IntoValue<'fe>> IntoValue<'fe> for Option<T> {
    #[inline]
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        self.map_or(Ok(fe.nil()), |value| value.into_value(fe))
    }
}

impl<'fe, T: FromValue<'fe>> FromValue<'fe> for Option<T> {
    #[inline]
    fn from_value(value: Value<'fe>) -> Result<Self> {
        if value.is_nil() { Ok(None) } else { value.to().map(Some) }
    }

    #[inline]
    fn from_missing() -> Option<Self> {
        Some(None)
    }
}

impl<'fe, T: IntoValue<'fe>> IntoValue<'fe> for Result<T> {
    #[inline]
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        self?.into_value(fe)
    }
}

impl<'fe> IntoValue<'fe> for &str {
    #[inline]
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.string(self)
    }
}

impl<'fe, T: IntoValue<'fe>, const N: usize> IntoValue<'fe> for [T; N] {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.list(self)
    }
}

impl<'fe, T: IntoValue<'fe> + Clone> IntoValue<'fe> for &[T] {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.list(self.iter().cloned())
    }
}

#[cfg(feature = "alloc")]
impl<'fe> IntoValue<'fe> for String {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.string(self)
    }
}

#[cfg(feature = "alloc")]
impl FromValue<'_> for String {
    fn from_value(value: Value<'_>) -> Result<Self> {
        let invalid = |_| Error::new("string is not UTF-8").with_kind(ErrorKind::Conversion);
        let bytes = value.text()?.try_to_vec()?;
        if let Some(own) = value.fe().existing_state() {
            own.copied.update(|cells| cells + (bytes.len() / Chunk::CAPACITY) as u64);
        }
        Self::from_utf8(bytes).map_err(invalid)
    }
}

#[cfg(feature = "alloc")]
impl<'fe, T: IntoValue<'fe>> IntoValue<'fe> for Vec<T> {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        fe.list(self)
    }
}

#[cfg(feature = "alloc")]
impl<'fe, T: FromValue<'fe>> FromValue<'fe> for Vec<T> {
    fn from_value(value: Value<'fe>) -> Result<Self> {
        let Gathered(items) = convert_all(value.fe(), value.iter())?;
        items.ok_or_else(Error::out_of_memory)
    }
}

/// What an iterator gave, unless the heap had no room for it.
#[cfg(feature = "alloc")]
struct Gathered<T>(Option<Vec<T>>);

#[cfg(feature = "alloc")]
impl<T> FromIterator<T> for Gathered<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut all = Vec::new();
        let room =
            items.into_iter().all(|item| all.try_reserve(1).map(|()| all.push(item)).is_ok());
        Self(room.then_some(all))
    }
}

/// Converts each of `values`, within the bound that a budget puts on shared structure.
#[inline]
pub(super) fn convert_all<'fe, T: FromValue<'fe>, C: FromIterator<T>>(
    _fe: &Fe,
    values: impl Iterator<Item = Result<Value<'fe>>>,
) -> Result<C> {
    #[cfg(feature = "alloc")]
    if let Some(steps) = _fe.0.meter.remaining() {
        let copied = &_fe.try_api_state()?.copied;
        let limit = copied.get() + (_fe.0.heap.count() as u64) + steps as u64;
        let convert = |value: Result<Value<'fe>>| {
            let value = value?;
            if copied.replace(copied.get() + 1) > limit {
                return _fe.attempt(|ctx| Err(ctx.out_of_time()));
            }
            value.to()
        };
        return values.map(convert).collect();
    }
    values.map(|value| value?.to()).collect()
}

#[cold]
fn wrong_length(expected: usize) -> Error {
    Error::of(ErrorKind::Conversion, format_args!("expected a list of length {expected}"))
}

macro_rules! tuple {
    ($($item:ident $index:tt)+) => {
        impl<'fe, $($item: IntoValue<'fe>),+> IntoValue<'fe> for ($($item,)+) {
            fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
                let mut list = ListBuilder::new(fe);
                $(list.push(self.$index)?;)+
                Ok(list.finish())
            }
        }

        impl<'fe, $($item: FromValue<'fe>),+> FromValue<'fe> for ($($item,)+) {
            fn from_value(value: Value<'fe>) -> Result<Self> {
                let wrong = || wrong_length([$($index),+].len());
                let mut elements = value.iter();
                let tuple = ($(elements.next().ok_or_else(wrong)??.to::<$item>()?,)+);
                elements.next().transpose()?.map_or(Ok(tuple), |_| Err(wrong()))
            }
        }
    };
}

/// Invokes a macro for each size of tuple from one to eight.
macro_rules! for_tuples {
    ($each:ident) => {
        $each!(A 0);
        $each!(A 0 B 1);
        $each!(A 0 B 1 C 2);
        $each!(A 0 B 1 C 2 D 3);
        $each!(A 0 B 1 C 2 D 3 E 4);
        $each!(A 0 B 1 C 2 D 3 E 4 F 5);
        $each!(A 0 B 1 C 2 D 3 E 4 F 5 G 6);
        $each!(A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7);
    };
}

pub(super) use for_tuples;

for_tuples!(tuple);
