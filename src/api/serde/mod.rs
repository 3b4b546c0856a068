//! Rust data as Lisp data, through serde.

mod de;
mod ser;

use core::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Error, ErrorKind, Fe, FromValue, IntoValue, Result, Value};

/// Converts a `T` through serde.
///
/// | Rust | Lisp |
/// |---|---|
/// | numbers, strings | as for [`IntoValue`]; a symbol is also read as a string |
/// | `bool` | `t` or nil, and nothing else |
/// | `None`, `()` | nil, so that `Some` of what is nil reads back as `None` |
/// | sequence, tuple | a list |
/// | struct, map | an association list, `((name . value) ...)`; a struct's names are symbols |
/// | unit variant | a symbol |
/// | other variants | `(name . content)` |
///
/// Reading takes a step of the budget for each value and for every 256 bytes of a string, and stops
/// at 128 levels of nesting.
///
/// ```
/// use fe::Serde;
///
/// #[derive(serde::Deserialize, Debug, PartialEq)]
/// struct Window {
///     title: String,
///     size: (u32, u32),
///     scale: Option<f32>,
/// }
///
/// let fe = fe::Interpreter::new();
/// let Serde::<Window>(window) = fe.eval(r#"'((title . "Deck") (size 640 480))"#)?;
/// assert_eq!(window, Window { title: "Deck".into(), size: (640, 480), scale: None });
///
/// let error = fe.eval::<Serde<Window>>(r#"'((title . "Deck") (size 640 tall))"#).unwrap_err();
/// assert_eq!(error.message(), "size[1]: expected number, got symbol");
/// # Ok::<(), fe::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Serde<T>(pub T);

impl<'fe, T: Serialize> IntoValue<'fe> for Serde<T> {
    fn into_value(self, fe: &'fe Fe) -> Result<Value<'fe>> {
        self.0.serialize(ser::Serializer(fe))
    }
}

impl<T: DeserializeOwned> FromValue<'_> for Serde<T> {
    fn from_value(value: Value<'_>) -> Result<Self> {
        de::deserialize(value).map(Self)
    }
}

impl serde::ser::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(message).with_kind(ErrorKind::Conversion)
    }
}

impl serde::de::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        serde::ser::Error::custom(message)
    }
}
