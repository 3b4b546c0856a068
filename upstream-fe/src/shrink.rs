//! Cuts a case down while it keeps failing. Works on bytes, so any file can be shrunk.

use std::ops::Range;
use std::time::Instant;

use anyhow::Result;

use crate::case::{Case, Kind};

/// A change to try: the first range is replaced by the bytes of the second.
type Edit = (Range<usize>, Range<usize>);

/// The smallest case found before `deadline` for which `fails` holds. The header line stays.
pub fn shrink(
    case: &Case,
    deadline: Instant,
    mut fails: impl FnMut(&Case) -> Result<bool>,
) -> Result<Case> {
    let (header, body) = case.split_header();
    let with_body = |body: &[u8]| Case { kind: case.kind, text: [header, body].concat() };
    let mut body = body.to_vec();
    loop {
        let length = body.len();
        // After a success, go on from the same place in the new list: what came before has been
        // tried.
        let (mut edits, mut next) = (edits_of(case.kind, &body), 0);
        while let Some((old, new)) = edits.get(next).cloned().filter(|_| Instant::now() < deadline)
        {
            let candidate = [&body[..old.start], &body[new], &body[old.end..]].concat();
            if fails(&with_body(&candidate))? {
                body = candidate;
                edits = edits_of(case.kind, &body);
            } else {
                next += 1;
            }
        }
        if body.len() == length {
            return Ok(with_body(&body));
        }
    }
}

/// Edits that each make `text` shorter, the boldest first.
fn edits_of(kind: Kind, text: &[u8]) -> Vec<Edit> {
    let nodes = if kind == Kind::Script { nodes(text) } else { lines(text) };
    let top: Vec<_> = nodes.iter().filter(|node| node.parent.is_none()).collect();
    let mut edits = Vec::new();
    let mut width = top.len() / 2;
    while width > 1 {
        edits.extend(
            top.chunks(width).rev().map(|run| (run[0].lead..run[run.len() - 1].span.end, 0..0)),
        );
        width /= 2;
    }
    edits.extend(top.iter().rev().map(|node| (node.lead..node.span.end, 0..0)));
    let mut inner: Vec<_> =
        nodes.iter().filter_map(|node| Some((node, &nodes[node.parent?]))).collect();
    inner.sort_by_key(|(node, _)| node.depth);
    for (node, parent) in inner {
        edits.push((parent.span.clone(), node.span.clone()));
        edits.push((node.lead..node.span.end, 0..0));
    }
    // What lies between forms is blank or comment: keep its last byte.
    edits.extend(
        nodes
            .iter()
            .filter(|node| node.lead + 1 < node.span.start)
            .map(|node| (node.lead..node.span.start - 1, 0..0)),
    );
    edits
}

/// A list, an atom or a line.
struct Node {
    span: Range<usize>,
    /// Where the blanks and comments before it start.
    lead: usize,
    parent: Option<usize>,
    depth: usize,
}

fn lines(text: &[u8]) -> Vec<Node> {
    let mut end = 0;
    let line = |line: &[u8]| {
        let start = end;
        end = start + line.len();
        Node { span: start..end, lead: start, parent: None, depth: 0 }
    };
    text.split_inclusive(|&byte| byte == b'\n').map(line).collect()
}

/// A forgiving parse, in which an unclosed list or string runs to the end.
fn nodes(text: &[u8]) -> Vec<Node> {
    let find = |from: usize, stops: &[u8]| {
        (from..text.len()).find(|&at| stops.contains(&text[at])).unwrap_or(text.len())
    };
    let (mut nodes, mut open) = (Vec::<Node>::new(), Vec::<usize>::new());
    let (mut at, mut lead) = (0, 0);
    while at < text.len() {
        let (start, parent, depth) = (at, open.last().copied(), open.len());
        while at + 1 < text.len() && b"'`,".contains(&text[at]) {
            at += 1;
        }
        match (text[at], parent) {
            (b' ' | b'\t' | b'\r' | b'\n', _) => at += 1,
            (b';', _) => at = find(at, b"\n"),
            (b')', Some(list)) => {
                at += 1;
                (nodes[list].span.end, lead) = (at, at);
                open.pop();
            }
            (b'(', _) => {
                open.push(nodes.len());
                nodes.push(Node { span: start..text.len(), lead, parent, depth });
                at += 1;
                lead = at;
            }
            (first, _) => {
                at = if first == b'"' { string_end(text, at) } else { find(at + 1, b" \t\r\n();") };
                nodes.push(Node { span: start..at, lead, parent, depth });
                lead = at;
            }
        }
    }
    nodes
}

fn string_end(text: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while at < text.len() && text[at] != b'"' {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    text.len().min(at + 1)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn shrunk(kind: Kind, text: &str, needed: &str) -> String {
        let fails = |case: &Case| Ok(String::from_utf8_lossy(&case.text).contains(needed));
        let case = shrink(
            &Case { kind, text: text.into() },
            Instant::now() + Duration::from_secs(60),
            fails,
        );
        String::from_utf8(case.unwrap().text).unwrap()
    }

    #[test]
    fn a_script_shrinks_to_the_form_that_matters() {
        let script = ";;; name\n(a b) ; note\n(do \"x)\\\"\" '(1 (* 2 (bad 7))) 3) (c";
        assert_eq!(shrunk(Kind::Script, script, "(bad 7)"), ";;; name\n\n(bad 7)");
    }

    #[test]
    fn a_sequence_loses_whole_lines_only() {
        assert_eq!(shrunk(Kind::Calls, "a 1\nb (2) 3\nc\nd\n", "2"), "b (2) 3\n");
    }

    #[test]
    fn malformed_text_shrinks_too() {
        for text in [")x'", "'('x \"\\", "x ;", "(((x ')"] {
            assert!(shrunk(Kind::Script, text, "x").len() <= 3, "{text}");
        }
    }
}
