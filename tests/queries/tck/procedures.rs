//! The procedures that scenarios declare, each as a signature and a table.

use capngraph::query::{Procedure, Type};

use crate::literal::Literal;

/// A procedure that gives the outputs of each row whose inputs are its arguments. The signature is
/// like `test.proc(name :: STRING?) :: (out :: INTEGER?):`.
pub fn declare(signature: &str, table: &[Vec<String>]) -> Procedure {
    let parts: Vec<_> = signature.split(['(', ')']).collect();
    let [name, inputs, _, outputs, _] = parts[..] else { panic!("bad signature {signature}") };
    let inputs = fields(inputs);
    let outputs = fields(outputs);
    let names: Vec<_> = inputs.iter().chain(&outputs).map(|(name, _)| *name).collect();
    assert_eq!(table[0], names);

    let parse = |row: &Vec<String>| row.iter().map(|cell| Literal::parse(cell)).collect();
    let rows: Vec<Vec<_>> = table[1..].iter().map(parse).collect();
    let input_count = inputs.len();
    let mut procedure = Procedure::new(name, move |txn, arguments| {
        let arguments: Vec<_> = arguments.iter().map(|value| Literal::of(txn, value)).collect();
        let rows = rows.iter().filter(|row| row[..input_count] == arguments);
        Ok(rows.map(|row| row[input_count..].iter().map(Literal::to_value).collect()).collect())
    });
    for (name, ty) in inputs {
        procedure = procedure.input(name, ty);
    }
    for (name, ty) in outputs {
        procedure = procedure.output(name, ty);
    }
    procedure
}

fn fields(text: &str) -> Vec<(&str, Type)> {
    let fields = text.split_terminator(',').map(|field| {
        let (name, ty) = field.split_once("::").unwrap();
        let ty = match ty.trim() {
            "INTEGER?" => Type::Int,
            "FLOAT?" => Type::Float,
            "NUMBER?" => Type::Number,
            "STRING?" => Type::Text,
            other => panic!("unknown type {other}"),
        };
        (name.trim(), ty)
    });
    fields.collect()
}
