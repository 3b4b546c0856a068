//! Loads `grammar.txt`, which describes its own format, and `edition.txt` and `extras.txt`, which add to it.

use std::collections::HashMap;
use std::sync::LazyLock;

/// One way to write a section.
pub struct Rule {
    pub weight: usize,
    pub theme: &'static str,
    pub template: &'static str,
    pub file: File,
}

/// Where a rule is from, and so which programs use it.
#[derive(Clone, Copy, PartialEq)]
pub enum File {
    Grammar,
    Edition,
    Extras,
}

/// The rules that one placeholder chooses from.
#[derive(Default)]
pub struct Section {
    /// Whether the section can contain itself, and so needs cutting short.
    pub nests: bool,
    pub rules: Vec<Rule>,
}

static SECTIONS: LazyLock<HashMap<&str, Section>> = LazyLock::new(|| {
    let mut sections = HashMap::new();
    parse(&mut sections, include_str!("grammar.txt"), File::Grammar);
    parse(&mut sections, include_str!("edition.txt"), File::Edition);
    parse(&mut sections, include_str!("extras.txt"), File::Extras);
    sections
});

/// The section called `name`, which must exist.
pub fn section(name: &str) -> &'static Section {
    SECTIONS.get(name).unwrap_or_else(|| panic!("grammar.txt has no section [{name}]"))
}

fn parse(sections: &mut HashMap<&'static str, Section>, text: &'static str, file: File) {
    let mut current = "";
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some((name, marks)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            current = name;
            sections.entry(name).or_default().nests |= marks.contains("nests");
        } else if current == "words" {
            let (name, words) = line.split_once(": ").expect("a line of [words] is NAME: WORDS");
            let rules =
                words.split(' ').map(|template| Rule { weight: 1, theme: "-", template, file });
            sections.entry(name).or_default().rules.extend(rules);
        } else {
            let mut fields = line.splitn(3, ' ');
            let mut field = || fields.next().unwrap_or("");
            let weight = field().parse().expect("a rule starts with its weight");
            let rule = Rule { weight, theme: field(), template: field(), file };
            sections.entry(current).or_default().rules.push(rule);
        }
    }
}
