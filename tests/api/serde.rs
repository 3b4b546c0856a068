//! Conversions through serde.

use std::collections::BTreeMap;

use fe::{ErrorKind, Result, Serde, Value};
use serde::{Deserialize, Serialize};

use crate::stressed;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Shape {
    Dot,
    Circle(f32),
    Line(u8, u8),
    RoundedBox { radius: u8 },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Level {
    name: String,
    dark: bool,
    shapes: Vec<Shape>,
    keys: BTreeMap<char, i32>,
    next: Option<Box<Level>>,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(untagged)]
enum Any {
    Nil,
    Bool(bool),
    Whole(i64),
    Float(f64),
    Text(String),
    List(Vec<Any>),
    Map(BTreeMap<String, Any>),
}

#[test]
fn every_shape_of_data_goes_there_and_back() -> Result<()> {
    let fe = stressed();
    let shapes =
        vec![Shape::Dot, Shape::Circle(0.5), Shape::Line(1, 2), Shape::RoundedBox { radius: 3 }];
    let level =
        Level { name: "cave".into(), dark: true, shapes, keys: [('é', -1)].into(), next: None };
    let value = fe.value(Serde(&level))?;
    assert_eq!(
        value.to_string(),
        "((name . \"cave\") (dark . t) \
         (shapes dot (circle . 0.5) (line 1 2) (rounded-box (radius . 3))) (keys (\"é\" . -1)) (next))"
    );
    assert_eq!(value.to::<Serde<Level>>()?.0, level);
    Ok(())
}

#[test]
fn an_error_gives_the_path_to_its_cause() {
    let fe = stressed();
    let cause =
        |fields: &str| fe.eval::<Serde<Level>>(format!("'({fields})")).unwrap_err().to_string();
    assert_eq!(cause("(name . a) (dark . no)"), "dark: expected t or nil, got symbol");
    assert_eq!(cause("(name . a)"), "missing field `dark`");
    assert_eq!(cause("name"), "expected (name . value), got symbol");
    assert_eq!(cause("(shapes . 1)"), "shapes: expected list, got number");
    assert_eq!(cause("(shapes (line 1 2 3))"), "shapes[0].line: expected a list of length 2");
    assert_eq!(
        cause("(next (shapes dot (line 1 -2)))"),
        "next.shapes[1].line[1]: expected u8, got -2"
    );
    assert!(cause("(colour . red)").contains("unknown field `colour`"));
}

#[test]
fn data_without_a_schema_describes_itself() -> Result<()> {
    let Serde::<Any>(any) = stressed().eval("'(nil t 1 1.5 a ((key . \"b\")))")?;
    let map = Any::Map([("key".into(), Any::Text("b".into()))].into());
    let atoms = [Any::Nil, Any::Bool(true), Any::Whole(1), Any::Float(1.5), Any::Text("a".into())];
    assert_eq!(any, Any::List(atoms.into_iter().chain([map]).collect()));
    Ok(())
}

#[test]
fn cycles_and_huge_shared_structures_are_stopped() -> Result<()> {
    let fe = fe::Options::new().open(65536)?;
    let cycle: Value = fe.eval("(= l (list 1)) (setcar l l) l")?;
    assert!(cycle.to::<Serde<Any>>().unwrap_err().message().ends_with("nested too deeply"));
    let huge: Value =
        fe.eval("(= l 1) (= n 0) (while (< n 60) (= l (list l l)) (= n (+ n 1))) l")?;
    fe.set_budget(1000);
    assert_eq!(huge.to::<Serde<Any>>().unwrap_err().kind(), ErrorKind::Budget);
    Ok(())
}

#[test]
fn long_strings_are_charged() -> Result<()> {
    let fe = fe::Options::new().open(65536)?;
    let text = fe.string("x".repeat(10_000))?;
    let texts = fe.list([&text; 100])?;
    fe.set_budget(1000);
    assert_eq!(texts.to::<Serde<Vec<String>>>().unwrap_err().kind(), ErrorKind::Budget);
    Ok(())
}

#[test]
fn a_type_that_wraps_itself_cannot_exhaust_the_stack() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Chain(Option<Box<Chain>>);

    let fe = stressed();
    assert_eq!(fe.eval::<Serde<Chain>>("nil").unwrap().0, Chain(None));
    assert_eq!(fe.eval::<Serde<Chain>>("1").unwrap_err().kind(), ErrorKind::Conversion);
}
