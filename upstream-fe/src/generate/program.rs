//! Expands the grammar into a program, and builds the parts that need bookkeeping.
//!
//! Every piece of code has an allowance of evaluation steps. A call must cost less than
//! what is left of it, which bounds the running time and rules out unplanned recursion.

use std::collections::HashSet;
use std::mem;

use super::Dice;
use super::grammar::{self, File, Rule};
use crate::profile::{Dialect, Profile};

/// The steps allowed for a top-level form, a named function and a closure.
const FORM_STEPS: usize = 24_000;
const FUNCTION_STEPS: usize = 250;
const CLOSURE_STEPS: usize = 60;

/// How much more a rule weighs when its theme is the program's focus.
const FOCUS: usize = 5;

/// Each theme, and the percentage of programs that have it.
const THEMES: [(&str, usize); 18] = [
    ("lists", 50),
    ("closures", 50),
    ("params", 40),
    ("recursion", 30),
    ("floats", 25),
    ("macros", 35),
    ("stray-let", 25),
    ("shadow", 25),
    ("rebind", 25),
    ("sites", 25),
    ("errors", 30),
    ("host", 35),
    ("collect", 25),
    ("text", 15),
    ("budget", 50),
    ("protect", 12),
    ("bound", 20),
    ("expand", 15),
];

/// A random program that ends without a budget. Its header line carries `name`.
pub fn program(dice: &mut Dice, profile: &Profile, name: &str) -> String {
    let mut themes = vec!["-"];
    for (theme, percent) in THEMES {
        if dice.chance(percent) && is_supported(theme, profile) {
            themes.push(theme);
        }
    }
    if profile.dialect == Dialect::Kec && dice.chance(10) {
        themes.push("cycles");
    }
    if profile.dialect == Dialect::Fe2025 {
        themes.extend(["returns", "wide", "modules"].into_iter().filter(|_| dice.chance(50)));
    }
    let mut writer = Writer::new(dice, themes);
    writer.is_2025 = profile.dialect == Dialect::Fe2025;
    writer.has_extras = profile.extras;
    let header = writer.choose("header").replace("{name}", name);
    writer.focus = writer.themes[writer.dice.below(writer.themes.len())];
    writer.form("globals");
    for _ in 0..writer.dice.below(5) {
        writer.form("definition");
    }
    for _ in 0..2 + writer.dice.below(3) {
        writer.form("top");
        writer.form("probe");
        if writer.dice.chance(15) {
            writer.form("globals");
        }
    }
    let text = format!("{header}\n{}{}", prelude(&writer.forms), writer.forms);
    profile.dialect.respell(&text).replace("'= ", &format!("'{} ", profile.dialect.assignment()))
}

/// One random expansion of a section that needs no context, such as `datum`.
pub(super) fn fragment(dice: &mut Dice, section: &str) -> String {
    Writer::new(dice, vec!["-"]).capture(|writer| writer.section(section))
}

fn is_supported(theme: &str, profile: &Profile) -> bool {
    let needs: &[&str] = match theme {
        "budget" => &crate::profile::BUDGET_FUNCTIONS,
        "protect" => &["fe_protect_symbol", "fe_set_symbol_protection_enabled"],
        "bound" => &["fe_bound"],
        "expand" => &["fe_macroexpand1"],
        _ => &[],
    };
    needs.iter().all(|function| profile.has(function))
}

/// The definitions that `forms` rests on, directly or not.
fn prelude(forms: &str) -> String {
    fn words(text: &str) -> impl Iterator<Item = &str> {
        text.split([' ', '\n', '(', ')', '\'']).filter(|word| word.len() > 2)
    }
    let mut mentioned: HashSet<&str> = words(forms).collect();
    let mut lines = Vec::new();
    for Rule { template, .. } in grammar::section("prelude").rules.iter().rev() {
        if words(template).next().is_some_and(|name| mentioned.contains(name)) {
            mentioned.extend(words(template));
            lines.extend(["\n", template]);
        }
    }
    lines.into_iter().rev().collect()
}

/// The variable of an enclosing loop, named `i` and its number.
#[derive(Clone, Copy)]
struct Counter {
    number: usize,
    rounds: usize,
}

/// A global function, named `f` and its index.
#[derive(Clone, Copy)]
struct Function {
    parameters: &'static str,
    arguments: &'static str,
    result: &'static str,
    steps: usize,
}

struct Writer<'a, 'b> {
    dice: &'a mut Dice<'b>,
    themes: Vec<&'static str>,
    /// Whether the rules of `edition.txt` apply.
    is_2025: bool,
    /// Whether those of `extras.txt` do.
    has_extras: bool,
    /// The theme whose rules are favoured.
    focus: &'static str,
    /// Whether loops count up with `<` and `+`, or down with `<=` and `-`.
    upward: bool,
    /// The finished top-level forms, and the one being written.
    forms: String,
    out: String,
    functions: Vec<Function>,
    counters: Vec<Counter>,
    counters_made: usize,
    /// The sites that the current form already holds.
    sites: Vec<&'static str>,
    /// The variables that a recursive `let` is defining, which are still nil.
    unset: Vec<String>,
    /// How much deeper and longer the current form may grow.
    depth: usize,
    room: usize,
    /// The steps left, and how many times the code being written will run.
    steps: usize,
    runs: usize,
}

impl<'a, 'b> Writer<'a, 'b> {
    fn new(dice: &'a mut Dice<'b>, themes: Vec<&'static str>) -> Self {
        Self {
            upward: !dice.chance(30),
            dice,
            themes,
            is_2025: false,
            has_extras: false,
            focus: "-",
            forms: String::new(),
            out: String::new(),
            functions: Vec::new(),
            counters: Vec::new(),
            counters_made: 0,
            sites: Vec::new(),
            unset: Vec::new(),
            depth: 3,
            room: 20,
            steps: FORM_STEPS,
            runs: 1,
        }
    }

    fn form(&mut self, section: &str) {
        self.depth = 3 + self.dice.below(4);
        self.room = 10 + self.dice.below(90);
        self.steps = FORM_STEPS;
        self.sites.clear();
        let form = self.capture(|writer| writer.section(section));
        self.forms += &if self.sites.is_empty() {
            format!("{form}\n")
        } else {
            format!("(eval (graft '{form}))\n")
        };
    }

    /// What `write` writes, kept out of the current form.
    fn capture(&mut self, write: impl FnOnce(&mut Self)) -> String {
        let outer = mem::take(&mut self.out);
        write(self);
        mem::replace(&mut self.out, outer)
    }

    fn choose(&mut self, section: &str) -> &'static str {
        let weight = |rule: &Rule| match rule.theme {
            _ if rule.file == File::Edition && !self.is_2025 => 0,
            _ if rule.file == File::Extras && !self.has_extras => 0,
            _ if self.unset.iter().rev().take(2).any(|name| name == rule.template) => 0,
            "-" => rule.weight,
            theme if theme == self.focus => rule.weight * FOCUS,
            theme if self.themes.contains(&theme) => rule.weight,
            _ => 0,
        };
        self.dice.weighted(&grammar::section(section).rules, weight).template
    }

    fn section(&mut self, name: &str) {
        let section = grammar::section(name);
        if section.nests && (self.depth == 0 || self.room == 0 || self.steps == 0) {
            return self.expand(section.rules[0].template);
        }
        let template = self.choose(name);
        let nesting = usize::from(section.nests);
        self.room -= nesting;
        self.depth -= nesting;
        self.expand(template);
        self.depth += nesting;
    }

    fn expand(&mut self, mut template: &'static str) {
        self.spend(3 * template.matches('(').count());
        let outer = self.unset.len();
        while let Some((text, rest)) = template.split_once('{') {
            let (placeholder, rest) = rest.split_once('}').expect("a placeholder is closed");
            self.out += text;
            let start = self.out.len();
            self.placeholder(placeholder);
            if text.ends_with("(let ") && placeholder == "number-var" && self.is_2025 {
                self.unset.push(self.out[start..].into());
            }
            template = rest;
        }
        self.unset.truncate(outer);
        self.out += template;
    }

    fn placeholder(&mut self, placeholder: &'static str) {
        let (name, argument) = placeholder.split_once(' ').unwrap_or((placeholder, ""));
        match name {
            "loop" => self.repeated("loop-shape", &[12, 20, 40, 100, 300]),
            "global-loop" => self.repeated("global-loop-shape", &[20, 40, 200]),
            "calling-loop" => self.repeated("calling-loop-shape", &[15, 40, 100]),
            "recursion" => self.repeated("recursion-shape", &[4, 12, 16]),
            "tail-recursion" => self.repeated("tail-shape", &[12, 40, 300]),
            "i" | "start" | "test" | "next" | "step" => {
                self.counter_part(name, *self.counters.last().expect("inside a loop"));
            }
            "counter" | "counter-reached" | "bump" => match self.dice.pick(&self.counters) {
                Some(&counter) => self.counter_part(name, counter),
                None if name == "counter" => self.section("number-var"),
                None => self.expand("(do (= ticks (+ ticks 1)) (is ticks 1{digit}))"),
            },
            "spare" => {
                let spares = ["*", "/", if self.upward { "-" } else { "+" }];
                self.out += spares[self.dice.below(spares.len())];
            }
            "define" => self.define(),
            "redefine" => self.redefine(),
            "call" => self.call(argument),
            "function-name" => {
                self.out += &format!("f{}", self.dice.below(self.functions.len().max(1)))
            }
            "lambda" => {
                self.with_allowance(CLOSURE_STEPS, |writer| writer.section("lambda-shape"));
            }
            "call-closure" if self.afford(CLOSURE_STEPS) => self.expand("({closure} {number})"),
            "call-closure" => self.section("number-leaf"),
            "site" => self.site(argument),
            "space" => self.out.push(' '),
            "tab" => self.out.push('\t'),
            "newline" => self.out.push('\n'),
            "return" => self.out.push('\r'),
            _ => self.section(name),
        }
    }

    fn spend(&mut self, steps: usize) {
        self.steps = self.steps.saturating_sub(steps * self.runs);
    }

    fn afford(&mut self, steps: usize) -> bool {
        let affordable = steps * self.runs < self.steps;
        if affordable {
            self.spend(steps);
        }
        affordable
    }

    /// Writes a function's body, which costs nothing until it is called. Returns its cost.
    fn with_allowance(&mut self, steps: usize, write: impl FnOnce(&mut Self)) -> usize {
        let outer = (mem::replace(&mut self.steps, steps), mem::replace(&mut self.runs, 1));
        write(self);
        let spent = steps - self.steps;
        (self.steps, self.runs) = outer;
        spent
    }

    fn repeated(&mut self, shape: &str, limits: &[usize]) {
        let limit = limits[self.dice.below(limits.len())];
        let affordable = self.steps / self.runs / 40;
        let rounds = (limit - self.dice.below(limit / 3)).min(affordable.max(2));
        self.counters.push(Counter { number: self.counters_made, rounds });
        self.counters_made += 1;
        self.runs *= rounds;
        self.section(shape);
        self.runs /= rounds;
        self.counters.pop();
    }

    fn counter_part(&mut self, part: &str, Counter { number, rounds }: Counter) {
        let next = format!("({} i{number} 1)", if self.upward { '+' } else { '-' });
        self.out += &match part {
            "start" => if self.upward { 0 } else { rounds }.to_string(),
            "test" if self.upward => format!("(< i{number} {rounds})"),
            "test" => format!("(<= 1 i{number})"),
            "next" => next,
            "step" | "bump" => format!("(= i{number} {next})"),
            "counter-reached" => {
                let round = self.dice.below(rounds).max(self.dice.below(rounds));
                format!("(is i{number} {})", if self.upward { round } else { rounds - round })
            }
            _ => format!("i{number}"),
        };
    }

    fn define(&mut self) {
        let (parameters, arguments) =
            self.choose("signature").split_once(" |").expect("a signature has a bar");
        let function = Function {
            parameters,
            arguments,
            result: self.choose("result"),
            steps: FUNCTION_STEPS,
        };
        let steps = self.assign_function(self.functions.len(), function) + 1;
        self.functions.push(Function { steps, ..function });
    }

    fn redefine(&mut self) {
        let index = self.dice.below(self.functions.len().max(1));
        match self.functions.get(index) {
            Some(&function) => _ = self.assign_function(index, function),
            None => self.out += "nil",
        }
    }

    fn assign_function(&mut self, index: usize, function: Function) -> usize {
        self.out += &format!("(= f{index} (fn {} ", function.parameters);
        let steps = self.with_allowance(function.steps, |writer| {
            writer.expand("{body} ");
            writer.section(function.result);
        });
        self.out += "))";
        steps
    }

    fn call(&mut self, result: &'static str) {
        let fits = |&index: &usize| result == "any" || self.functions[index].result == result;
        let candidates: Vec<usize> = (0..self.functions.len()).filter(fits).collect();
        match self.dice.pick(&candidates) {
            Some(&index) if self.afford(self.functions[index].steps) => {
                self.out += &format!("(f{index}");
                self.expand(self.functions[index].arguments);
                self.out.push(')');
            }
            _ => self.expand(grammar::section(result).rules[0].template),
        }
    }

    /// Writes code that the global `name` also holds as data, for `[edit]` to change.
    fn site(&mut self, name: &'static str) {
        if self.sites.contains(&name) {
            return self.section(name);
        }
        self.sites.push(name);
        let code = self.capture(|writer| writer.section(name));
        self.forms += &format!("(= {name} (graft '{code}))\n");
        self.out += &format!("(site {name})");
    }
}
