//! Tells which node types the ends of edges are of, and by which fields they name them.

mod contenders;

use std::collections::BTreeMap;

use super::evidence::{FieldType, TypeEvidence};
use super::id_range::IdRange;
use super::ratings::Ratings;
use super::types::{Types, hash};
use crate::files::cell::Cell;
use crate::files::ends::LEAST_TELLING_KEY;
use crate::files::error::{Result, quoted};
use crate::files::layout::{End, Layout};
use crate::files::read::{FileInfo, Origin};
use crate::files::titles::{self, NounClass, Title};

/// A node type, and a position among its candidates for a key.
pub(super) type KeyField = (usize, usize);

/// What will become of a row whose end names no node.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum MissingNodes {
    /// The import's flags are not known, or it will stop there.
    Unsettled,
    /// Only the types that no file lists will get nodes.
    CreatedIfUnlisted,
    Created,
}

/// One end of one edge type in one file.
pub(super) struct EndColumn {
    pub edge_type: usize,
    pub side: usize,
    file: FileInfo,
    title: String,
    missing_nodes: MissingNodes,
    /// Whether the file has no header, so that the title is made up.
    is_untitled: bool,
    /// The node type that a flag, the format or a column of types gives.
    given_type: Option<String>,
    /// The id group, or the `Person` of `Person.id`.
    prefix: String,
    is_group: bool,
    /// The title's noun, and whether the title says that it holds keys.
    noun: String,
    is_reference: bool,
    /// How many rows have their value in just these fields.
    rows: BTreeMap<Vec<KeyField>, u64>,
    /// Whether any value that some node has is not an integer.
    has_text_match: bool,
    /// Whether any is an integer so small that it may match by chance.
    has_small_match: bool,
    /// The type of the values that no node has.
    pub unmatched: TypeEvidence,
    /// A file of nodes whose title for a possible key is among the values.
    header_as_key: Option<(usize, String)>,
    pub ratings: Ratings,
    /// It is gathered only where there is no title to go by.
    ids: IdRange,
}

impl EndColumn {
    pub fn new(
        edge_type: usize,
        side: usize,
        file: &FileInfo,
        layout: &Layout,
        end: &End,
        given_type: Option<&str>,
        missing_nodes: MissingNodes,
    ) -> Self {
        let column = &layout.columns[end.column];
        let is_titled = layout.positional && column.origin != Origin::Position;
        let title = if is_titled { Title::parse(&column.name) } else { Title::default() };
        Self {
            edge_type,
            side,
            file: file.clone(),
            title: column.title.clone(),
            missing_nodes,
            is_untitled: column.origin == Origin::Position,
            given_type: given_type.map(String::from),
            prefix: layout.type_prefix(end).into(),
            is_group: end.group.as_ref().is_some_and(|group| !group.is_empty()),
            noun: title.noun,
            is_reference: title.is_reference,
            rows: BTreeMap::new(),
            has_text_match: false,
            has_small_match: false,
            unmatched: TypeEvidence::default(),
            header_as_key: None,
            ratings: Ratings::None,
            ids: IdRange::EMPTY,
        }
    }

    /// Counts a cell, and says whether any node has it. `holders` is a buffer.
    pub fn add(&mut self, types: &Types, cell: Cell<'_>, holders: &mut Vec<KeyField>) -> bool {
        let hash = hash(cell);
        if self.is_untitled && self.given_type.is_none() {
            self.ids.add(cell);
        }
        holders.clear();
        holders.extend(types.holders(hash));
        match self.rows.get_mut(holders) {
            Some(rows) => *rows += 1,
            None => _ = self.rows.insert(holders.clone(), 1),
        }
        if holders.is_empty() {
            if self.header_as_key.is_none() {
                self.header_as_key = types.titled(hash).map(|node| (node, cell.brief()));
            }
            return false;
        }
        if !self.has_text_match {
            let text = cell.spelling();
            let digits = text.strip_suffix(".0").unwrap_or(&text);
            let digits = digits.strip_prefix('-').unwrap_or(digits).as_bytes();
            let is_integer = matches!(digits, [b'0'] | [b'1'..=b'9', ..])
                && digits.len() < 19
                && digits.iter().all(u8::is_ascii_digit);
            self.has_text_match = !is_integer;
            self.has_small_match |= digits.len() <= LEAST_TELLING_KEY.ilog10() as usize;
        }
        true
    }

    /// Whether the other is the opposite end of the same edges.
    pub fn is_partner_of(&self, other: &Self) -> bool {
        self.edge_type == other.edge_type
            && self.side != other.side
            && self.file.name == other.file.name
    }

    fn rows_where(&self, test: impl Fn(&[KeyField]) -> bool) -> u64 {
        self.rows.iter().filter(|(holders, _)| test(holders)).map(|(_, rows)| rows).sum()
    }

    fn has_matches(&self) -> bool {
        self.rows.keys().any(|holders| !holders.is_empty())
    }

    fn has_integers_only(&self) -> bool {
        let is_whole = matches!(self.unmatched.key_type(), FieldType::Scalar("Int64"));
        !self.has_text_match && (is_whole || (self.unmatched.present == 0 && self.has_matches()))
    }

    fn type_flag(&self) -> &'static str {
        ["--from-type", "--to-type"][self.side]
    }

    /// The known node type that a flag or the title names.
    fn named_type(&self, types: &Types) -> Option<usize> {
        if let Some(given) = &self.given_type {
            return types.find(false, given);
        }
        let by_noun = types.find_node(&self.noun).filter(|node| {
            !self.has_matches() || self.rows.keys().flatten().any(|(holder, _)| holder == node)
        });
        types.find(false, &self.prefix).filter(|_| !self.prefix.is_empty()).or(by_noun)
    }

    /// Whether only small numbers, which match by chance, show that this end is of the type `node`.
    /// Ratings without a header look just like links between movies.
    fn may_match_by_chance(&self, types: &Types, node: usize) -> bool {
        self.is_untitled
            && self.given_type.is_none()
            && self.has_small_match
            && !self.has_text_match
            && NounClass::of(&types.all[node].name).is_entity()
    }

    /// Whether a file without a header may well join two types, though both its ends came to `node`.
    fn may_join_two_types(&self, source: &Self, types: &Types, node: usize) -> bool {
        let ends = [source, self];
        let file_name = &self.file.type_names[0];
        if ends.iter().any(|end| !end.is_untitled || end.given_type.is_some())
            || self.file.has_one_end_type
            || titles::names_likeness(file_name)
        {
            return false;
        }
        let [fewer, more] = {
            let mut matched = ends.map(|end| end.rows_where(|holders| !holders.is_empty()));
            matched.sort_unstable();
            matched
        };
        let rows = self.rows_where(|_| true);
        let is_one_end_listed = rows > 1 && more == rows;
        if is_one_end_listed && fewer == 0 {
            return true;
        }
        // Only numbers are the same by chance.
        if !ends.iter().all(|end| end.has_integers_only()) {
            return false;
        }
        let type_name = &types.all[node].name;
        let is_rated = titles::names_rated_thing(type_name);
        let is_thing = is_rated || NounClass::of(type_name) == NounClass::Thing;
        let is_lopsided = is_one_end_listed && fewer * 2 <= rows;
        let has_ratings = self.ratings != Ratings::None;
        titles::names_ratings(file_name)
            || (is_thing && titles::names_reactions(file_name))
            || (is_rated && (has_ratings || is_lopsided))
            || (has_ratings && is_lopsided)
            || (self.ratings == Ratings::Likely && more == 0)
    }

    /// Gives the edge type this end, and the node types their keys.
    pub fn resolve(
        &self,
        types: &mut Types,
        partner: Option<&Self>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let mut chosen = Vec::new();
        loop {
            let contenders = self.contenders(types, &chosen, partner);
            self.check_choice(types, &contenders, partner)?;
            let Some(&(field @ (node, candidate), _)) = contenders.first() else { break };
            types.all[node].key = Some(types.all[node].candidates[candidate].field);
            types.all[self.edge_type].ends[self.side].insert(node);
            chosen.push(field);
        }
        let node = match chosen.first() {
            Some((node, _)) => *node,
            None => self.unmatched_type(types, partner),
        };
        types.all[self.edge_type].ends[self.side].insert(node);
        if let Some((_, key)) = self.header_as_key.as_ref().filter(|(titled, _)| *titled == node) {
            return Err(self.file.ambiguous_header(format!(
                "column {} names the node {key}, which was taken for a title in the file of {}; pass \
                 --no-header or --columns a,b,c after that file, or else --header",
                quoted(&self.title),
                types.all[node].name
            )));
        }

        // The source is resolved first, so one check at the target covers both ends.
        let is_loop = self.side == 1 && types.all[self.edge_type].ends[0].contains(&node);
        let source = partner.filter(|_| is_loop);
        if source.is_some_and(|source| self.may_join_two_types(source, types, node)) {
            let name = &types.all[node].name;
            return Err(self.file.ambiguous_header(format!(
                "it has no header, and its edges could join {name} to {name}, or two different types; \
                 name the types with --from-type and --to-type, as in --from-type {name} --to-type {name}"
            )));
        }
        let is_loop_by_chance = !chosen.is_empty()
            && self.may_match_by_chance(types, node)
            && source.is_some_and(|source| source.may_match_by_chance(types, node));
        let is_apart =
            |source: &&Self| !self.file.has_one_end_type && source.ids.is_apart_from(self.ids);
        if let Some(source) = source.filter(is_apart) {
            warnings.push(format!(
                "{}: it has no header, and both ends were taken for {}, though the sources run from {} \
                 and the targets from {}; if they are two types, pass --from-type and --to-type",
                self.file.name, types.all[node].name, source.ids, self.ids
            ));
        } else if is_loop_by_chance {
            warnings.push(format!(
                "{}: it has no header, and both ends were taken for {} only because small numbers \
                 match; if one is of another type, pass --from-type or --to-type",
                self.file.name, types.all[node].name
            ));
        }

        let ty = &mut types.all[node];
        let mut warn = |text: String| {
            warnings.push(format!("{}, column {}: {text}", self.file.name, quoted(&self.title)))
        };
        if chosen.is_empty()
            && self.has_matches()
            && self.given_type.is_none()
            && ty.implied.is_some()
        {
            warn(format!(
                "by its title it names nodes of a type of their own, {}, though other nodes have the \
                 same keys; {} names another type",
                ty.name,
                self.type_flag()
            ));
        }
        if self.unmatched.present > 0 && chosen.len() < 2 {
            ty.gets_bare_nodes = true;
            ty.needs_text_key |= self.unmatched.has_non_integers();
        }
        let missing = self.rows_where(|all| !chosen.iter().any(|field| all.contains(field)));
        let is_created = match self.missing_nodes {
            MissingNodes::Created => true,
            MissingNodes::CreatedIfUnlisted => ty.implied.is_some(),
            MissingNodes::Unsettled => false,
        };
        if missing > 0 && !is_created {
            let rows =
                if missing == 1 { "1 row names".into() } else { format!("{missing} rows name") };
            let hint =
                if chosen.is_empty() { ", or name other columns with --from and --to" } else { "" };
            warn(format!(
                "{rows} no node in these files; import with --create-nodes or --skip-bad-rows{hint}"
            ));
        } else if missing > 0 && chosen.is_empty() && ty.implied.is_none() {
            warn(format!(
                "no {} has any of its keys, and it was taken to name new ones; {} gives it another type",
                ty.name,
                self.type_flag()
            ));
        }
        Ok(())
    }

    /// The name for a type of this end's own, if its title calls for one.
    fn own_type_name(&self, partner: Option<&Self>) -> Option<&str> {
        if self.given_type.is_some() || self.is_group {
            return self.given_type.as_deref().or(Some(&self.prefix));
        }
        let class = NounClass::of(&self.noun);
        let differs = partner.filter(|partner| partner.noun != self.noun);
        // Two sets of numbers would be merged if they shared a type.
        let is_one_of_two_sets = differs.is_some_and(|partner| {
            [self, partner]
                .iter()
                .all(|end| NounClass::of(&end.noun).is_entity() && end.has_integers_only())
        });
        let is_typed_id = self.is_reference && (differs.is_some() || self.prefix != self.title);
        let has_own = is_typed_id || differs.is_some_and(Self::has_matches) || is_one_of_two_sets;
        // A title like `Item.id` names a type, whatever its word.
        let is_dotted = self.title.contains('.') && self.is_reference;
        match class {
            _ if is_dotted => Some(&self.prefix),
            NounClass::Role => None,
            _ => has_own.then_some(&self.noun),
        }
    }

    /// The type for an end whose values name no known node.
    fn unmatched_type(&self, types: &mut Types, partner: Option<&Self>) -> usize {
        let listed: Vec<_> = (0..types.all.len())
            .filter(|at| !types.all[*at].edge && types.all[*at].rows > 0)
            .collect();
        let of_partner = partner.and_then(|partner| partner.named_type(types));
        let node =
            match (self.named_type(types), self.own_type_name(partner), of_partner, &listed[..]) {
                (Some(named), ..) => named,
                (_, Some(name), ..) => types.named(false, name),
                (_, _, Some(node), _) | (.., &[node]) => node,
                _ => types.named(
                    false,
                    partner.and_then(|partner| partner.own_type_name(Some(self))).unwrap_or("Node"),
                ),
            };
        let ty = &mut types.all[node];
        if ty.members.0.is_empty() {
            ty.implied = Some(self.has_integers_only() && ty.implied != Some(false));
        }
        node
    }
}
