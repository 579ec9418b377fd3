//! The node and edge types that files have shown, and which of their fields could be keys.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64;

use super::evidence::FieldType;
use super::members::Members;
use crate::files::cell::Cell;
use crate::files::names::{self, fold};

/// A field with no telling name is tried as a key only if it is among the first so many.
const LEADING_FIELDS: usize = 8;
const MAX_KEY_BYTES: usize = 255;

/// The names of edge types that end as plurals do.
const VERBS: &str = "acts buys calls cites connects contains depends directs employs follows has \
    includes knows leads likes lives loves manages mentions owns rates reports sells trusts uses \
    visits wants watches works writes";

/// How well a field's name suits a key, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// `id`, `key`, `airport_id` in Airport, or neo4j-admin's `:ID` with a name.
    Id,
    /// `code`, and the like.
    Code,
    /// An id that has no name, and is stored only if nothing better is.
    UnnamedId,
    First,
    Name,
    /// A node's position in its file, which is stored only if it is the key.
    InternalId,
    Other,
}

/// A field that could be a key.
pub(super) struct Candidate {
    pub field: usize,
    pub rank: Rank,
    /// The hash of each of its values.
    pub values: HashSet<u64>,
    /// The hash of its title, if that may be a value which was taken for a header.
    doubtful_title: Option<u64>,
    /// If its title may be a value, the hash of each value that an edge names.
    named: HashSet<u64>,
}

impl Candidate {
    /// Takes note of a value at the end of an edge.
    pub fn note_named(&mut self, cell: Cell<'_>) {
        if self.doubtful_title.is_some() {
            self.named.insert(hash(cell));
        }
    }
}

pub(super) fn hash(cell: Cell<'_>) -> u64 {
    let text = cell.spelling();
    xxh3_64(text.strip_suffix(".0").unwrap_or(&text).as_bytes())
}

#[derive(Default)]
pub(super) struct Type {
    pub name: String,
    pub edge: bool,
    pub open: bool,
    pub rows: u64,
    pub members: Members,
    pub candidates: Vec<Candidate>,
    pub key: Option<usize>,
    /// The fields for ids that only link rows, which are left out unless they are the key.
    pub link_fields: Vec<usize>,
    pub ends: [BTreeSet<usize>; 2],
    /// For a type that only edges mention: whether all its keys are integers.
    pub implied: Option<bool>,
    /// Whether edges name nodes that no file lists, which would have nothing but a key.
    pub gets_bare_nodes: bool,
    /// Whether some of those keys are not numbers.
    pub needs_text_key: bool,
}

impl Type {
    /// How well a field's title suits a key.
    pub fn rank_by_title(&self, field: usize) -> Rank {
        let name = fold(&self.members.0[field].title);
        let without_type = name.strip_prefix(&fold(&self.name)).unwrap_or(&name);
        match Self::rank_by_word(&name, field) {
            Rank::First | Rank::Other if !name.ends_with(char::is_numeric) => {
                Self::rank_by_word(without_type, field)
            }
            // It may start like the type by chance, as `code` does in `Co`.
            rank => rank,
        }
    }

    fn rank_by_word(word: &str, field: usize) -> Rank {
        match word {
            "id" | "key" | "uid" | "uuid" | "guid" => Rank::Id,
            "code" | "number" | "no" | "sku" | "isbn" | "slug" | "username" => Rank::Code,
            // The row numbers that a data frame writes under no title.
            "column1" | "unnamed0" => Rank::Other,
            _ if field == 0 => Rank::First,
            "name" | "title" | "label" | "email" => Rank::Name,
            _ => Rank::Other,
        }
    }

    /// Starts to track a new field, if it could be a key. `may_be_data` is set if its title may be
    /// a value.
    pub fn add_candidate(&mut self, field: usize, rank: Rank, may_be_data: bool) {
        if self.edge || (rank == Rank::Other && field >= LEADING_FIELDS) {
            return;
        }
        let doubtful_title = may_be_data.then(|| hash(Cell::Text(&self.members.0[field].title)));
        self.candidates.push(Candidate {
            field,
            rank,
            values: HashSet::default(),
            doubtful_title,
            named: HashSet::default(),
        });
        if matches!(rank, Rank::UnnamedId | Rank::InternalId) {
            self.link_fields.push(field);
        }
    }

    /// Counts a row. A field called `id` stays a candidate despite faults, since edges may need it.
    pub fn add_row<'b>(&mut self, cell_of: impl Fn(usize) -> Option<Cell<'b>>) {
        self.rows += 1;
        self.candidates.retain_mut(|Candidate { field, rank, values, .. }| {
            let cell = cell_of(*field).filter(|cell| cell.spelling().len() <= MAX_KEY_BYTES);
            cell.is_some_and(|cell| !cell.is_blank() && values.insert(hash(cell)))
                || *rank == Rank::Id
        });
    }

    pub fn is_unique(&self, candidate: &Candidate) -> bool {
        let evidence = &self.members.0[candidate.field].evidence;
        // In text, a word like `null` is a value.
        let is_complete = evidence.present == self.rows || evidence.has_words();
        candidate.values.len() as u64 == self.rows && is_complete
    }

    /// Whether edges name nearly all of its nodes, and so would name one that was taken for a header.
    pub fn is_covered_by_edges(&self) -> bool {
        let key = self.candidates.iter().find(|candidate| Some(candidate.field) == self.key);
        key.is_some_and(|key| key.named.len() > 2 && key.named.len() * 10 >= key.values.len() * 9)
    }

    /// The best key for a type that no edge names by key.
    pub fn natural_key(&self) -> Option<usize> {
        let suits = |candidate: &&Candidate| {
            let suits = match self.members.0[candidate.field].evidence.field_type() {
                FieldType::Text | FieldType::Data => candidate.rank < Rank::Other,
                FieldType::Scalar("Int64" | "UInt64") => {
                    candidate.rank <= Rank::First || candidate.rank == Rank::InternalId
                }
                FieldType::Scalar(_) => candidate.rank == Rank::Id,
                _ => false,
            };
            suits && self.is_unique(candidate)
        };
        self.candidates.iter().filter(suits).min_by_key(|c| c.rank).map(|c| c.field)
    }
}

#[derive(Default)]
pub(super) struct Types {
    pub all: Vec<Type>,
    /// By whether it is an edge type, and its folded name.
    by_name: HashMap<(bool, String), usize>,
}

impl Types {
    pub fn find(&self, edge: bool, label: &str) -> Option<usize> {
        self.by_name.get(&(edge, fold(&names::type_name(label)))).copied()
    }

    /// The node type that a noun stands for, in the singular or the plural.
    pub fn find_node(&self, noun: &str) -> Option<usize> {
        let named = |noun: &str| self.find(false, noun).filter(|_| !noun.is_empty());
        named(noun).or_else(|| named(&names::singular(noun)))
    }

    /// Each node type and candidate for a key that has a value with this hash.
    pub fn holders(&self, hash: u64) -> impl Iterator<Item = (usize, usize)> {
        self.all.iter().enumerate().flat_map(move |(node, ty)| {
            let holding = ty
                .candidates
                .iter()
                .enumerate()
                .filter(move |(_, candidate)| candidate.values.contains(&hash));
            holding.map(move |(candidate, _)| (node, candidate))
        })
    }

    /// The node type that has a title with this hash, in a header that may be data.
    pub fn titled(&self, hash: u64) -> Option<usize> {
        self.all.iter().position(|ty| {
            ty.candidates.iter().any(|candidate| candidate.doubtful_title == Some(hash))
        })
    }

    pub fn named(&mut self, edge: bool, label: &str) -> usize {
        self.find(edge, label).unwrap_or_else(|| {
            let name = names::type_name(label);
            self.by_name.insert((edge, fold(&name)), self.all.len());
            self.all.push(Type { name, edge, ..Type::default() });
            self.all.len() - 1
        })
    }

    /// The type that import will take a file's name for.
    pub fn of_stem(&mut self, edge: bool, stem: &str) -> usize {
        let words = names::stem_words(stem);
        let is_node = |word: &str| self.find(false, &names::singular(word)).is_some();
        let label = match &words[..] {
            [] => (if edge { "Edge" } else { "Node" }).into(),
            [first, inner @ .., last]
                if edge && !inner.is_empty() && is_node(first) && is_node(last) =>
            {
                inner.join(" ")
            }
            _ => words.join(" "),
        };
        let is_verb = edge && VERBS.split(' ').any(|verb| verb.eq_ignore_ascii_case(&label));
        let known = self.find(edge, stem).or(self.find(edge, &label));
        known.unwrap_or_else(|| {
            self.named(edge, &if is_verb { label } else { names::singular(&label) })
        })
    }

    /// Keeps each edge type's name apart from those of the node types.
    pub fn separate_names(&mut self) {
        for at in 0..self.all.len() {
            if self.all[at].edge && self.find(false, &self.all[at].name).is_some() {
                self.all[at].name += "Edge";
            }
        }
    }
}
