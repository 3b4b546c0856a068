//! The primitives and their names.

use core::ops::{Add, Div, Mul, Sub};

use super::{EDITION_2025, Number};

/// A built-in form or function, numbered as in `fe.c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Prim {
    Let,
    Set,
    If,
    Fn,
    Mac,
    While,
    Quote,
    And,
    Or,
    Do,
    Cons,
    Car,
    Cdr,
    SetCar,
    SetCdr,
    List,
    Not,
    Is,
    Atom,
    Print,
    Less,
    LessEq,
    Add,
    Sub,
    Mul,
    Div,
    // Those of the 2025 edition.
    /// `-`, where with one operand it negates.
    Negate,
    Greater,
    GreaterEq,
    Return,
    Module,
    Export,
    Import,
    Get,
    Put,
}

/// The primitives of every dialect, in the order that `fe.c` defines them.
const NAMES: [(Prim, &str); 26] = [
    (Prim::Let, "let"),
    (Prim::Set, "="),
    (Prim::If, "if"),
    (Prim::Fn, "fn"),
    (Prim::Mac, "mac"),
    (Prim::While, "while"),
    (Prim::Quote, "quote"),
    (Prim::And, "and"),
    (Prim::Or, "or"),
    (Prim::Do, "do"),
    (Prim::Cons, "cons"),
    (Prim::Car, "car"),
    (Prim::Cdr, "cdr"),
    (Prim::SetCar, "setcar"),
    (Prim::SetCdr, "setcdr"),
    (Prim::List, "list"),
    (Prim::Not, "not"),
    (Prim::Is, "is"),
    (Prim::Atom, "atom"),
    (Prim::Print, "print"),
    (Prim::Less, "<"),
    (Prim::LessEq, "<="),
    (Prim::Add, "+"),
    (Prim::Sub, "-"),
    (Prim::Mul, "*"),
    (Prim::Div, "/"),
];

const ADDED_NAMES: [(Prim, &str); 8] = [
    (Prim::Greater, ">"),
    (Prim::GreaterEq, ">="),
    (Prim::Return, "return"),
    (Prim::Module, "module"),
    (Prim::Export, "export"),
    (Prim::Import, "import"),
    (Prim::Get, "get"),
    (Prim::Put, "put"),
];

impl Prim {
    /// The primitives with their usual names, those of the 2025 edition last if they are `added`.
    pub(crate) fn all(added: bool) -> impl Iterator<Item = (Self, &'static str)> {
        NAMES.iter().chain(if added { &ADDED_NAMES[..] } else { &[] }).copied()
    }

    /// Whether only the 2025 edition has this.
    #[inline(always)]
    pub(crate) fn is_of_edition(self) -> bool {
        EDITION_2025 && self as u8 > Self::Div as u8
    }

    /// Whether this is `other`, one of the primitives that a build may be without.
    #[inline(always)]
    pub(crate) fn is_added(self, other: Self) -> bool {
        EDITION_2025 && self == other
    }

    /// Whether this is `>` or `>=`.
    #[inline(always)]
    pub(crate) fn is_descending(self) -> bool {
        self.is_added(Self::Greater) || self.is_added(Self::GreaterEq)
    }

    /// One step of `+`, `-`, `*` or `/`. `None` for a division by zero, unless it is of floats.
    #[inline(always)]
    pub(crate) fn arithmetic(self, a: Number, b: Number) -> Option<Number> {
        match (a, b) {
            // Of two NaNs the hardware keeps the first, whose sign is printed. A compiler may swap
            // them.
            (Number::Float(a), Number::Float(b)) => {
                Some(Number::Float(if a.is_nan() { a } else { self.on_floats(a, b) }))
            }
            #[cfg(feature = "wide-numbers")]
            _ => self.exact_arithmetic(a, b),
        }
    }

    #[inline(always)]
    pub(crate) fn on_floats<F>(self, a: F, b: F) -> F
    where
        F: Add<Output = F> + Sub<Output = F> + Mul<Output = F> + Div<Output = F>,
    {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            _ => a / b,
        }
    }
}
