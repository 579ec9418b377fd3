//! Gives a column points for how well its title and its values suit an end of an edge.

use foldhash::HashSet;

use super::distinct::DistinctValues;
use super::{KnownNodes, LEAST_TELLING_KEY};
use crate::files::cell::time;
use crate::files::error::Result;
use crate::files::layout::Layout;
use crate::files::names::{fold, singular};
use crate::files::number;
use crate::files::read::{Batch, Origin};
use crate::files::titles::{self, NounClass, Title};

/// How many rows of a column are looked at.
const SAMPLE_ROWS: usize = 256;

/// The points for a title like `origin` or `sender`.
const DIRECTION_POINTS: i32 = 3;

/// What a column's sample holds.
#[derive(Default)]
pub(super) struct Values {
    count: usize,
    distinct: usize,
    /// How many are the key of some node.
    pub matched: usize,
    /// Whether those are unlike small numbers, which match by chance.
    is_telling: bool,
    /// Whether all are fractions, dates or truth values, which are seldom keys.
    is_measure: bool,
    /// Whether all are small whole numbers, as scores are.
    pub are_small_numbers: bool,
    /// Whether the first rows count up by one, as the ids of rows do.
    pub is_counter: bool,
}

impl Values {
    fn of(batch: &Batch, column: usize, nodes: &mut dyn KnownNodes) -> Result<Self> {
        let rows = (0..batch.len()).step_by(batch.len().div_ceil(SAMPLE_ROWS).max(1));
        let cells = rows.map(|at| batch.row(at).get(column)).filter(|cell| !cell.is_blank());
        let mut values = Self { is_telling: true, are_small_numbers: true, ..Self::default() };
        let mut distinct = HashSet::default();
        let mut has_measure = false;
        let mut has_word = false;
        for cell in cells {
            let text = cell.spelling();
            let whole = text.strip_suffix(".0").unwrap_or(&text).parse::<i64>().ok();
            if nodes.has_key(cell)? {
                values.matched += 1;
                values.is_telling &= whole.is_none_or(|whole| whole >= LEAST_TELLING_KEY);
            }
            let is_fraction =
                || text.contains(['.', ',']) && number::readings(&text) != [None, None];
            let is_date = || time::readings(&text).iter().any(Option::is_some);
            let is_measure =
                whole.is_none() && (is_fraction() || is_date() || text.parse::<bool>().is_ok());
            values.are_small_numbers &= whole.is_some_and(|whole| whole < LEAST_TELLING_KEY);
            has_measure |= is_measure;
            has_word |= whole.is_none() && !is_measure;
            values.count += 1;
            distinct.insert(text);
        }
        values.distinct = distinct.len();
        values.is_measure = has_measure && !has_word;
        let numbers =
            batch.rows().take(SAMPLE_ROWS).map(|row| row.get(column).spelling().parse().ok());
        let numbers: Vec<u32> = numbers.collect::<Option<_>>().unwrap_or_default();
        values.is_counter = numbers.len() > 1
            && numbers.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1));
        Ok(values)
    }

    pub fn are_keys(&self) -> bool {
        self.count > 0 && self.matched * 10 >= self.count * 9
    }

    pub fn are_telling_keys(&self) -> bool {
        self.are_keys() && self.is_telling
    }

    fn points(&self, has_rows: bool) -> i32 {
        let is_half_matched = self.count > 0 && self.matched * 2 >= self.count;
        match (self.are_keys(), is_half_matched, self.is_telling) {
            (true, _, true) => 4,
            (_, true, true) => 3,
            (true, _, false) => 1,
            _ if self.is_measure || (self.count == 0 && has_rows) => -6,
            _ => 0,
        }
    }
}

/// A column that could be an end.
pub(super) struct Candidate {
    pub column: usize,
    pub title: Title,
    /// Whether the title names a node type.
    names_type: bool,
    /// Whether the title is a word such as `friend` or `parent`.
    is_role: bool,
    pub values: Values,
    pub points: i32,
}

impl Candidate {
    pub fn new(
        layout: &Layout,
        column: usize,
        batch: &Batch,
        nodes: &mut dyn KnownNodes,
    ) -> Result<Self> {
        let is_titled = layout.columns[column].origin != Origin::Position;
        let name = &layout.columns[column].name;
        let mut title = if is_titled { Title::parse(name) } else { Title::default() };
        let names_type = !title.noun.is_empty() && nodes.is_type(&title.noun);
        let is_node = names_type
            || title.is_reference
            || (!title.noun.is_empty() && NounClass::of(&title.noun) != NounClass::Unknown);
        if (title.is_attribute && !names_type) || !(title.is_direction_plain || is_node) {
            title.direction = None;
        }
        let is_role = title.noun.len() > 1
            && !title.is_attribute
            && NounClass::of(&title.noun) == NounClass::Role;
        let values = Values::of(batch, column, nodes)?;
        let for_title = [
            (names_type, 4),
            (title.direction.is_some(), DIRECTION_POINTS),
            (title.is_reference, 2),
            (is_role, 1),
            (title.is_attribute && !names_type, -4),
        ];
        let for_title: i32 =
            for_title.iter().filter(|(holds, _)| *holds).map(|(_, points)| points).sum();
        let points = for_title + values.points(batch.len() > 0);
        Ok(Self { column, title, names_type, is_role, values, points })
    }

    /// Whether it has too good a claim to be passed over without asking.
    pub fn is_credible(&self) -> bool {
        let is_named = self.is_role || self.names_type;
        let is_entity = self.title.is_reference && NounClass::of(&self.title.noun).is_entity();
        self.points > 0
            && (is_entity || (self.values.are_keys() && (self.values.is_telling || is_named)))
    }

    /// Whether its title is a word for some sort of node, like `buyer`, `manager` or `movieId`.
    pub fn has_node_noun(&self) -> bool {
        self.is_role || self.names_type || NounClass::of(&self.title.noun).is_entity()
    }

    /// Whether it could be an end although a title marks another column. `name` is its own title.
    pub fn may_replace_end(&self, name: &str) -> bool {
        self.points >= 0
            && !self.title.is_row_id
            && !self.values.is_counter
            && !titles::names_third_party(name)
    }

    /// Whether both name the same end in two ways, as `from_city_id` and `from_city_name` do.
    pub fn is_same_end(&self, other: &Self) -> bool {
        self.column == other.column
            || (self.title.direction.is_some()
                && self.title.direction == other.title.direction
                && self.title.noun == other.title.noun
                && self.title.is_reference != other.title.is_reference)
    }
}

/// Takes the direction from a title like `source` that has no partner and whose column shares no
/// values with any. It is more likely to say where the row came from. In the first two columns it must
/// also have far fewer values than two others.
pub(super) fn weigh_lone_direction(candidates: &mut [Candidate], layout: &Layout, batch: &Batch) {
    for at in 0..candidates.len() {
        let Candidate { column, title, values, .. } = &candidates[at];
        let Some(side) = title.direction else { continue };
        if !titles::has_second_meaning(&layout.columns[*column].name) || values.matched > 0 {
            continue;
        }
        let others = || candidates.iter().filter(|other| other.column != *column);
        let any_is = |side: usize| others().any(|other| other.title.direction == Some(side));
        let own = DistinctValues::of(batch, *column);
        let shares_values =
            others().any(|other| own.overlaps(&DistinctValues::of(batch, other.column)));
        let is_richer =
            |other: &&Candidate| other.points >= 0 && other.values.distinct >= 3 * values.distinct;
        let is_label = others().filter(is_richer).count() > 1;
        let has_partner = any_is(1 - side) && !any_is(side);
        if !has_partner && !shares_values && (at > 1 || is_label) {
            candidates[at].title.direction = None;
            candidates[at].points -= DIRECTION_POINTS + i32::from(is_label);
        }
    }
}

/// Takes points from the column that holds each row's own id. In a table like `id,name,parent_id`
/// that id is an end after all.
pub(super) fn weigh_row_id(candidates: &mut [Candidate], layout: &Layout, file_name: &str) {
    let count_later = |test: fn(&Values) -> bool| {
        candidates[1..].iter().filter(|other| test(&other.values)).count()
    };
    let is_own_id = |at: usize, candidate: &Candidate| {
        let Candidate { title, values, .. } = candidate;
        let is_unique_key = at == 0
            && title.is_reference
            && title.direction.is_none()
            && !candidate.names_type
            && values.distinct == values.count;
        let is_named_for_file = fold(&title.noun) == fold(&singular(file_name));
        let others_repeat =
            values.count >= 20 && count_later(|values| values.distinct < values.count) > 1;
        let others_are_keys =
            NounClass::of(&title.noun) == NounClass::Unknown && count_later(Values::are_keys) > 1;
        title.is_row_id
            || (is_unique_key && (is_named_for_file || others_repeat || others_are_keys))
    };
    let ids: Vec<_> = (0..candidates.len()).filter(|at| is_own_id(*at, &candidates[*at])).collect();
    if ids.is_empty() {
        return;
    }
    // Beside an id, a name describes the row.
    for candidate in candidates.iter_mut() {
        if ["name", "title"].contains(&&*fold(&layout.columns[candidate.column].name)) {
            candidate.points = candidate.points.min(0);
        }
    }
    let others = || (0..candidates.len()).filter(|at| !ids.contains(at)).map(|at| &candidates[at]);
    let supported = others().filter(|other| other.points > 0).count();
    let has_role = others().any(|other| other.is_role && other.points > 0);
    for at in ids.iter().copied() {
        let candidate = &mut candidates[at];
        match supported {
            2.. => candidate.points = -4,
            _ if !candidate.title.is_row_id => {}
            _ if has_role => candidate.points += 2,
            _ => candidate.points = -1,
        }
    }
}
