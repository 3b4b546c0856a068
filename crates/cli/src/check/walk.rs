//! Goes through a program as the evaluator would, with its scopes, and notes what looks wrong.
//!
//! A macro may do anything with its operands. So they are not checked, and each name among them may be
//! one that it defines. That is known only at the end, so a warning about a name waits until then.

use std::collections::HashSet;
use std::ops::Range;

use fe::Dialect;

use super::arity::Arity;
use super::finding::Finding;
use super::names::{Meaning, Names, UNKNOWN};
use super::program::File;
use super::syntax::{Form, Node};

/// What becomes of a form's value.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Dropped,
    /// It is a function's result, which its caller may or may not want.
    Returned,
    Needed,
}

/// A warning that holds only if no macro and no quoted code has to do with `name`.
pub enum Doubt<'a> {
    /// With the local variables that were in scope.
    Undefined(Vec<&'a str>),
    Operands(&'static str, String),
}

pub struct Walk<'a> {
    pub names: &'a Names,
    file: Option<&'a File>,
    /// The local variables, innermost last.
    pub scope: Vec<(&'a str, Meaning)>,
    pub findings: Vec<Finding>,
    pub doubts: Vec<(&'a str, fe::Location, Doubt<'a>)>,
    /// The names that a macro is given or that are quoted, and those of them that are not being called.
    pub mentioned: HashSet<&'a str>,
    pub exposed: HashSet<&'a str>,
    /// The names that this file is known not to define.
    undefined: HashSet<&'a str>,
    false_comment: Range<usize>,
}

impl<'a> Walk<'a> {
    pub fn new(names: &'a Names) -> Self {
        let (mentioned, exposed, undefined) = Default::default();
        let (scope, findings, doubts) = Default::default();
        Self {
            names,
            file: None,
            scope,
            findings,
            doubts,
            mentioned,
            exposed,
            undefined,
            false_comment: 0..0,
        }
    }

    pub fn file(&mut self, file: &'a File) {
        self.file = Some(file);
        self.undefined.clear();
        self.false_comment = 0..0;
        file.forms.iter().for_each(|form| self.form(form, Use::Dropped));
    }

    /// The place of `node`, unless its file is not being checked.
    fn place(&self, node: &Node) -> Option<fe::Location> {
        self.file.filter(|file| !file.is_prelude).map(|file| file.source.location(node.at))
    }

    fn warn(&mut self, node: &Node, code: &'static str, message: impl Into<String>) {
        self.findings
            .extend(self.place(node).map(|place| Finding::at(place, code, message.into())));
    }

    fn meaning(&self, name: &str) -> Option<Meaning> {
        let local = self.scope.iter().rfind(|it| it.0 == name).map(|it| it.1);
        local.or_else(|| self.names.global(name))
    }

    /// Adds a local variable. If anything assigns to that name, its first value says little.
    pub fn bind(&mut self, name: &'a Node, value: Option<&Node>) {
        let Some(name) = name.symbol() else { return };
        let meaning = match (value.map(|it| self.names.meaning_of(it)), self.names.global(name)) {
            (_, Some(Meaning::Macro)) if self.names.is_assigned(name) => Meaning::Macro,
            (Some(Meaning::Function(_)), _) if self.names.is_assigned(name) => UNKNOWN,
            (meaning, _) => meaning.unwrap_or(UNKNOWN),
        };
        self.scope.push((name, meaning));
    }

    /// A quote ends no symbol, so `'a'b` is one. A name may well end in a prime, though.
    fn has_stray_quote(&mut self, node: &Node, name: &str) -> bool {
        let has = name.trim_end_matches('\'').contains(['\'', '"']) && self.meaning(name).is_none();
        if has {
            let message =
                format!("`{name}` is one symbol, since a quote does not end one; add a space");
            self.warn(node, "quote-in-symbol", message);
        }
        has
    }

    /// Passes over data, or code whose meaning is not known.
    pub fn unknown(&mut self, node: &'a Node) {
        if let Some(name) = node.symbol() {
            self.has_stray_quote(node, name);
            self.mentioned.insert(name);
        }
        self.exposed.extend(node.parts().skip(1).filter_map(Node::symbol));
        node.parts().for_each(|part| self.unknown(part));
    }

    pub fn unknowns(&mut self, nodes: &'a [Node]) {
        self.exposed.extend(nodes.iter().filter_map(Node::symbol));
        nodes.iter().for_each(|node| self.unknown(node));
    }

    /// Whether this is a word after a `#` that was meant to start a comment. That gets one warning.
    fn is_in_false_comment(&mut self, node: &Node, name: &str) -> bool {
        if let (Some(place), "#") = (self.place(node), name) {
            let rest = &place.source().text()[node.at..];
            self.false_comment =
                node.at..node.at + rest.iter().take_while(|&&byte| byte != b'\n').count();
            self.warn(node, "undefined-name", "nothing defines `#`; a comment starts with `;`");
        }
        self.false_comment.contains(&node.at)
    }

    fn variable(&mut self, node: &'a Node, name: &'a str) -> Option<Meaning> {
        let meaning = self.meaning(name);
        if meaning.is_none()
            && !self.is_in_false_comment(node, name)
            && !self.has_stray_quote(node, name)
            && self.undefined.insert(name)
        {
            let locals = self.scope.iter().map(|it| it.0).collect();
            self.doubts
                .extend(self.place(node).map(|place| (name, place, Doubt::Undefined(locals))));
        }
        meaning
    }

    pub fn operands(&mut self, nodes: &'a [Node]) {
        nodes.iter().for_each(|node| self.form(node, Use::Needed));
    }

    /// Checks a form that does not stand directly in a body.
    pub fn form(&mut self, node: &'a Node, usage: Use) {
        let (head, operands) = match &node.form {
            Form::Symbol(name) => {
                self.variable(node, name);
                return;
            }
            Form::List(items, None) if !items.is_empty() => (&items[0], &items[1..]),
            _ => return self.unknown(node),
        };
        let Some(name) = head.symbol() else {
            self.form(head, Use::Needed);
            return match self.names.meaning_of(head) {
                Meaning::Macro => self.unknowns(operands),
                _ => self.operands(operands),
            };
        };
        match self.variable(head, name) {
            Some(Meaning::BuiltIn(arity)) => {
                self.count(node, name, arity);
                self.built_in(node, name, operands, usage);
            }
            Some(Meaning::Function(arity)) => {
                self.count(node, name, arity);
                let is_comparison = name == "=" && !self.scope.iter().any(|it| it.0 == name);
                if is_comparison
                    && usage == Use::Dropped
                    && operands.first().and_then(Node::symbol).is_some()
                {
                    self.warn(
                        node,
                        "other-dialect",
                        "`=` only compares here, and its result is not used; `set` assigns",
                    );
                }
                self.operands(operands);
            }
            Some(Meaning::Macro) | None => self.unknowns(operands),
        }
    }

    fn count(&mut self, node: &Node, name: &'a str, arity: Arity) {
        let Some((code, message)) = arity.complaint(name, node.items().len() - 1) else { return };
        // Macros often quote the names of primitives, and hardly ever assign to them.
        if self.names.is_assigned(name) || self.scope.iter().any(|it| it.0 == name) {
            self.doubts.extend(
                self.place(node).map(|place| (name, place, Doubt::Operands(code, message))),
            );
        } else {
            self.warn(node, code, message);
        }
    }

    /// Checks forms that run in order, in a scope of their own.
    pub fn body(&mut self, forms: &'a [Node], usage: Use) {
        let outer = self.scope.len();
        for (index, form) in forms.iter().enumerate() {
            let is_last = index + 1 == forms.len();
            match (form.call(), self.meaning("let")) {
                (Some(("let", operands @ [name, value, ..])), Some(Meaning::BuiltIn(arity)))
                    if name.symbol().is_some() =>
                {
                    self.count(form, "let", arity);
                    let is_recursive = self.names.dialect == Dialect::Fe2025;
                    if is_last && (!is_recursive || usage == Use::Dropped) {
                        let message = "this `let` binds nothing, as its body ends here";
                        self.warn(
                            form,
                            "idle-let",
                            format!("{message}; `{}` assigns", self.names.assignment()),
                        );
                    }
                    if is_recursive {
                        self.bind(name, Some(value));
                    }
                    self.operands(&operands[1..]);
                    self.bind(name, Some(value));
                }
                _ => self.form(form, if is_last { usage } else { Use::Dropped }),
            }
        }
        self.scope.truncate(outer);
    }

    /// Checks a body in which the elements of `parameters`, after the first `skipped`, are variables.
    pub fn function(&mut self, parameters: &'a Node, skipped: usize, body: &'a [Node]) {
        let outer = self.scope.len();
        parameters.parts().skip(skipped).chain([parameters]).for_each(|name| self.bind(name, None));
        self.body(body, Use::Returned);
        self.scope.truncate(outer);
    }

    fn loose_let(&mut self, node: &'a Node, operands: &'a [Node]) {
        match operands {
            [name, ..] if name.symbol().is_none() => {
                self.warn(
                    node,
                    "idle-let",
                    "this `let` binds nothing: it takes one name and one value",
                );
                return self.unknowns(operands);
            }
            [name, _, ..] if self.names.dialect == Dialect::Fe => {
                self.warn(
                    node,
                    "idle-let",
                    "this `let` binds nothing, as it is not directly in a body; `=` assigns",
                );
                self.unknown(name);
            }
            _ => {}
        }
        self.operands(operands.get(1..).unwrap_or_default());
    }

    fn built_in(&mut self, node: &'a Node, name: &'a str, operands: &'a [Node], usage: Use) {
        let is_2025 = self.names.dialect == Dialect::Fe2025;
        match (name, operands) {
            ("quote", _) => self.unknowns(operands),
            ("let", _) => self.loose_let(node, operands),
            ("=" | "set", [target, rest @ ..]) => {
                if name == "=" && (usage == Use::Needed || target.symbol().is_none()) {
                    self.warn(
                        node,
                        "other-dialect",
                        "`=` assigns here, and gives nil; `is` compares",
                    );
                }
                self.operands(rest);
            }
            ("fn" | "mac", [parameters, body @ ..]) => self.function(parameters, 0, body),
            ("do", body) => self.body(body, usage),
            ("while", [test, body @ ..]) => {
                self.form(test, Use::Needed);
                self.body(
                    body,
                    if is_2025 && usage == Use::Needed { Use::Returned } else { Use::Dropped },
                );
            }
            ("if" | "and" | "or", _) => {
                for (index, operand) in operands.iter().enumerate() {
                    let is_result = index + 1 == operands.len() || (name == "if" && index % 2 == 1);
                    self.form(operand, if is_result { usage } else { Use::Needed });
                }
            }
            ("-", [_]) if !is_2025 => {
                self.warn(
                    node,
                    "lone-minus",
                    "`-` with one operand gives it back unchanged; subtract from 0 to negate",
                );
                self.operands(operands);
            }
            ("module", [_, body @ ..]) => self.body(body, Use::Dropped),
            ("import", _) => {}
            ("export" | "return", [value]) => self.form(value, Use::Returned),
            ("get" | "put", [table, _, rest @ ..]) => {
                self.form(table, Use::Needed);
                self.operands(rest);
            }
            _ if Arity::of_primitive(name).is_some() => self.operands(operands),
            _ => self.library_macro(name, operands, usage),
        }
    }
}
