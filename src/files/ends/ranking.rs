//! Finds the pair of columns with the most points, and tells whether it has won clearly.

use std::borrow::Cow;

use foldhash::HashSet;

use super::candidate::Candidate;
use super::distinct::DistinctValues;
use crate::files::cell::Cell;
use crate::files::layout::Layout;
use crate::files::read::Batch;
use crate::files::titles::{self, NounClass, Title};

/// The lead in points that lets another pair displace the first two columns.
const CLEAR_LEAD: i32 = 3;

/// How the first three columns of words look, if the middle one may be a predicate.
#[derive(PartialEq)]
pub(super) enum TripleShape {
    None,
    /// The last column is more like a label than the middle one is like a predicate.
    Unlikely,
    /// The middle column may as well be a predicate as an end.
    Possible,
    /// The outer columns also share values, which the middle one does not.
    Likely,
}

pub(super) fn triple_shape(batch: &Batch, candidates: &[Candidate]) -> TripleShape {
    let [first, middle, last, ..] = candidates else { return TripleShape::None };
    let [subjects, predicates, objects] = [first, middle, last].map(|candidate| {
        let cells = batch.rows().filter_map(|row| row.get(candidate.column).present());
        cells.map(Cell::spelling).collect::<HashSet<_>>()
    });
    let is_words = predicates.iter().all(|text| text.parse::<f64>().is_err());
    let is_apart =
        predicates.is_disjoint(&subjects) && !middle.values.are_keys() && middle.points <= 0;
    let outer = subjects.len().min(objects.len());
    let has_numbers = |set: &Distinct<'_>| set.iter().all(|text| text.parse::<f64>().is_ok());
    if !is_words
        || !is_apart
        || predicates.is_empty()
        || last.points < 0
        || has_numbers(&subjects) != has_numbers(&objects)
    {
        TripleShape::None
    } else if !subjects.is_disjoint(&objects) {
        TripleShape::Likely
    } else if predicates.len() * 4 <= outer
        || most(&predicates, titles::is_predicate)
        || are_alike_ids(&subjects, &objects)
    {
        TripleShape::Possible
    } else if !predicates.is_disjoint(&objects) || has_numbers(&objects) {
        TripleShape::None
    } else if ends_with_label([&subjects, &predicates, &objects]) {
        TripleShape::Unlikely
    } else {
        TripleShape::Possible
    }
}

/// The different values of one column.
type Distinct<'b> = HashSet<Cow<'b, str>>;

fn most(values: &Distinct<'_>, test: fn(&str) -> bool) -> bool {
    values.iter().filter(|value| test(value)).count() * 2 > values.len()
}

/// Whether two columns hold whole numbers of one size, and too long for ratings.
fn are_alike_ids(first: &Distinct<'_>, second: &Distinct<'_>) -> bool {
    let digits = |values: &Distinct<'_>| values.iter().map(|value| value.len()).max();
    let are_whole = first.iter().chain(second).all(|value| value.parse::<u64>().is_ok());
    are_whole && digits(first) == digits(second) && digits(first) > Some(2)
}

/// Whether three columns of words look like two ends and something that is said of their edge.
fn ends_with_label(columns: [&Distinct<'_>; 3]) -> bool {
    let [_, middle, last] = columns;
    let traits: [fn(&str) -> bool; 3] = [
        |text| text.starts_with(char::is_uppercase),
        |text| text.contains(char::is_numeric),
        |text| text.contains(' '),
    ];
    let spellings = columns.map(|values| traits.map(|has| most(values, has)));
    let is_middle_odd = spellings[0] == spellings[2] && spellings[0] != spellings[1];
    let is_last_odd = spellings[0] == spellings[1] && spellings[0] != spellings[2];
    // Names are capitalised or numbered, and predicates are not.
    let is_middle_named = spellings[1][0] || spellings[1][1];
    most(last, titles::is_edge_label)
        || (!is_middle_odd && last.len() < middle.len())
        || (is_last_odd && is_middle_named)
}

/// Two positions among the candidates, in the order of the columns.
pub(super) type Pair = [usize; 2];

/// The candidates of one file, and the pairs that may be chosen.
pub(super) struct Ranking<'a> {
    pub layout: &'a Layout,
    pub candidates: Vec<Candidate>,
    pub pairs: Vec<Pair>,
    pub has_header: bool,
}

impl Ranking<'_> {
    fn is_directed(&self, pair: Pair) -> bool {
        matches!(pair.map(|at| self.candidates[at].title.direction), [Some(a), Some(b)] if a != b)
    }

    /// Whether these are the first two columns, and have titles like `buyer` and `seller`, while no
    /// other has such a title or holds keys.
    fn are_only_nouns(&self, pair: Pair) -> bool {
        let suits = |(at, candidate): (usize, &Candidate)| match pair.contains(&at) {
            true => {
                candidate.has_node_noun() && !candidate.title.is_reference && candidate.points >= 0
            }
            false => !candidate.has_node_noun() && !candidate.values.are_keys(),
        };
        pair == [0, 1] && self.candidates.iter().enumerate().all(suits)
    }

    /// A pair as good as `best`, if that joins a column for which nothing speaks to a distant one.
    fn rival_of_guess(&self, best: Pair, eligible: &[Pair]) -> Option<Pair> {
        let is_guess =
            best[1] - best[0] > 1 && best.iter().any(|at| self.candidates[*at].points == 0);
        let is_equal = |pair: &Pair| *pair != best && self.points(*pair) == self.points(best);
        eligible.iter().copied().find(is_equal).filter(|_| is_guess)
    }

    pub fn points(&self, pair: Pair) -> i32 {
        let [first, second] = pair.map(|at| &self.candidates[at]);
        let [a, b] =
            [first, second].map(|candidate| self.layout.columns[candidate.column].name.as_str());
        // Titles like `start_pos` and `end_pos` have been denied their direction, and are no pair.
        let is_undirected = |name: &str| Title::parse(name).direction.is_none();
        let together = match (first.title.direction, second.title.direction) {
            // A file without a header is an edge list, whose ends come first.
            _ if !self.has_header && pair == self.pairs[0] => CLEAR_LEAD,
            _ if !self.has_header => 0,
            (Some(a), Some(b)) if a == b => -6,
            // `home` and `away` may be the scores of two teams that other columns name.
            _ if pair != self.pairs[0]
                && titles::names_contestant(a)
                && [first, second].iter().all(|candidate| candidate.values.are_small_numbers) =>
            {
                0
            }
            _ if (self.is_directed(pair) || (is_undirected(a) && is_undirected(b)))
                && titles::are_paired(a, b) =>
            {
                CLEAR_LEAD
            }
            _ if self.are_only_nouns(pair) => CLEAR_LEAD,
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
        let name = |at: usize| &self.layout.columns[self.candidates[at].column].name;
        let has_third_party =
            pair.into_iter().filter(is_new).any(|at| titles::names_third_party(name(at)));
        self.points(pair) >= self.points(best)
            && !has_third_party
            && newcomers.peek().is_some()
            && newcomers.all(|at| self.candidates[at].points > 0)
    }

    /// A pair whose columns share values, where those of `best` share none and nothing speaks for
    /// the column that would give way.
    pub fn rival_by_overlap(&self, best: Pair, batch: &Batch) -> Option<Pair> {
        let values =
            |pair: Pair| pair.map(|at| DistinctValues::of(batch, self.candidates[at].column));
        let [first, second] = values(best);
        let are_paired =
            self.points(best) > best.iter().map(|at| self.candidates[*at].points).sum();
        if !self.has_header || are_paired || first.has_any_of(&second) {
            return None;
        }
        let may_leave = |at: &usize| {
            let candidate = &self.candidates[*at];
            candidate.points <= 0 && !NounClass::of(&candidate.title.noun).is_entity()
        };
        let may_join = |at: &usize| {
            let candidate = &self.candidates[*at];
            let name = &self.layout.columns[candidate.column].name;
            candidate.may_replace_end(name) && !titles::describes_row(name)
        };
        self.pairs.iter().copied().find(|pair| {
            let leaving: Vec<_> = best.into_iter().filter(|at| !pair.contains(at)).collect();
            let is_eligible = pair.iter().all(|at| best.contains(at) || may_join(at));
            leaving.len() == 1 && leaving.iter().all(may_leave) && is_eligible && {
                let [first, second] = values(*pair);
                first.overlaps(&second)
            }
        })
    }

    /// Whether a file without a header may have the id of each row, and then the ends.
    fn may_start_with_row_id(&self) -> bool {
        let [first, second, third, ..] = &self.candidates[..] else { return false };
        !self.has_header
            && self.pairs[0] == [0, 1]
            && self.pairs.contains(&[1, 2])
            && first.values.is_counter
            && second.values.are_keys()
            && third.values.are_keys()
    }

    /// Whether only the custom of edge lists speaks for the first two columns.
    pub fn rests_on_custom(&self, shape: &TripleShape) -> bool {
        self.may_start_with_row_id() || (!self.has_header && *shape == TripleShape::Unlikely)
    }

    /// The winner, and any pair that is close to it.
    pub fn decide(&self, shape: &TripleShape) -> (Pair, Option<Pair>) {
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
        if best == leading && self.may_start_with_row_id() && !is_all_keys(&leading) {
            return ([1, 2], Some(leading));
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
        (best, if is_clear { self.rival_of_guess(best, &eligible) } else { Some(leading) })
    }
}
