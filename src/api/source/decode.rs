//! Files as people save them, turned into the bytes that the reader expects.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const MARK: &[u8] = "\u{feff}".as_bytes();

/// The text of a file with LF for its line ends, or what is wrong with it.
pub(super) fn clean(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("the file is UTF-32; save it as UTF-8".into());
        }
        [0xff, 0xfe, ..] | [1..=0x7f, 0, _, 0, ..] => from_utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, _, ..] => from_utf16(&bytes, u16::from_be_bytes)?,
        _ => bytes,
    };
    while text.starts_with(MARK) {
        text.drain(..MARK.len());
    }
    if text.contains(&b'\r') {
        unify_line_ends(&mut text);
    }
    if text.starts_with(b"#!") {
        text.drain(..text.iter().position(|&byte| byte == b'\n').unwrap_or(text.len()));
    }
    if let Some(zero) = text.iter().position(|&byte| byte == 0) {
        let line = line_of(&text[..zero]);
        return Err(format!("line {line} has a zero byte, so this is not a text file"));
    }
    Ok(text)
}

fn line_of(before: &[u8]) -> usize {
    1 + before.iter().filter(|&&byte| byte == b'\n').count()
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>, String> {
    let (units, []) = bytes.as_chunks() else {
        return Err("the file is UTF-16, but ends in the middle of a character".into());
    };
    let mut text = String::new();
    for decoded in char::decode_utf16(units.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| {
            format!("the file is UTF-16, but line {} is not valid", line_of(text.as_bytes()))
        })?);
    }
    Ok(text.into())
}

fn unify_line_ends(text: &mut Vec<u8>) {
    let mut after_return = false;
    text.retain_mut(|byte| {
        let keep = !(after_return && *byte == b'\n');
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        keep
    });
}
