//! The reader: bytes to objects.
//!
//! It asks its source for exactly the bytes that `fe.c` would, since a host may go on to read the
//! same stream itself.

use core::ffi::CStr;

use crate::context::Context;
use crate::error::Result;
use crate::object::{Chunk, Number, Obj, Pair};

/// The longest symbol or number.
const MAX_TOKEN: usize = 63;

/// Where the reader gets its input.
pub(crate) trait Source {
    /// The next byte, or zero at the end.
    fn next_byte(&mut self) -> u8;

    /// The last byte that was read opens a list or a string.
    fn opened(&mut self) {}

    /// The innermost list or string has ended, and is `obj`.
    fn closed(&mut self, _obj: Obj) {}
}

enum Item {
    Datum(Obj),
    Close,
    End,
}

struct Reader<'a, S: ?Sized> {
    ctx: &'a Context,
    source: &'a mut S,
}

impl Context {
    /// Reads one expression, which is not rooted; `None` at the end of input.
    pub(crate) fn read<S: Source + ?Sized>(&self, source: &mut S) -> Result<Option<Obj>> {
        self.entered(|| {
            self.hold(Obj::nil())?;
            Reader { ctx: self, source }.expression()
        })
    }
}

impl<S: Source + ?Sized> Reader<'_, S> {
    fn expression(&mut self) -> Result<Option<Obj>> {
        match self.item()? {
            Item::Datum(obj) => Ok(Some(obj)),
            Item::End => Ok(None),
            Item::Close => Err(self.ctx.raise(c"stray ')'")),
        }
    }

    /// An expression that has to be there.
    fn required(&mut self, complaint: &CStr) -> Result<Obj> {
        self.ctx.check_depth()?;
        self.expression()?.ok_or_else(|| self.ctx.raise(complaint))
    }

    fn item(&mut self) -> Result<Item> {
        let quasiquote = self.ctx.rules.reads_quasiquote;
        let datum = match self.significant_byte() {
            0 => return Ok(Item::End),
            b')' => return Ok(Item::Close),
            b'(' => self.list(),
            b'"' => self.string(),
            b'\'' => self.prefixed(b"quote", c"stray '''"),
            b'`' if quasiquote => self.prefixed(b"quasiquote", c"stray '`'"),
            b',' if quasiquote => match self.source.next_byte() {
                b'@' => self.prefixed(b"unquote-splicing", c"stray ',@'"),
                next => {
                    self.ctx.lookahead.set(next);
                    self.prefixed(b"unquote", c"stray ','")
                }
            },
            first => self.token(first),
        };
        datum.map(Item::Datum)
    }

    /// The next byte that is neither white space nor in a comment.
    #[inline(always)]
    fn significant_byte(&mut self) -> u8 {
        let mut byte = match self.ctx.lookahead.take() {
            0 => self.source.next_byte(),
            byte => byte,
        };
        loop {
            match byte {
                b' ' | b'\n' | b'\t' | b'\r' => {}
                b';' => self.skip_comment(),
                _ => return byte,
            }
            byte = self.source.next_byte();
        }
    }

    fn skip_comment(&mut self) {
        loop {
            match self.source.next_byte() {
                0 | b'\n' => break,
                b'\r' if self.ctx.rules.comments_end_at_return => break,
                _ => {}
            }
        }
    }

    fn list(&mut self) -> Result<Obj> {
        let ctx = self.ctx;
        ctx.check_depth()?;
        self.source.opened();
        let top = ctx.stack.top();
        let root = ctx.hold(Obj::nil())?;
        let (mut list, mut last) = (Obj::nil(), None::<Pair>);
        loop {
            // Whatever follows a dot becomes the tail, until a later element takes its place.
            let (tail, pair) = match self.item()? {
                Item::End => return Err(ctx.raise(c"unclosed list")),
                Item::Close => break,
                Item::Datum(obj) if is_dot(obj) => (self.required(c"unclosed list")?, last),
                Item::Datum(obj) => {
                    ctx.cons(obj, Obj::nil()).map(|pair| (pair.obj(), Some(pair)))?
                }
            };
            match last {
                Some(last) => last.set_cdr(tail),
                None => {
                    list = tail;
                    root.set(list);
                }
            }
            last = pair;
        }
        ctx.stack.truncate(top);
        self.source.closed(list);
        Ok(list)
    }

    /// `(name EXPRESSION)`, for the expression after a prefix character.
    fn prefixed(&mut self, name: &[u8], complaint: &CStr) -> Result<Obj> {
        let ctx = self.ctx;
        let top = ctx.stack.top();
        let operands = ctx.cons(self.required(complaint)?, Obj::nil())?.obj();
        ctx.hold(operands)?;
        let form = ctx.cons(ctx.intern(name)?.obj(), operands)?;
        ctx.stack.truncate(top);
        Ok(form.obj())
    }

    #[inline(never)]
    fn string(&mut self) -> Result<Obj> {
        let ctx = self.ctx;
        self.source.opened();
        let top = ctx.stack.top();
        let string = ctx.text(Chunk::default(), None)?;
        ctx.hold(string.obj())?;
        let mut last = string;
        loop {
            let byte = match self.source.next_byte() {
                b'"' => break,
                b'\\' => match self.source.next_byte() {
                    b'n' => b'\n',
                    b'r' => b'\r',
                    b't' => b'\t',
                    byte => byte,
                },
                byte => byte,
            };
            if byte == 0 {
                return Err(ctx.raise(c"unclosed string"));
            }
            if !last.try_push(byte) {
                let next = ctx.text(Chunk::pack(&[byte]), None)?;
                last.append(next);
                last = next;
            }
        }
        ctx.stack.truncate(top);
        self.source.closed(string.obj());
        Ok(string.obj())
    }

    /// A number, nil or a symbol. Its buffer stays out of the frames that recurse.
    #[inline(never)]
    fn token(&mut self, first: u8) -> Result<Obj> {
        let ctx = self.ctx;
        let mut buffer = [0; MAX_TOKEN];
        let mut byte = first;
        for len in 1..=MAX_TOKEN {
            buffer[len - 1] = byte;
            byte = self.source.next_byte();
            if self.ends_token(byte) {
                ctx.lookahead.set(byte);
                return match &buffer[..len] {
                    b"nil" => Ok(Obj::nil()),
                    token @ (b"true" | b"false") if ctx.rules.has_booleans() => {
                        Ok(Obj::boolean(token == b"true"))
                    }
                    token => match Number::parse(&ctx.rules, token) {
                        Some(number) => ctx.number(number),
                        None => Ok(ctx.intern(token)?.obj()),
                    },
                };
            }
        }
        Err(ctx.raise(c"symbol too long"))
    }

    #[inline(always)]
    fn ends_token(&self, byte: u8) -> bool {
        matches!(byte, 0 | b' ' | b'\n' | b'\t' | b'\r' | b'(' | b')' | b';')
            || matches!(byte, b'`' | b',') && self.ctx.rules.reads_quasiquote
    }
}

fn is_dot(obj: Obj) -> bool {
    obj.as_symbol().is_some_and(|symbol| symbol.name().first() == Chunk::pack(b"."))
}
