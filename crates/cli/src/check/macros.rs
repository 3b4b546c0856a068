//! The macros of KEC Lisp's library, which the checker sees through.

use super::syntax::Node;
use super::walk::{Use, Walk};

impl<'a> Walk<'a> {
    /// Checks the unquoted parts of a template. One after a dot is read as the list's last two elements.
    fn template(&mut self, node: &'a Node) {
        let is_marker = |it: &Node| matches!(it.symbol(), Some("unquote" | "unquote-splicing"));
        match node.items() {
            [before @ .., marker, code] if is_marker(marker) => {
                before.iter().for_each(|part| self.template(part));
                self.form(code, Use::Needed);
            }
            [] => self.unknowns(std::slice::from_ref(node)),
            _ => node.parts().for_each(|part| self.template(part)),
        }
    }

    pub fn library_macro(&mut self, name: &str, operands: &'a [Node], usage: Use) {
        let outer = self.scope.len();
        match (name, operands) {
            ("quasiquote", [template]) => self.template(template),
            ("defn" | "defmacro", [_, parameters, body @ ..]) => self.function(parameters, 0, body),
            ("define", [head, body @ ..]) if head.call().is_some() => self.function(head, 1, body),
            ("define" | "defvar", [_, values @ ..]) | ("check", values) => self.operands(values),
            ("begin", body) => self.body(body, usage),
            ("when" | "unless" | "deftest", [first, body @ ..]) => {
                self.form(first, Use::Needed);
                self.body(body, if name == "deftest" { Use::Dropped } else { usage });
            }
            ("prog1" | "unwind-protect", [first, body @ ..]) => {
                self.form(first, usage);
                self.body(body, Use::Dropped);
            }
            ("cond", clauses) => {
                for (test, body) in clauses.iter().filter_map(|it| it.items().split_first()) {
                    if test.symbol() != Some("else") {
                        self.form(test, Use::Needed);
                    }
                    self.body(body, usage);
                }
            }
            ("case", [key, clauses @ ..]) => {
                self.form(key, Use::Needed);
                clauses
                    .iter()
                    .filter_map(|it| it.items().get(1..))
                    .for_each(|body| self.body(body, usage));
            }
            ("let*" | "letrec", [bindings, body @ ..]) => {
                let pairs = || bindings.items().iter().filter_map(|it| it.items().split_first());
                if name == "letrec" {
                    pairs().for_each(|(variable, values)| self.bind(variable, values.first()));
                }
                for (variable, values) in pairs() {
                    self.operands(values);
                    self.bind(variable, values.first());
                }
                self.body(body, usage);
            }
            ("dotimes" | "dolist", [head, body @ ..]) if !head.items().is_empty() => {
                self.operands(&head.items()[1..]);
                self.bind(&head.items()[0], None);
                self.body(body, Use::Dropped);
            }
            ("ignore-errors", body) => self.body(body, usage),
            ("condition-case", [variable, form, handlers @ ..]) => {
                self.form(form, usage);
                self.bind(variable, None);
                handlers
                    .iter()
                    .filter_map(|it| it.items().get(1..))
                    .for_each(|body| self.body(body, usage));
            }
            // What `check-err` is given is wrong on purpose.
            _ => self.unknowns(operands),
        }
        self.scope.truncate(outer);
    }
}
