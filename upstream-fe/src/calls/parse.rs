//! One line of a sequence: `[rN =] FUNCTION [rN | INTEGER]... [|TEXT]`.

use std::ffi::{CString, c_int};

use super::REGISTERS;

/// A parsed call. Arguments that are left out count as `r0`, 0 and the empty text.
pub struct Call<'a> {
    pub target: Option<usize>,
    pub function: &'a str,
    pub registers: Vec<usize>,
    pub integers: Vec<c_int>,
    pub text: CString,
}

impl<'a> Call<'a> {
    /// `None` if the line is not a call.
    pub fn parse(line: &'a str) -> Option<Self> {
        let (head, text) = line.split_once('|').unwrap_or((line, ""));
        let (target, head) = match head.split_once(" = ") {
            Some((target, head)) => (Some(register(target)?), head),
            None => (None, head),
        };
        let mut words = head.split_whitespace();
        let function = words.next()?;
        let mut call = Self {
            target,
            function,
            registers: Vec::new(),
            integers: Vec::new(),
            text: unquote(text)?,
        };
        for word in words {
            match register(word) {
                Some(index) => call.registers.push(index),
                None => call.integers.push(word.parse().ok()?),
            }
        }
        Some(call)
    }

    pub fn integer(&self, index: usize) -> c_int {
        self.integers.get(index).copied().unwrap_or(0)
    }
}

fn register(word: &str) -> Option<usize> {
    word.strip_prefix('r')?.parse().ok().filter(|&index| index < REGISTERS)
}

fn unquote(text: &str) -> Option<CString> {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (hex, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(hex, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    CString::new(bytes).ok()
}
