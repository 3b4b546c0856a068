//! Reading, encodings and the places of errors.

use fe::{Dialect, Encoding, ErrorKind, Fe, Options, Result, Source};

use crate::stressed;

const CLEAN: &str = "; café\n(= text \"déjà\nvu\")\ntext\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// `line:column: message` for a script that fails.
fn failure(fe: &Fe, script: impl Into<Vec<u8>>) -> String {
    let error = Source::new("", script).and_then(|source| fe.load::<()>(&source)).unwrap_err();
    let place = error.location().unwrap();
    format!("{}:{}: {error}", place.line(), place.column())
}

#[test]
fn a_file_means_the_same_however_it_was_saved() -> Result<()> {
    let marked = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let saved: [Vec<u8>; 9] = [
        marked.clone().into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.trim_end().into(),
        format!("\u{feff}#!/usr/bin/env fe\r\n{CLEAN}").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        [b"; caf\xe9 \"\n", CLEAN.as_bytes()].concat(),
    ];
    let fe = stressed();
    for bytes in saved {
        assert_eq!(fe.load::<String>(&Source::new("", &*bytes)?)?, "déjà\nvu", "{bytes:?}");
    }
    Ok(())
}

#[test]
fn a_code_page_is_refused_unless_it_is_named() -> Result<()> {
    let (fe, script) = (stressed(), b"\n \"\\\";\xe9\x80\"");
    assert!(failure(&fe, script).starts_with("2:6: byte 0xE9 is not UTF-8"));
    let read = |encoding| fe.load::<fe::Value>(&Source::with_encoding("", script, encoding)?);
    assert_eq!(read(Encoding::Latin1)?.to::<String>()?, "\";é€");
    assert_eq!(read(Encoding::Bytes)?.text()?, b"\";\xe9\x80");
    Ok(())
}

#[test]
fn what_would_be_misread_is_named() {
    let fe = stressed();
    assert!(failure(&fe, "\"\u{a0}\" (+ 1\u{a0}2)").starts_with("1:9: a special space (U+00A0)"));
    assert!(failure(&fe, "; “\n(print “a”)").starts_with("2:8: a curly quote"));
    assert!(failure(&fe, "1\n\u{feff}2").starts_with("2:1: an invisible character"));
    for space in ['\u{2003}', '\u{2009}', '\u{2028}'] {
        assert!(failure(&fe, format!("(list 1{space}2)")).starts_with("1:8: a special space"));
    }
    for mark in ['\u{ad}', '\u{200e}', '\u{202c}', '\u{2060}'] {
        assert!(failure(&fe, format!("(list 1{mark})")).starts_with("1:8: an invisible"));
    }
    let cause = |bytes: &[u8]| Source::new("x", bytes).unwrap_err().to_string();
    assert_eq!(cause(b"\xff\xfe\0\0(\0\0\0"), "x: the file is UTF-32; save it as UTF-8");
    assert_eq!(
        cause(b"\xff\xfe(\0)"),
        "x: the file is UTF-16, but ends in the middle of a character"
    );
    assert_eq!(cause(b"\xff\xfe\n\0\0\xd8"), "x: the file is UTF-16, but line 2 is not valid");
    assert_eq!(cause(b"(a)\n\0(b)"), "x: line 2 has a zero byte, so this is not a text file");
}

#[test]
fn syntax_errors_point_at_their_cause() -> Result<()> {
    let fe = Options::new().dialect(Dialect::Kec).stress(true).open(65536)?;
    assert_eq!(failure(&fe, "1\n  (do (list 1)\n(list 2)\n"), "2:3: unclosed list");
    assert_eq!(failure(&fe, "(list \"é\" \"b)\n"), "1:11: unclosed string");
    assert_eq!(failure(&fe, "(list 1))"), "1:9: stray ')'");
    assert_eq!(failure(&fe, "1 x)"), "1:4: stray ')'");
    assert_eq!(failure(&fe, "1 '\n"), "1:3: stray '''");
    assert_eq!(failure(&fe, "1 ,@ "), "1:4: stray ',@'");
    assert_eq!(failure(&fe, format!("(a {})", "x".repeat(70))), "1:4: symbol too long");
    assert_eq!(failure(&fe, "#!fe\n(car"), "2:1: unclosed list");
    Ok(())
}

#[test]
fn a_reader_says_whether_more_text_could_help() {
    let fe = stressed();
    let kind = |text: &str| fe.read(text).find_map(Result::err).map(|error| error.kind());
    for text in ["(a", "\"a", "'", "(a . ", "(a ; )"] {
        assert_eq!(kind(text), Some(ErrorKind::Incomplete), "{text}");
    }
    for text in [")", "(a \0 b)", "a\0", "; \0\n"] {
        assert_eq!(kind(text), Some(ErrorKind::Syntax), "{text}");
    }
    assert_eq!(kind(" ; nothing"), None);
}

#[test]
fn a_reader_stops_just_after_each_form() -> Result<()> {
    let fe = stressed();
    let mut reader = fe.read("abc(1) ) 2");
    assert_eq!((reader.next().unwrap()?.to_string(), reader.position()), ("abc".into(), 3));
    assert_eq!((reader.next().unwrap()?.to_string(), reader.position()), ("(1)".into(), 6));
    assert!(reader.next().unwrap().is_err() && reader.next().is_none());
    Ok(())
}

#[test]
fn runtime_errors_have_a_place_when_hot_and_through_macros() -> Result<()> {
    let fe = Options::new().open(65536)?;
    let hot = "(= f (fn (x)\n\t(+ 1 x)))\n(= n 0) (while (< n 999) (= n (f n)))\n(f 'a)";
    assert_eq!(failure(&fe, hot), "2:2: expected number, got symbol");
    let expanded = "(= m (mac () (list 'do (list 'car 1))))\n(list (m))";
    assert_eq!(failure(&fe, expanded), "2:7: expected pair, got number");
    Ok(())
}

#[test]
fn a_reused_cell_does_not_inherit_a_place() -> Result<()> {
    let fe = Options::new().open(16 * 1024)?;
    fe.load::<()>(&Source::new("old", "(list (list) (list)) ".repeat(200))?)?;
    for _ in 0..500 {
        assert!(fe.exec("(list (car 1))").unwrap_err().location().is_none());
    }
    Ok(())
}

#[test]
fn a_report_shows_the_neighbourhood_in_a_long_line() -> Result<()> {
    let script = format!("(list {}\t\"日\" (car 1) {})", "1 ".repeat(100), "2 ".repeat(100));
    let report =
        stressed().load::<()>(&Source::new("x", script)?).unwrap_err().report().to_string();
    let lines: Vec<_> = report.lines().collect();
    assert!(lines[1].starts_with("    1 | ... 1 1") && lines[1].ends_with("2 2 ..."), "{report}");
    assert_eq!(lines[2], format!("      | {}\t     ^", " ".repeat(58)));
    Ok(())
}

#[test]
fn a_missing_file_is_named() {
    let error = Source::from_file("no/such.fe").unwrap_err();
    assert!(
        error.kind() == ErrorKind::Io && error.message().starts_with("cannot read no/such.fe: ")
    );
}
