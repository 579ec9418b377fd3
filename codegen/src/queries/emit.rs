//! Writes the functions and the row struct of each query.

use std::collections::BTreeMap;

use super::check::Signature;
use super::names;
use super::source::Query;
use super::types::{Elements, RustTypes};
use crate::Error;
use crate::identifiers::is_identifier;
use crate::markers::{ALLOW, marker};

const OPTIONS: &str = "::capngraph::query::QueryOptions";

pub(super) struct Emitter<'a> {
    types: RustTypes<'a>,
    code: String,
    /// Each public name, with the place of the query that it is for.
    exports: BTreeMap<String, String>,
}

/// A query's row struct.
struct Row {
    /// With its lifetime, if it has one.
    ty: String,
    /// The expression that makes one from `columns`.
    construction: String,
}

impl<'a> Emitter<'a> {
    pub fn new(types: RustTypes<'a>) -> Self {
        Self { types, code: String::new(), exports: BTreeMap::new() }
    }

    pub fn query(&mut self, query: &Query<'_>, signature: &Signature) -> Result<(), Error> {
        let name = names::snake_case(query.name);
        if !is_identifier(query.name) || name.is_empty() {
            return Err(query.error("a query's name must be one word of letters, digits and `_`"));
        }
        let plain = self.export(query, names::escaped(&name))?;
        let with_options = self.export(query, format!("{name}_with"))?;
        let row = match signature.columns.is_empty() {
            true => None,
            false => Some(self.row(query, signature, &name)?),
        };

        let arguments =
            names::arguments(signature.parameters.iter().map(|(name, _)| name.as_str()));
        let mut declared = String::new();
        let mut passed = String::new();
        let mut params = String::from("::capngraph::query::Params::new()");
        for (argument, (parameter, value)) in arguments.iter().zip(&signature.parameters) {
            let (ty, conversion) = self.types.argument(argument, value.as_ref());
            declared += &format!("{argument}: {ty}, ");
            passed += &format!("{argument}, ");
            params += &format!(".with({parameter:?}, {conversion})");
        }
        let lifetimes = if declared.contains("'p") { "<'txn, 'p>" } else { "<'txn>" };
        let (txn, runner) = match signature.writes {
            true => ("&'txn mut ::capngraph::WriteTxn<'_>", "write"),
            false => ("&'txn ::capngraph::ReadTxn<'_>", "read"),
        };
        let start =
            format!("::capngraph::__private::{runner}(txn, {:?}, {params}, options", query.text());
        let (output, body) = match row {
            Some(Row { ty, construction }) => (
                format!("::capngraph::query::TypedRows<'txn, {ty}>"),
                format!("{start}, |columns| Ok({construction}))"),
            ),
            None => {
                ("::capngraph::query::Changes".into(), format!("{start}, |_| Ok(()))?.finish()"))
            }
        };

        self.docs(query);
        self.code += &format!(
            "pub fn {plain}{lifetimes}(txn: {txn}, {declared}) -> ::capngraph::Result<{output}> {{\n    \
                 self::{with_options}(txn, {passed}&{OPTIONS}::new())\n\
             }}\n\
             /// Like [`{name}()`], with a deadline, a memory limit or other options.\n\
             pub fn {with_options}{lifetimes}(txn: {txn}, {declared}options: &{OPTIONS}) \
             -> ::capngraph::Result<{output}> {{\n    \
                 {body}\n\
             }}\n"
        );
        Ok(())
    }

    /// The code for the schema's module.
    pub fn finish(self) -> String {
        let mut code = String::from("::capngraph::__checked_queries! {\n");
        for name in self.exports.keys() {
            code += &format!("{ALLOW} pub use self::generated_queries::{name};\n");
        }
        code += &format!("{ALLOW} mod generated_queries {{\n{}", self.code);
        for found in &self.types.model.enums {
            let Some(path) = self.types.readers.paths.get(&found.capnp_id) else { continue };
            code += &format!(
                "impl ::capngraph::__private::Enumeration for super::{path} {{\n    \
                     const NAMES: &'static [&'static str] = &{:?};\n\
                 }}\n",
                found.values
            );
        }
        code + "}\n}\n"
    }

    /// Reserves a name in the schema's module.
    fn export(&mut self, query: &Query<'_>, name: String) -> Result<String, Error> {
        let RustTypes { model, readers } = self.types;
        let in_main_file = format!("{}::{name}", readers.modules[0]);
        let is_marker = model.types.iter().any(|def| marker(&def.name) == name);
        // A function may share its name with the module of a struct, but a row may not hide an enum.
        let is_enum =
            name.ends_with("Row") && readers.paths.values().any(|path| *path == in_main_file);
        if is_marker || is_enum {
            let message =
                format!("this query needs the name `{name}`, which a type of the schema has");
            return Err(query.error(&message));
        }
        match self.exports.insert(name.clone(), query.place()) {
            Some(other) => {
                Err(query
                    .error(&format!("duplicate name: `{name}` is taken by the query at {other}")))
            }
            None => Ok(name),
        }
    }

    fn row(
        &mut self,
        query: &Query<'_>,
        signature: &Signature,
        function: &str,
    ) -> Result<Row, Error> {
        let name = self.export(query, names::row_struct(function))?;
        let columns: Vec<_> = signature.columns.iter().map(|column| column.name.as_str()).collect();
        let fields = names::fields(&columns);
        let elements = if signature.deletes { Elements::Ids } else { Elements::Records };
        let mut types = Vec::new();
        let mut declared = String::new();
        let mut filled = String::new();
        for (position, (field, column)) in fields.iter().zip(&signature.columns).enumerate() {
            if field.is_empty() || fields[..position].contains(field) {
                let message = format!(
                    "the column `{}` needs a Rust name of its own; give it one with AS",
                    column.name
                );
                return Err(query.error(&message));
            }
            let ty = self.types.column(&column.value, elements);
            let doc = format!("The column `{}`.", column.name.replace('`', ""));
            declared += &format!("    #[doc = {doc:?}]\n    pub {field}: {ty},\n");
            filled += &format!("{field}: columns.get({position})?, ");
            types.push(ty);
        }

        let mentions = |part| types.iter().any(|ty| ty.contains(part));
        let ty = if mentions("'txn") { format!("{name}<'txn>") } else { name.clone() };
        let traits = match (mentions("::Record<"), mentions("::Map<")) {
            (true, _) => "Debug",
            (false, true) => "Clone, Debug",
            (false, false) => "Clone, Debug, PartialEq",
        };
        self.code += &format!(
            "/// A row of [`{function}()`].\n#[derive({traits})]\npub struct {ty} {{\n{declared}}}\n"
        );
        Ok(Row { ty, construction: format!("{name} {{ {filled}}}") })
    }

    /// The query's comments, and then its text.
    fn docs(&mut self, query: &Query<'_>) {
        let mut fence = String::from("```");
        while query.text().contains(&fence) {
            fence.push('`');
        }
        let comments = match query.docs.is_empty() {
            true => "Runs this query.".into(),
            false => query.docs.iter().map(|line| as_prose(line)).collect::<Vec<_>>().join("\n"),
        };
        let docs = format!("{comments}\n\n{fence}cypher\n{}\n{fence}", query.text());
        self.code += &format!("#[doc = {docs:?}]\n");
    }
}

/// A line of a comment as Markdown that starts no block of code, which rustdoc would run as a test.
fn as_prose(line: &str) -> String {
    let line = line.trim_start();
    let is_fence = line.starts_with("```") || line.starts_with("~~~");
    if is_fence { format!("\\{line}") } else { line.into() }
}
