//! Tells which node types the ends of edges are of, and by which fields they name them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::guess::{Guess, Verdict};
use super::types::{Types, hash};
use crate::transfer::files::cell::Cell;
use crate::transfer::files::error::{argument, quoted};
use crate::transfer::files::layout::Layout;
use crate::transfer::files::names;

/// A node type, and a position among its candidates for a key.
type Place = (usize, usize);

/// One end of one edge type in one file.
pub(super) struct Column {
    pub edge_type: usize,
    pub side: usize,
    pub file: String,
    pub title: String,
    /// A name that may be that of the node type, and whether it must be.
    pub clue: (String, bool),
    /// How many rows have their value in just these places.
    pub rows: BTreeMap<Vec<Place>, u64>,
    /// The type of the values that are nowhere.
    pub strangers: Guess,
}

/// A warning, if the ends are the first two columns but the titles of others name node types.
pub(super) fn likelier_columns(types: &Types, layout: &Layout) -> Option<String> {
    let names_node = |title: &str| {
        let title = names::fold(title);
        let stems = ["", "id", "key", "code"].map(|suffix| title.strip_suffix(suffix));
        stems.into_iter().flatten().any(|stem| types.find(false, stem).is_some())
    };
    let columns = layout.columns.iter().enumerate();
    let named: Vec<_> = columns.filter(|(_, column)| names_node(&column.title)).collect();
    let [(first, from), (second, to)] = named[..] else { return None };
    (layout.positional && !(layout.is_end(first) && layout.is_end(second))).then(|| {
        format!(
            "its first two columns were taken for the ends of its edges; if that is wrong, pass \
             --from {} --to {}",
            argument(&from.title),
            argument(&to.title)
        )
    })
}

impl Column {
    /// Counts a cell, and says whether any node has it.
    pub fn add(&mut self, types: &Types, cell: Cell<'_>, places: &mut Vec<Place>) -> bool {
        let hash = hash(cell);
        places.clear();
        for (at, node) in types.all.iter().enumerate() {
            let holding =
                node.candidates.iter().enumerate().filter(|(_, c)| c.values.contains(&hash));
            places.extend(holding.map(|(candidate, _)| (at, candidate)));
        }
        match self.rows.get_mut(places) {
            Some(rows) => *rows += 1,
            None => _ = self.rows.insert(places.clone(), 1),
        }
        !places.is_empty()
    }

    fn rows_where(&self, test: impl Fn(&[Place]) -> bool) -> u64 {
        self.rows.iter().filter(|(places, _)| test(places)).map(|(_, rows)| rows).sum()
    }

    /// The places that hold the rows which `chosen` lacks, best first, each with its number of rows.
    fn contenders(&self, types: &Types, chosen: &[Place]) -> Vec<(Place, u64)> {
        let named = types.find(false, &self.clue.0);
        let mut places: Vec<_> = self.rows.keys().flatten().copied().collect();
        places.sort_unstable();
        places.dedup();
        places.retain(|place @ &(at, candidate)| {
            let node = &types.all[at];
            // Import could not tell two types apart by a key that both have.
            let overlaps =
                |all: &[Place]| all.contains(place) && chosen.iter().any(|c| all.contains(c));
            node.key.is_none_or(|key| key == node.candidates[candidate].field)
                && (named.is_none_or(|named| named == at))
                && self.rows_where(overlaps) == 0
        });
        let mut found: Vec<_> = places
            .into_iter()
            .map(|place| (place, self.rows_where(|all| all.contains(&place))))
            .collect();
        let words = names::stem_words(self.file.rsplit('/').next().unwrap_or_default());
        let mentioned = words.iter().filter_map(|word| types.find(false, &names::singular(word)));
        let mentioned: Vec<_> = mentioned.collect();
        let likely = if self.side == 0 { mentioned.first() } else { mentioned.last() };
        found.sort_by_key(|&((at, candidate), rows)| {
            let candidate = &types.all[at].candidates[candidate];
            // Failing all else, sources are of the first type, and targets of the smallest.
            let size = candidate.values.len() * self.side;
            (Reverse(rows), likely != Some(&at), candidate.rank, size)
        });
        found
    }

    /// Gives the edge type this end, and the node types their keys.
    pub fn resolve(&self, types: &mut Types, create_nodes: bool, warnings: &mut Vec<String>) {
        let mut warn = |text: String| {
            warnings.push(format!("{}, column {}: {text}", self.file, quoted(&self.title)))
        };
        let mut chosen = Vec::new();
        while let [(place @ (at, candidate), rows), others @ ..] =
            &self.contenders(types, &chosen)[..]
        {
            let rival = others.iter().find(|((other, _), count)| other != at && count == rows);
            let overlaps = |(rival, _): &&(Place, u64)| {
                self.rows_where(|all| all.contains(place) && all.contains(rival)) > 0
            };
            if let Some(((rival, _), _)) = rival.filter(overlaps) {
                let (name, rival) = (&types.all[*at].name, &types.all[*rival].name);
                warn(format!(
                    "its keys fit both {name} and {rival}, and {name} was chosen; if that is wrong, \
                     correct the schema, or give the column a title like {rival}.id"
                ));
            }
            types.all[*at].key = Some(types.all[*at].candidates[*candidate].field);
            types.all[self.edge_type].ends[self.side].insert(*at);
            chosen.push(*place);
        }
        let missing = self.rows_where(|all| !chosen.iter().any(|place| all.contains(place)));
        if chosen.is_empty() {
            let node = self.unmatched_type(types);
            types.all[self.edge_type].ends[self.side].insert(node);
        }
        if missing > 0 && !create_nodes {
            let rows =
                if missing == 1 { "1 row names".into() } else { format!("{missing} rows name") };
            let hint =
                if chosen.is_empty() { ", or name other columns with --from and --to" } else { "" };
            warn(format!(
                "{rows} no node in these files; import with --create-nodes or --skip-bad-rows{hint}"
            ));
        }
    }

    /// The type for an end of which no node was found. It is a new one unless another is likely.
    fn unmatched_type(&self, types: &mut Types) -> usize {
        let (clue, binding) = &self.clue;
        let listed =
            (0..types.all.len()).filter(|&at| !types.all[at].edge && types.all[at].rows > 0);
        let only = match listed.collect::<Vec<_>>()[..] {
            [only] if !binding => Some(only),
            _ => None,
        };
        let at = types.find(false, clue).or(only);
        let at = at.unwrap_or_else(|| types.named(false, if *binding { clue } else { "Node" }));
        let node = &mut types.all[at];
        if node.members.0.is_empty() {
            let whole = matches!(self.strangers.verdict_as_key(), Verdict::Scalar("Int64"));
            node.implied = Some(whole && node.implied != Some(false));
        }
        at
    }
}
