//! Closures whose parameters say how to convert their arguments.

#[cfg(feature = "alloc")]
use alloc::{string::String, vec::Vec};
#[cfg(feature = "alloc")]
use core::cell::{Ref, RefMut};

#[cfg(feature = "alloc")]
use super::Foreign;
use super::convert::convert_all;
use super::{Args, Fe, FromValue, IntoValue, Result, Value};

/// A closure or function that [`Fe::function`] accepts: one with up to eight parameters of these
/// types, whose result is [`IntoValue`].
///
/// | Parameter | Takes |
/// |---|---|
/// | an owned type that is [`FromValue`] | one argument, converted |
/// | `Option<T>` | the same, or nil, or no argument |
/// | `&str`, `&[u8]` | a string |
/// | `&T`, `&mut T` where `T` is [`Foreign`](crate::Foreign) | a foreign value |
/// | `&Value` | any argument |
/// | [`Rest<C>`](Rest) | all the remaining arguments |
/// | `&Fe` | no argument: it is the context |
///
/// Further arguments are ignored, as in Lisp. The result cannot borrow from the call, so a function
/// that returns a handle is written with [`Fe::variadic`]. `Signature` is always inferred.
#[diagnostic::on_unimplemented(
    note = "annotate every parameter, with a type from the table in the `Callback` documentation",
    note = "to return a `Value`, use `Fe::variadic`"
)]
pub trait Callback<Signature>: sealed::Invoke<Signature> + 'static {}

impl<S, F: sealed::Invoke<S> + 'static> Callback<S> for F {}

/// As the last parameter of a [`Callback`], collects the remaining arguments.
///
/// ```
/// use fe::Rest;
///
/// let fe = fe::Interpreter::new();
/// fe.register("join", |glue: &str, Rest(words): Rest<Vec<String>>| words.join(glue))?;
/// assert_eq!(fe.eval::<String>(r#"(join "-" "a" "b" "c")"#)?, "a-b-c");
/// # Ok::<(), fe::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rest<C>(pub C);

mod sealed {
    use super::{Args, Result, Value};

    pub trait Invoke<Signature> {
        fn invoke<'call>(&self, args: Args<'call>) -> Result<Value<'call>>;
    }

    /// The type of a parameter. `How` keeps the implementations from overlapping.
    pub trait Param<How> {
        /// What is kept on the stack during the call.
        type Held<'call>;
        /// `Self`, with its lifetimes those of the call.
        type Lent<'held>;

        fn hold<'call>(args: &mut Args<'call>) -> Result<Self::Held<'call>>;
        fn lend<'held>(held: &'held mut Self::Held<'_>) -> Option<Self::Lent<'held>>;
    }

    pub enum Converted {}
    pub enum Special {}
    #[cfg(feature = "alloc")]
    pub enum Borrowed {}
}

use sealed::{Converted, Invoke, Param, Special};

/// Implements `Param`, given how to hold the argument and how to lend it.
macro_rules! param {
    ([$($generics:tt)*] $how:ty, $param:ty, $held:ty, $lent:ty, $hold:expr, $lend:expr) => {
        impl<$($generics)*> Param<$how> for $param {
            type Held<'call> = $held;
            type Lent<'held> = $lent;

            #[inline]
            fn hold<'call>(args: &mut Args<'call>) -> Result<Self::Held<'call>> {
                let hold: fn(&mut Args<'call>) -> Result<Self::Held<'call>> = $hold;
                hold(args)
            }

            #[inline]
            fn lend<'held>(held: &'held mut Self::Held<'_>) -> Option<Self::Lent<'held>> {
                let lend: fn(&'held mut Self::Held<'_>) -> Option<Self::Lent<'held>> = $lend;
                lend(held)
            }
        }
    };
}

param!([T: for<'fe> FromValue<'fe>] Converted, T, Option<T>, T,
    |args| args.arg().map(Some), |held| held.take());
param!([C: IntoIterator<Item: for<'fe> FromValue<'fe>> + FromIterator<C::Item>] Special, Rest<C>,
    Option<C>, Rest<C>,
    |args| convert_all(args.fe(), args.map(Ok)).map(Some), |held| held.take().map(Rest));
param!([] Special, &Fe, &'call Fe, &'held Fe, |args| Ok(args.fe()), |held| Some(held));
param!([] Special, &Value<'_>, Value<'call>, &'held Value<'held>,
    |args| args.arg(), |held| Some(held));
#[cfg(feature = "alloc")]
param!([] Special, &str, String, &'held str, |args| args.arg(), |held| Some(held));
#[cfg(feature = "alloc")]
param!([] Special, &[u8], Vec<u8>, &'held [u8],
    |args| args.arg::<Value>()?.text()?.try_to_vec(), |held| Some(held));
#[cfg(feature = "alloc")]
param!([T: Foreign] sealed::Borrowed, &T, Ref<'call, T>, &'held T,
    |args| args.borrow(), |held| Some(held));
#[cfg(feature = "alloc")]
param!([T: Foreign] sealed::Borrowed, &mut T, RefMut<'call, T>, &'held mut T,
    |args| args.borrow_mut(), |held| Some(held));

macro_rules! callback {
    ($($param:ident $how:ident $held:ident)*) => {
        // The first `Fn` lets the compiler infer the parameters. The second is the one called.
        impl<Func, Out, $($param: Param<$how>, $how),*> Invoke<(Out, $(($param, $how),)*)> for Func
        where
            Func: Fn($($param),*) -> Out + Fn($($param::Lent<'_>),*) -> Out,
            Out: for<'fe> IntoValue<'fe>,
        {
            #[inline]
            #[allow(unused_mut, irrefutable_let_patterns, clippy::too_many_arguments)]
            fn invoke<'call>(&self, mut args: Args<'call>) -> Result<Value<'call>> {
                #[inline]
                fn call<Out, $($param),*>(f: impl Fn($($param),*) -> Out, $($held: $param),*) -> Out {
                    f($($held),*)
                }
                let out = {
                    $(let mut $held = $param::hold(&mut args)?;)*
                    let ($(Some($held),)*) = ($($param::lend(&mut $held),)*) else {
                        unreachable!("each argument is lent once");
                    };
                    call(self, $($held),*)
                };
                out.into_value(args.fe())
            }
        }
    };
}

callback!();
callback!(A HowA a);
callback!(A HowA a B HowB b);
callback!(A HowA a B HowB b C HowC c);
callback!(A HowA a B HowB b C HowC c D HowD d);
callback!(A HowA a B HowB b C HowC c D HowD d E HowE e);
callback!(A HowA a B HowB b C HowC c D HowD d E HowE e F HowF f_);
callback!(A HowA a B HowB b C HowC c D HowD d E HowE e F HowF f_ G HowG g);
callback!(A HowA a B HowB b C HowC c D HowD d E HowE e F HowF f_ G HowG g H HowH h);
