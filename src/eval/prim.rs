//! The primitives and their names.

use core::ops::{Add, Div, Mul, Sub};

use crate::dialect::{EDITION_2025, Rules};
use crate::object::Number;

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
    /// A dialect's primitives with their names, in the order that a context defines them.
    pub(crate) fn named(rules: &Rules) -> impl Iterator<Item = (Self, &'static [u8])> {
        let added = ADDED_NAMES.iter().filter(|_| rules.has_added_primitives());
        NAMES.iter().chain(added).map(|&(prim, name)| match prim {
            Self::Sub if rules.has_added_primitives() => (Self::Negate, name.as_bytes()),
            Self::Set if rules.assigns_with_set => (prim, &b"set"[..]),
            _ => (prim, name.as_bytes()),
        })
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
            #[cfg(feature = "edition-2025")]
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
