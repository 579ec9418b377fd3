//! Procedures that a program registers.

use capngraph::Error;
use capngraph::query::{Code, Procedure, QueryOptions, Type, Value};
use capngraph_tests::assert_fails;

use super::{code_of, open_graph, read_with};

#[test]
fn a_procedure_runs_for_each_row_and_gets_null_for_what_is_left_out() {
    let echo = Procedure::new("my.echo", |_, arguments| Ok(vec![arguments.to_vec()]))
        .input("x", Type::Float)
        .optional_input("y", Type::Text)
        .output("a", Type::Float)
        .output("b", Type::Text);
    let options = QueryOptions::new().procedure(echo);
    let graph = open_graph(&[]);
    let run = |text| read_with(&graph, text, &options);
    let each = "UNWIND [1, 2.5] AS x CALL my.echo(x) YIELD a, b RETURN a, b";
    assert_eq!(run(each).unwrap(), ["1.0 null", "2.5 null"]);
    let mixed = "UNWIND [1, 'one'] AS x CALL my.echo(x) YIELD a RETURN a";
    assert_eq!(code_of(run(mixed)), Code::InvalidArgumentType);
    assert_eq!(code_of(run("CALL my.ecco(1)")), Code::ProcedureNotFound);
}

#[test]
fn what_a_procedure_returns_is_checked() {
    let wrong = Procedure::new("my.wrong", |_, arguments| match arguments[0].as_i64() {
        Some(0) => Ok(vec![vec![]]),
        Some(1) => Ok(vec![vec![Value::from("text")]]),
        _ => Err(Error::other("out of order")),
    });
    let wrong = wrong.input("how", Type::Int).output("n", Type::Int);
    let options = QueryOptions::new().procedure(wrong);
    let graph = open_graph(&[]);
    let run = |text| read_with(&graph, text, &options);
    assert_fails(run("CALL my.wrong(0)"), &["of width 0, not 1"]);
    assert_fails(run("CALL my.wrong(1)"), &["`n` must be of type INTEGER"]);
    assert_fails(run("CALL my.wrong(2)"), &["out of order"]);
}
