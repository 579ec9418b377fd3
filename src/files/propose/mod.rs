//! Proposes declared types for what an open graph holds.

mod declaration;
mod labels;
mod survey;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use capngraph_schema::{Schema, SchemaFile};
use declaration::{Declaration, Scope, literal, literals};
use survey::{End, Group, Survey};
use xxhash_rust::xxh3::xxh3_64;

use super::error::quoted;
use super::{Inferred, names};
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::schema::model::is_same_name;
use crate::schema::{Rule, RuleKind};

const IMPORT: &str = r#"using G = import "/capngraph.capnp";"#;

impl Inferred {
    /// Reads every record of an open graph, and proposes a type for each kind of untyped node and for
    /// each undeclared edge type. The graph's exports import into a store of that schema.
    ///
    /// The types that the graph declares already stay in the schema. The graph is not changed.
    ///
    /// ```
    /// use capngraph::files::Inferred;
    /// use capngraph::{Fields, Graph, Schema};
    ///
    /// let graph = Graph::temporary(&Schema::open_graph())?;
    /// graph.write(|txn| txn.insert_by_name("Person", &Fields::new().set("id", 7)))?;
    /// let inferred = Inferred::from_graph(&graph.read()?)?;
    /// assert!(inferred.schema.contains("struct Person $G.node {\n  id @0 :Int64 $G.key;\n}"));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRequest`] if the graph is not open, and [`Error::Limit`] if it would need more
    /// than 10,000 node types.
    pub fn from_graph(txn: &ReadTxn<'_>) -> Result<Self> {
        if !txn.cx.catalog.is_open() {
            let why = "the graph is not open, so its schema already declares all its types";
            return Err(Error::InvalidRequest(why.into()));
        }
        let survey = Survey::new(txn)?;
        let mut proposal = Proposal::new(txn, &survey);
        for (label, group) in &survey.nodes {
            proposal.add_node_type(label, group);
        }
        for (name, group) in &survey.edges {
            proposal.add_edge_type(name, group);
        }
        proposal.finish()
    }
}

/// A proposed schema, while it is written.
struct Proposal<'p, 't> {
    txn: &'t ReadTxn<'t>,
    survey: &'p Survey<'t>,
    /// Every name that a struct may not take.
    taken: Scope,
    /// The name of the struct for each label that becomes a type.
    node_types: BTreeMap<&'t str, String>,
    /// The labels and the edge types that are spelled in the schema so far.
    spellings: [Scope; 2],
    /// The names of the rules that the structs declare.
    declared_rules: Vec<&'t str>,
    structs: String,
    decisions: Vec<String>,
    warnings: Vec<String>,
}

impl<'p, 't> Proposal<'p, 't> {
    fn new(txn: &'t ReadTxn<'t>, survey: &'p Survey<'t>) -> Self {
        let model = &txn.cx.catalog.model;
        let mut taken = Scope::default();
        let mut spellings = <[Scope; 2]>::default();
        let structs = model.structs.iter().map(|def| &def.name);
        structs.chain(model.enums.iter().map(|def| &def.name)).for_each(|it| _ = taken.take(it));
        for def in &model.types {
            for name in [&def.name, &def.shown_name].into_iter().chain(&def.labels) {
                taken.take(name);
                spellings[usize::from(def.edge.is_some())].take(name);
            }
        }
        Self {
            txn,
            survey,
            taken,
            node_types: BTreeMap::new(),
            spellings,
            declared_rules: Vec::new(),
            structs: String::new(),
            decisions: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// A free name for a struct, and the annotation that keeps the spelling `wanted`.
    fn struct_name(&mut self, wanted: &str, is_edge: bool) -> (String, String) {
        let spellings = &mut self.spellings[usize::from(is_edge)];
        let keeps_spelling = !wanted.is_empty() && spellings.take(wanted);
        let legal = if wanted.is_empty() { "Node".into() } else { names::type_name(wanted) };
        let mut name = self.taken.take_numbered(&legal);
        let is_own_spelling = |name: &str| keeps_spelling && is_same_name(name, wanted);
        while !is_own_spelling(&name) && !spellings.take(&name) {
            name = self.taken.take_numbered(&legal);
        }
        if !keeps_spelling && !wanted.is_empty() {
            self.warnings.push(format!(
                "{} is too like another declared name, so its type is {name}; name that type \
                 when you import its records",
                quoted(wanted)
            ));
        }
        let needs_annotation = keeps_spelling && name != wanted;
        (
            name,
            if needs_annotation { format!(" $G.name({})", literal(wanted)) } else { String::new() },
        )
    }

    /// The declaration of a group, with those of the graph's rules that `covers` accepts.
    fn declare(&mut self, group: &'p Group<'t>, covers: impl Fn(&Rule) -> bool) -> Declaration<'p> {
        let mut declaration = Declaration::new(group);
        let mut rules: Vec<_> = self.txn.rules().filter(|rule| covers(rule)).collect();
        rules.sort_by_key(|rule| (rule.kind != RuleKind::Key, rule.kind != RuleKind::Unique));
        for rule in rules {
            // A rule on a label that several types share holds across them, and no annotation does.
            let is_shared = rule.on_label && self.types_with(&rule.type_name) > 1;
            if declaration.add_rule(rule) && !is_shared {
                self.declared_rules.push(&rule.name);
            }
        }
        declaration
    }

    /// How many proposed types have nodes with this label.
    fn types_with(&self, label: &str) -> usize {
        let sets = self.survey.type_labels.iter().filter(|(set, _)| set.contains(&label));
        sets.map(|(_, type_label)| type_label).collect::<BTreeSet<_>>().len()
    }

    fn add_node_type(&mut self, label: &'t str, group: &'p Group<'t>) {
        let shared = group.shared_labels.as_deref().unwrap_or_default();
        let (name, spelling) = self.struct_name(label, false);
        let covers = |rule: &Rule| rule.on_label && shared.contains(&&*rule.type_name);
        let mut declaration = self.declare(group, covers);
        declaration.add_customary_key(label);

        let labels: Vec<_> = shared.iter().copied().filter(|it| self.can_declare(it)).collect();
        let labels = if labels.is_empty() {
            String::new()
        } else {
            format!(" $G.labels({})", literals(labels))
        };
        let key = declaration.key.as_ref().map_or("no key".into(), |key| format!("the key {key}"));
        self.decisions.push(format!("node type {name}, of {} nodes, with {key}", group.count));
        self.add_struct(&name, &format!("node{spelling}{labels}"), &declaration);
        self.node_types.insert(label, name);
    }

    /// Whether a `labels` annotation can have this label, without a query confusing it with another name.
    fn can_declare(&self, label: &str) -> bool {
        let is_rival = |other: &str| other != label && is_same_name(other, label);
        let is_type = |other: &&str| {
            is_same_name(other, label) || is_same_name(&names::type_name(other), label)
        };
        let declared = self.txn.cx.catalog.model.types.iter().flat_map(|def| &def.labels);
        let shared =
            self.survey.nodes.values().flat_map(|group| group.shared_labels.iter().flatten());
        !self.survey.nodes.keys().any(is_type)
            && !is_same_name(label, "Node")
            && !declared.map(String::as_str).chain(shared.copied()).any(is_rival)
    }

    fn add_edge_type(&mut self, wanted: &'t str, group: &'p Group<'t>) {
        let (name, spelling) = self.struct_name(wanted, true);
        let covers = |rule: &Rule| !rule.on_label && rule.type_name == wanted;
        let declaration = self.declare(group, covers);
        let mut options = Vec::new();
        for (side, ends) in ["from", "to"].iter().zip(&group.ends).filter(|it| !it.1.is_empty()) {
            let names = ends.iter().map(|end| match end {
                End::Declared(name) => *name,
                End::Proposed(label) => &self.node_types[label],
            });
            options.push(format!("{side} = {}", literals(names)));
        }
        if self.txn.rules().any(|rule| covers(rule) && rule.kind == RuleKind::UniqueEdge) {
            options.push("unique = true".into());
        }
        self.decisions.push(format!("edge type {name}, of {} edges", group.count));
        self.add_struct(&name, &format!("edge({}){spelling}", options.join(", ")), &declaration);
    }

    fn add_struct(&mut self, name: &str, annotations: &str, declaration: &Declaration<'_>) {
        _ = write!(self.structs, "\nstruct {name} $G.{annotations}{}", declaration.text());
        if let [first, others @ ..] = &declaration.left_open[..] {
            let more = if others.is_empty() {
                String::new()
            } else {
                format!(" and {} more", others.len())
            };
            self.warnings
                .push(format!("{name} is open, because no field can keep {}{more}", quoted(first)));
        }
    }

    fn finish(mut self) -> Result<Inferred> {
        for rule in self.txn.rules().filter(|rule| !rule.declared) {
            if !self.declared_rules.contains(&&*rule.name) {
                let name = &rule.name;
                self.warnings
                    .push(format!("the schema does not declare `{name}`; create it again"));
            }
        }
        for (set, type_label) in &self.survey.type_labels {
            let is_rival =
                |label: &&&str| *label != type_label && self.node_types.contains_key(*label);
            if let Some(other) = set.iter().find(is_rival) {
                self.warnings.push(format!(
                    "some nodes are both {} and {}, but a node has one type; they count as the first",
                    quoted(type_label),
                    quoted(other)
                ));
            }
        }
        self.warnings.dedup();
        let schema = self.schema_text()?;
        let Self { decisions, warnings, .. } = self;
        Ok(Inferred { schema, decisions, warnings, unlisted_types: BTreeSet::new() })
    }

    fn schema_text(&self) -> Result<String> {
        let stored = self.txn.schema()?;
        let mut files = stored.sources().to_vec();
        let main = files.first_mut().filter(|_| !self.txn.cx.catalog.model.types.is_empty());
        match main {
            Some(main) => {
                let has_import = main.text().contains(IMPORT);
                let annotations = if has_import { "$G." } else { r#"$import "/capngraph.capnp"."# };
                let added = self.structs.replace(" $G.", &format!(" {annotations}"));
                *main = SchemaFile::new(
                    main.name().into(),
                    format!("{}\n{added}", main.text().trim_end()),
                );
                Ok(Schema::from_parts(Vec::new(), files).listing())
            }
            None if self.node_types.is_empty() => Ok(stored.listing() + &self.structs),
            None => {
                let names = self.node_types.values().map(String::as_str).collect::<Vec<_>>();
                let id = xxh3_64(names.join(" ").as_bytes()) | 1 << 63;
                Ok(format!("@{id:#x};\n{IMPORT}\n{}", self.structs))
            }
        }
    }
}
