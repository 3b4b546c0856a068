//! What each global name of a program means, as far as its text shows.

use std::collections::{HashMap, HashSet};

use fe::{Dialect, Fe, Type};

use super::arity::Arity;
use super::program::Program;
use super::syntax::Node;
use crate::advice;

#[derive(Clone, Copy)]
pub enum Meaning {
    /// A primitive or a macro of the library, which the checker knows by its name.
    BuiltIn(Arity),
    /// Anything whose operands are evaluated. If it is not known to be a function, its arity is any.
    Function(Arity),
    /// A macro, or what may be one.
    Macro,
}

/// A value of which nothing is known, but that it is no macro.
pub const UNKNOWN: Meaning = Meaning::Function(Arity::ANY);

pub struct Names {
    pub dialect: Dialect,
    globals: HashMap<String, Meaning>,
    /// The names that the program assigns anywhere.
    assigned: HashSet<String>,
}

/// The primitives that do not simply evaluate their operands.
const SPECIAL: [&str; 14] = [
    "let", "=", "set", "if", "fn", "mac", "while", "quote", "do", "module", "export", "import",
    "get", "put",
];

impl Names {
    /// The globals of `fe`, the host's names, and all that `program` assigns.
    pub fn new<'a>(fe: &Fe, host: impl Iterator<Item = &'a str>, program: &Program) -> Self {
        let built_in = |name: &str| {
            let value = fe.symbol(name).and_then(|symbol| symbol.global()).ok()?;
            Some(match value.ty() {
                Type::Prim => Meaning::BuiltIn(Arity::of_primitive(name)?),
                Type::Macro => Meaning::BuiltIn(Arity::ANY),
                Type::CFunc => Meaning::Function(Arity::of_primitive(name)?),
                Type::Func => Meaning::Function(Arity::of_library(&value.params().ok()?)),
                _ => return None,
            })
        };
        let globals = advice::globals(fe).map(|name| (built_in(&name).unwrap_or(UNKNOWN), name));
        let mut globals: HashMap<_, _> = globals.map(|(meaning, name)| (name, meaning)).collect();
        globals.extend(host.map(|name| (name.into(), UNKNOWN)));
        let mut names = Self { dialect: fe.dialect(), globals, assigned: HashSet::new() };
        for form in program.files.iter().flat_map(|file| &file.forms) {
            names.collect(form, false);
        }
        names
    }

    pub fn assignment(&self) -> &'static str {
        if self.dialect == Dialect::Kec { "set" } else { "=" }
    }

    pub fn global(&self, name: &str) -> Option<Meaning> {
        self.globals.get(name).copied()
    }

    pub fn is_assigned(&self, name: &str) -> bool {
        self.assigned.contains(name)
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.globals.keys().map(String::as_str)
    }

    /// What a variable means that is given the value of `form`.
    pub fn meaning_of(&self, form: &Node) -> Meaning {
        let alias = form.symbol().and_then(|name| Some((name, self.global(name)?)));
        match (form.call(), alias) {
            (Some(("fn", [parameters, body @ ..])), _) => {
                Meaning::Function(Arity::of_function(parameters, 0, body))
            }
            (Some(("mac", _)), _) | (_, Some((_, Meaning::Macro))) => Meaning::Macro,
            (_, Some((name, Meaning::BuiltIn(_))))
                if SPECIAL.contains(&name) || Arity::of_primitive(name).is_none() =>
            {
                Meaning::Macro
            }
            _ => UNKNOWN,
        }
    }

    /// A name with two definitions may have either at a call.
    fn define(&mut self, name: &str, meaning: Meaning) {
        self.assigned.insert(name.into());
        let meaning = match (self.global(name), meaning) {
            (None, meaning) => meaning,
            (Some(Meaning::Function(_)), Meaning::Function(_)) => UNKNOWN,
            (Some(Meaning::BuiltIn(_)), Meaning::Function(_)) if !SPECIAL.contains(&name) => {
                UNKNOWN
            }
            _ => Meaning::Macro,
        };
        self.globals.insert(name.into(), meaning);
    }

    /// Notes each definition in `node`. An assignment to a local counts too, which can only hide a warning.
    fn collect(&mut self, node: &Node, is_in_body: bool) {
        let (is_kec, is_2025) = (self.dialect == Dialect::Kec, self.dialect == Dialect::Fe2025);
        let function = |parameters, skipped, body| {
            Meaning::Function(Arity::of_function(parameters, skipped, body))
        };
        let definition = match node.call() {
            Some(("define", [head, body @ ..])) if is_kec && head.call().is_some() => {
                Some((head.items()[0].symbol(), function(head, 1, body)))
            }
            Some(("defn", [name, parameters, body @ ..])) if is_kec => {
                Some((name.symbol(), function(parameters, 0, body)))
            }
            Some(("defmacro", [name, ..])) if is_kec => Some((name.symbol(), Meaning::Macro)),
            Some((operator, [name, value, ..]))
                if operator == self.assignment()
                    || (is_kec && matches!(operator, "define" | "defvar"))
                    || (operator == "let" && !is_in_body && self.dialect != Dialect::Fe) =>
            {
                Some((name.symbol(), self.meaning_of(value)))
            }
            Some(("module", [name, ..])) if is_2025 => Some((name.name(), UNKNOWN)),
            Some(("import", [name])) if is_2025 => {
                let parts = name.name().into_iter().flat_map(|name| name.split(['.', '/']));
                parts.for_each(|part| self.define(part, UNKNOWN));
                None
            }
            _ => None,
        };
        if let Some((Some(name), meaning)) = definition {
            self.define(name, meaning);
        }
        let has_body = !matches!(node.call(), Some(("if" | "and" | "or" | "export", _)));
        node.parts().for_each(|part| self.collect(part, has_body));
    }
}
