//! Lays a wide value out on several lines, for the two REPLs.

use fe::{Type, Value};
use unicode_width::UnicodeWidthStr;

/// How many bytes may be printed in laying one value out. Lists that hold themselves would never end.
const MOST_BYTES: usize = 4 << 20;

struct Layout {
    width: usize,
    /// The depth from which a list stays on one line.
    depth: usize,
    /// Whether this is the layout of the reference's `kec repl`: each element has a line of its own,
    /// and what is still too wide is cut short.
    is_terse: bool,
    bytes_left: usize,
    text: Vec<u8>,
}

fn columns(text: &[u8]) -> usize {
    String::from_utf8_lossy(text).width()
}

impl Layout {
    /// The value on one line.
    fn flat(&mut self, value: &Value) -> Option<Vec<u8>> {
        let opaque = match value.ty() {
            Type::Func => Some("fn"),
            Type::Macro | Type::Prim | Type::CFunc | Type::Ptr => Some(value.type_name()),
            _ => None,
        };
        if let Some(name) = opaque.filter(|_| self.is_terse) {
            return Some(format!("#<{name}>").into());
        }
        let mut text = Vec::new();
        let written = value.write(true, |byte| {
            text.push(byte);
            text.len() < self.bytes_left
        });
        self.bytes_left = self.bytes_left.checked_sub(text.len() + 1)?;
        written.ok().map(|()| text)
    }

    fn measure(&self, text: &[u8]) -> usize {
        if self.is_terse { text.len() } else { columns(text) }
    }

    fn put_cut(&mut self, text: &[u8], room: usize) {
        match self.is_terse && text.len() > room {
            true => self.text.extend([&text[..room.saturating_sub(3)], b"..."].concat()),
            false => self.text.extend(text),
        }
    }

    /// Starts an element that takes `size` columns, on the same line if it may share that.
    fn separate(&mut self, indent: usize, size: usize, may_share: bool) {
        let line = self.text.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        if may_share && !self.is_terse && columns(line) + size < self.width {
            self.text.push(b' ');
        } else {
            self.text.push(b'\n');
            self.text.resize(self.text.len() + indent, b' ');
        }
    }

    /// Adds `value`, whose text on one line is `flat`. The current line has `indent` columns.
    fn put(&mut self, value: &Value, flat: &[u8], indent: usize) -> Option<()> {
        if !value.is_pair() || indent >= self.depth || indent + self.measure(flat) <= self.width {
            self.put_cut(flat, self.width - indent);
            return Some(());
        }
        self.text.push(b'(');
        let (mut rest, mut was_atom) = (value.try_clone().ok()?, None);
        while rest.is_pair() {
            let element = rest.car().ok()?;
            let flat = self.flat(&element)?;
            if let Some(was_atom) = was_atom {
                self.separate(indent + 1, self.measure(&flat), was_atom && !element.is_pair());
            }
            self.put(&element, &flat, indent + 1)?;
            (rest, was_atom) = (rest.cdr().ok()?, Some(!element.is_pair()));
        }
        if !rest.is_nil() {
            let tail = self.flat(&rest)?;
            self.separate(indent + 1, 2 + self.measure(&tail), was_atom == Some(true));
            self.text.extend(b". ");
            self.put_cut(&tail, self.width - indent - 3);
        }
        self.text.push(b')');
        Some(())
    }

    fn of(mut self, value: &Value) -> Option<Vec<u8>> {
        let flat = self.flat(value)?;
        self.put(value, &flat, 0).map(|()| self.text)
    }
}

/// The whole value, with atoms filling each line. It is `None` for one that is huge or holds itself.
pub fn filled(value: &Value) -> Option<Vec<u8>> {
    Layout { width: 80, depth: 24, is_terse: false, bytes_left: MOST_BYTES, text: Vec::new() }
        .of(value)
}

/// The start of the value, as editor modes expect it from `kec repl`.
pub fn terse(value: &Value) -> Vec<u8> {
    const LINES: usize = 40;
    let layout = |depth| Layout {
        width: 72,
        depth,
        is_terse: true,
        bytes_left: 16 * MOST_BYTES,
        text: Vec::new(),
    };
    let text = layout(8).of(value).or_else(|| layout(0).of(value)).unwrap_or_else(|| "...".into());
    let lines: Vec<_> = text.split(|&byte| byte == b'\n').collect();
    if !value.is_pair() || lines.len() <= LINES {
        return text;
    }
    [lines[..LINES].join(&b'\n'), format!("\n... ({} more lines)", lines.len() - LINES).into()]
        .concat()
}
