//! Everything in which the dialects differ.

use crate::object::Number;

/// A variant of the language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Fe 1.0, as rxi/fe runs it.
    Fe,
    /// The KEC kernel: `set` for assignment, quasiquote syntax, `let` at top level.
    Kec,
}

/// What the kernel asks of a dialect.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// Assignment is spelled `set` rather than `=`.
    pub(crate) assigns_with_set: bool,
    /// `` ` ``, `,` and `,@` are reader syntax.
    pub(crate) reads_quasiquote: bool,
    /// A carriage return ends a comment.
    pub(crate) comments_end_at_return: bool,
    /// A `let` that is not directly in a body assigns, instead of doing nothing.
    pub(crate) loose_let_assigns: bool,
    /// Any pair printed a second time is `...`, and not only one inside itself.
    pub(crate) elides_shared_pairs: bool,
    /// A quoted string has its backslashes escaped.
    pub(crate) escapes_backslashes: bool,
    /// A macro that expands to an atom leaves a copy of that atom at the call site.
    pub(crate) macros_copy_atoms: bool,
}

impl Dialect {
    pub(crate) const fn rules(self) -> Rules {
        match self {
            Self::Fe => Rules {
                assigns_with_set: false,
                reads_quasiquote: false,
                comments_end_at_return: false,
                loose_let_assigns: false,
                elides_shared_pairs: false,
                escapes_backslashes: false,
                macros_copy_atoms: true,
            },
            Self::Kec => Rules {
                assigns_with_set: true,
                reads_quasiquote: true,
                comments_end_at_return: true,
                loose_let_assigns: true,
                elides_shared_pairs: true,
                escapes_backslashes: true,
                macros_copy_atoms: true,
            },
        }
    }
}

impl Rules {
    /// The number that a float is.
    #[inline(always)]
    pub(crate) fn float(&self, value: f32) -> Number {
        Number::Float(value)
    }

    /// These rules without the results that the references get wrong.
    pub(crate) const fn corrected(self) -> Self {
        Self {
            elides_shared_pairs: false,
            escapes_backslashes: true,
            macros_copy_atoms: false,
            ..self
        }
    }
}
