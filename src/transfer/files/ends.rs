//! Chooses the two columns that hold the ends of edges, where no title marks them.
//!
//! Each column gets points for its title and its values, and the pair with the most points wins.
//! The first two columns are the custom, so another pair must win clearly. Inference and import
//! share this, which is why both read a file the same way.

use foldhash::HashSet;

use super::cell::{Cell, number, time};
use super::error::{Result, argument, quoted};
use super::layout::Layout;
use super::names::{fold, singular};
use super::read::{Batch, Origin};
use super::titles::{self, NounClass, Title};

/// How many columns are weighed, and how many rows of each.
const MAX_CANDIDATES: usize = 64;
const SAMPLE_ROWS: usize = 256;

/// The lead in points that lets another pair displace the first two columns.
const CLEAR_LEAD: i32 = 3;

/// Integers below this are as likely to be counts or ratings as to be the keys that they equal.
pub(super) const LEAST_TELLING_KEY: i64 = 1000;

/// What is known of the graph that the edges are for.
pub(super) trait KnownNodes {
    /// Whether a name stands for a node type.
    fn is_type(&self, name: &str) -> bool;
    /// Whether some node has this key.
    fn has_key(&mut self, cell: Cell<'_>) -> Result<bool>;
}

/// How sure the choice is.
pub(super) enum Confidence {
    Sure,
    /// Nothing speaks for any pair, so the first two columns were taken.
    NoEvidence,
    /// Another pair fits about as well.
    Close([usize; 2]),
}

pub(super) struct Choice {
    /// The columns of the source and the target.
    pub columns: [usize; 2],
    pub confidence: Confidence,
    /// Whether those are the first two columns that could be ends.
    pub is_leading: bool,
}

impl Choice {
    /// What to say if another pair is close.
    pub fn doubt(&self, layout: &Layout) -> Option<String> {
        let Confidence::Close(rival) = self.confidence else { return None };
        let show = |pair: [usize; 2]| {
            pair.map(|column| quoted(&layout.columns[column].title)).join(" and ")
        };
        Some(format!(
            "the ends of its edges could be in the columns {}, or in {}; say which, as with {}",
            show(self.columns),
            show(rival),
            flags(layout, self.columns)
        ))
    }
}

/// The flags that name these columns as the ends.
pub(super) fn flags(layout: &Layout, columns: [usize; 2]) -> String {
    let [from, to] = columns.map(|column| argument(&layout.columns[column].title));
    format!("--from {from} --to {to}")
}

/// What a column's sample holds.
#[derive(Default)]
struct Values {
    count: usize,
    distinct: usize,
    /// How many are the key of some node.
    matched: usize,
    /// Whether those are unlike small numbers, which match by chance.
    is_telling: bool,
    /// Whether all are fractions, dates or truth values, which are seldom keys.
    is_measure: bool,
}

impl Values {
    fn of(batch: &Batch, column: usize, nodes: &mut dyn KnownNodes) -> Result<Self> {
        let rows = (0..batch.len()).step_by(batch.len().div_ceil(SAMPLE_ROWS).max(1));
        let cells = rows.map(|at| batch.row(at).get(column)).filter(|cell| !cell.is_blank());
        let mut values = Self { is_telling: true, ..Self::default() };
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
            has_measure |= is_measure;
            has_word |= whole.is_none() && !is_measure;
            values.count += 1;
            distinct.insert(text);
        }
        values.distinct = distinct.len();
        values.is_measure = has_measure && !has_word;
        Ok(values)
    }

    fn are_keys(&self) -> bool {
        self.count > 0 && self.matched * 10 >= self.count * 9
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
struct Candidate {
    column: usize,
    title: Title,
    /// Whether the title names a node type.
    names_type: bool,
    /// Whether the title is a word such as `friend` or `parent`.
    is_role: bool,
    values: Values,
    points: i32,
}

impl Candidate {
    fn new(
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
            (title.direction.is_some(), 3),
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
    fn is_credible(&self) -> bool {
        let is_named = self.is_role || self.names_type;
        let is_entity = self.title.is_reference && NounClass::of(&self.title.noun).is_entity();
        self.points > 0
            && (is_entity || (self.values.are_keys() && (self.values.is_telling || is_named)))
    }

    /// Whether both name the same end in two ways, as `from_city_id` and `from_city_name` do.
    fn is_same_end(&self, other: &Self) -> bool {
        self.column == other.column
            || (self.title.direction.is_some()
                && self.title.direction == other.title.direction
                && self.title.noun == other.title.noun
                && self.title.is_reference != other.title.is_reference)
    }
}

/// Takes points from the column that holds each row's own id. In a table like `id,name,parent_id`
/// that id is an end after all.
fn weigh_row_id(candidates: &mut [Candidate], layout: &Layout, file_name: &str) {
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

/// How the first three columns of words look, if the middle one may be a predicate.
#[derive(PartialEq)]
enum TripleShape {
    None,
    /// The middle column has few values.
    Possible,
    /// The outer columns also share values, which the middle one does not.
    Likely,
}

fn triple_shape(batch: &Batch, candidates: &[Candidate]) -> TripleShape {
    let [first, middle, last, ..] = candidates else { return TripleShape::None };
    let [subjects, predicates, objects] = [first, middle, last].map(|candidate| {
        let cells = batch.rows().filter_map(|row| row.get(candidate.column).present());
        cells.map(Cell::spelling).collect::<HashSet<_>>()
    });
    let is_words = predicates.iter().all(|text| text.parse::<f64>().is_err());
    let is_apart =
        predicates.is_disjoint(&subjects) && !middle.values.are_keys() && middle.points <= 0;
    let outer = subjects.len().min(objects.len());
    let has_numbers = |set: &HashSet<std::borrow::Cow<'_, str>>| {
        set.iter().all(|text| text.parse::<f64>().is_ok())
    };
    if !is_words
        || !is_apart
        || predicates.is_empty()
        || last.points < 0
        || has_numbers(&subjects) != has_numbers(&objects)
    {
        TripleShape::None
    } else if !subjects.is_disjoint(&objects) {
        TripleShape::Likely
    } else if predicates.len() * 4 <= outer {
        TripleShape::Possible
    } else {
        TripleShape::None
    }
}

/// Two positions among the candidates, in the order of the columns.
type Pair = [usize; 2];

/// The candidates of one file, and the pairs that may be chosen.
struct Contest<'a> {
    layout: &'a Layout,
    candidates: Vec<Candidate>,
    pairs: Vec<Pair>,
    has_header: bool,
}

impl Contest<'_> {
    fn is_directed(&self, pair: Pair) -> bool {
        matches!(pair.map(|at| self.candidates[at].title.direction), [Some(a), Some(b)] if a != b)
    }

    fn points(&self, pair: Pair) -> i32 {
        let [first, second] = pair.map(|at| &self.candidates[at]);
        let [a, b] =
            [first, second].map(|candidate| self.layout.columns[candidate.column].name.as_str());
        let is_plain = |candidate: &Candidate| {
            candidate.title.direction.is_none()
                && Title::parse(&self.layout.columns[candidate.column].name).direction.is_none()
        };
        let together = match (first.title.direction, second.title.direction) {
            // A file without a header is an edge list, whose ends come first.
            _ if !self.has_header => {
                if pair == self.pairs[0] {
                    CLEAR_LEAD
                } else {
                    0
                }
            }
            (Some(a), Some(b)) if a == b => -6,
            _ if (self.is_directed(pair) || (is_plain(first) && is_plain(second)))
                && titles::are_paired(a, b) =>
            {
                CLEAR_LEAD
            }
            _ => 0,
        };
        first.points + second.points + together
    }

    /// Whether a pair other than `best` is worth naming as a rival.
    fn is_rival(&self, pair: Pair, best: Pair) -> bool {
        let is_new = |at: &usize| {
            !best.iter().any(|chosen| self.candidates[*chosen].is_same_end(&self.candidates[*at]))
        };
        let mut newcomers = pair.into_iter().filter(is_new).peekable();
        self.points(pair) >= self.points(best)
            && newcomers.peek().is_some()
            && newcomers.all(|at| self.candidates[at].points > 0)
    }

    /// The winner, and any pair that is close to it.
    fn decide(&self, shape: &TripleShape) -> (Pair, Option<Pair>) {
        let leading = self.pairs[0];
        let is_eligible = |pair: &&Pair| {
            **pair == leading || pair.iter().all(|at| self.candidates[*at].points >= 0)
        };
        let eligible: Vec<Pair> = self.pairs.iter().filter(is_eligible).copied().collect();
        let best =
            eligible.iter().copied().rev().max_by_key(|pair| self.points(*pair)).unwrap_or(leading);
        let rival = eligible.iter().copied().find(|pair| self.is_rival(*pair, best));
        let outer = [0, 2];
        if leading == [0, 1] && eligible.contains(&outer) && [leading, outer].contains(&best) {
            let has_no_lead = self.points(leading) <= self.points(outer);
            match (shape, self.has_header) {
                (TripleShape::Likely, false) => return (outer, None),
                (TripleShape::Possible, false) if best == leading => return (leading, Some(outer)),
                (TripleShape::Likely, true) if best == leading && has_no_lead => {
                    return (leading, Some(outer));
                }
                _ => {}
            }
        }
        // The custom of edge lists does not outweigh a first column that names none of the nodes.
        let is_all_keys =
            |pair: &Pair| pair.iter().all(|at| self.candidates[*at].values.are_keys());
        let has_no_keys = leading.iter().any(|at| self.candidates[*at].values.matched == 0);
        if best == leading && !self.has_header && has_no_keys {
            return eligible
                .into_iter()
                .find(is_all_keys)
                .map_or((leading, None), |pair| (pair, Some(leading)));
        }
        if best == leading || rival.is_some() {
            return (best, rival);
        }
        let displaced: Vec<_> = leading
            .iter()
            .filter(|at| !best.contains(at))
            .map(|at| &self.candidates[*at])
            .collect();
        // Titles for source and target outrank one credible column, but not two.
        let is_contested = match self.is_directed(best) {
            true => {
                displaced.len() == 2
                    && self.points(leading) > 2
                    && displaced.iter().all(|candidate| candidate.points >= 0)
            }
            false => displaced.iter().any(|candidate| candidate.is_credible()),
        };
        let is_clear = self.points(best) >= self.points(leading) + CLEAR_LEAD && !is_contested;
        (best, (!is_clear).then_some(leading))
    }
}

/// Weighs the columns by the rows of the file's first batch. `None` if titles or flags have settled
/// the ends, or there is no choice.
///
/// `is_field` tells the titles for which the schema has a field, and which are thus no ends.
pub(super) fn choose(
    layout: &Layout,
    batch: &Batch,
    file_name: &str,
    nodes: &mut dyn KnownNodes,
    is_field: &dyn Fn(&str) -> bool,
) -> Result<Option<Choice>> {
    let columns: Vec<_> = layout.possible_ends().take(MAX_CANDIDATES).collect();
    let Some(ends) = layout.ends.as_ref().filter(|_| layout.positional && columns.len() > 2) else {
        return Ok(None);
    };
    let candidates = columns.iter().map(|column| Candidate::new(layout, *column, batch, nodes));
    let mut candidates = candidates.collect::<Result<Vec<_>>>()?;
    weigh_row_id(&mut candidates, layout, file_name);

    // A flag may have fixed one of the ends.
    let fixed = ends
        .iter()
        .enumerate()
        .find(|(_, end)| !end.by_place)
        .map(|(side, end)| (side, end.column));
    let has_fixed =
        |pair: &Pair| fixed.is_none_or(|(_, column)| pair.iter().any(|at| columns[*at] == column));
    let all = (1..columns.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let mut pairs: Vec<Pair> = all.filter(has_fixed).collect();
    let Some(&leading) = pairs.first() else { return Ok(None) };
    let is_free = |at: &usize| {
        fixed.is_some_and(|(_, column)| columns[*at] == column)
            || !is_field(&layout.columns[columns[*at]].name)
    };
    let is_possible = |pair: &Pair| {
        pair.iter().all(is_free)
            && (*pair == leading || pair.iter().all(|at| candidates[*at].points >= 0))
    };
    if pairs.iter().any(is_possible) && !(0..columns.len()).all(|at| is_free(&at)) {
        pairs.retain(is_possible);
    }

    let shape = triple_shape(batch, &candidates);
    let has_header = layout.columns[columns[0]].origin != Origin::Position;
    let contest = Contest { layout, candidates, pairs, has_header };
    let (best, rival) = contest.decide(&shape);
    let oriented = |pair: Pair| {
        let [first, second] = pair.map(|at| columns[at]);
        match fixed {
            Some((side, column)) if (side == 0) == (column == first) => [first, second],
            Some(_) => [second, first],
            None => layout.oriented([first, second]),
        }
    };
    let has_alternative = contest
        .pairs
        .iter()
        .any(|pair| *pair != best && contest.points(*pair) >= contest.points(best));
    let confidence = match rival {
        Some(rival) => Confidence::Close(oriented(rival)),
        None if has_alternative && best == leading => Confidence::NoEvidence,
        None => Confidence::Sure,
    };
    Ok(Some(Choice { columns: oriented(best), confidence, is_leading: best == leading }))
}
