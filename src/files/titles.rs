//! What the words in a column's title suggest, in English.
//!
//! A title is only ever evidence, to be weighed with the column's values.

use super::names::{fold, singular};

/// Words for the source and the target of an edge, which show its direction.
const DIRECTIONS: [&str; 2] = [
    "from src source start origin orig sender follower subject subj citing caller payer",
    "to dst dest destination target tgt end sink recipient receiver followee followed object obj \
     cited callee payee",
];

/// Titles that stand as a pair for the two ends, in this order, and mean little alone.
const PAIRS: [[&str; 2]; 18] = [
    ["u", "v"],
    ["i", "j"],
    ["s", "o"],
    ["h", "t"],
    ["head", "tail"],
    ["left", "right"],
    ["row", "col"],
    ["winner", "loser"],
    ["home", "away"],
    ["von", "nach"],
    ["von", "zu"],
    ["de", "vers"],
    ["de", "para"],
    ["desde", "hasta"],
    ["van", "naar"],
    ["fra", "til"],
    ["från", "till"],
    ["od", "do"],
];

/// Words that end the title of a column of keys.
const KEY_WORDS: &str = "id ids key code no nr num number uid uuid guid fk pk idx ref sku isbn";

/// Titles of a row's own number or id.
const ROW_IDS: &str = "id key code no nr num number uid index idx row rowid rownum uuid eid edge edgeid linkid relid relationshipid unnamed0";

/// Words for the part that a node plays in an edge, which say nothing of its type.
const ROLES: &str = "node vertex entity element column friend contact neighbor neighbour peer \
    partner parent child ancestor descendant manager boss supervisor superior mentor mentee report \
    reports spouse father mother sibling following follows leader other related similar next prev \
    previous predecessor successor ref reference referenced referrer referee reply dependency \
    dependent depends prerequisite prereq sequel original duplicate winner loser home away first \
    second left right head tail trustor trustee sub super upstream downstream";

/// Those parts, and the names of such files, that only people have.
const SOCIAL: &str = "follower followee followed following follows follow friend friendship knows \
    contact manager boss supervisor mentor mentee spouse father mother sender recipient trustor \
    trustee blocked blocker";

/// Those parts that a node has toward another of its own type.
const KINDRED: &str = "parent child ancestor descendant sibling neighbor neighbour other related \
    similar next prev previous predecessor successor sequel prequel original duplicate \
    prerequisite prereq dependency";

/// Words for any person, so that a type of this name may hold each kind below.
const ANY_PERSON: &str = "user person people member account employee staff profile individual";

const PERSONS: &str = "customer client buyer seller shopper student teacher instructor professor \
    author writer reviewer actor director artist player coach patient doctor driver rider \
    passenger voter candidate owner guest host visitor reader listener viewer subscriber donor \
    investor agent developer contributor researcher";

const THINGS: &str = "item movie film book product song track album playlist game app article paper post \
    page comment video photo tag genre category topic course class school university company \
    business organization organisation department team club group project skill job order store \
    shop restaurant hotel supplier vendor brand city country place location airport airline \
    station event venue forum repo repository gene protein drug disease recipe ingredient \
    document word anime";

/// Words for what is measured or said of an edge.
const ATTRIBUTES: &str = "weight w wt rating score stars count cnt n amount qty quantity value val \
    price cost total distance dist length km miles duration minutes hours time timestamp ts date \
    datetime year month day since until created updated at rank sign strength frequency freq \
    probability prob confidence capacity share percent type kind label predicate pred relation \
    relationship rel interaction role status note notes description text color colour";

/// Titles of the column that says what kind of edge a row is.
const EDGE_KINDS: &str = "predicate relation interaction";

/// Words that stand between a subject and an object.
const PREDICATES: &str = "is isa has in of on at to by near likes knows loves hates follows owns \
    lives works wrote binds activates inhibits regulates contains causes treats cites eats uses";

/// Things that people rate, buy or play, and that seldom have weighted links to each other.
const RATED: &str = "item movie film book product song track album game app anime recipe \
    restaurant hotel business video show joke beer wine";

/// Names of files that say what someone made of a thing.
const RATINGS: &str = "rating rated rate review reviewed purchase purchased bought order rental";

/// Names of files that say so if the nodes are things, though people also do this to each other.
const REACTIONS: &str = "like liked view viewed watch watched play played listen click vote \
    favorite favourite bookmark checkin visit score user customer";

/// Names of files that link nodes of one type.
const LIKENESS: &str =
    "similar similarity related sequel prequel remake copurchase co also together distance";

/// Words that end the title of a column of codes or of lists, which only look like numbers.
const CODES: &str = "version ver release revision build section chapter clause verse code codes sku \
    zip zipcode postcode phone telephone isbn icd ids list id key no ref firmware model month period \
    country language locale";

/// Words after which the last word of a title does not say what the column holds.
const PHRASE_WORDS: &str = "per this each in for is has needs";

/// Other words that are common in headers, and rare as values.
const COMMON: &str = "name title email age address zip state region town lat lon lng latitude \
    longitude url phone gender sex size level x y z nombre nom nome naam firstname lastname \
    surname fullname username";

fn is_among(list: &str, word: &str) -> bool {
    list.contains(word) && list.split_whitespace().any(|known| known == word)
}

/// A title's words in lower case. They end at punctuation, before a capital and around digits.
fn words(title: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut previous = ' ';
    for c in title.chars().take(200) {
        let starts_word = !previous.is_alphanumeric()
            || (c.is_uppercase() && previous.is_lowercase())
            || c.is_numeric() != previous.is_numeric();
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if !starts_word => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        previous = c;
    }
    // A title like `userid` has no sign of where its words part.
    if let Some(last) = words.last_mut()
        && let Some(stem) = last.strip_suffix("id").filter(|stem| is_known_word(stem))
    {
        *last = stem.into();
        words.push("id".into());
    }
    words
}

fn is_known_word(word: &str) -> bool {
    let lists = [ROLES, ANY_PERSON, PERSONS, THINGS, ATTRIBUTES, COMMON, KEY_WORDS, ROW_IDS];
    lists.iter().chain(&DIRECTIONS).any(|list| is_among(list, word))
}

/// Whether a cell reads as the title of a column rather than as a value.
pub(super) fn is_usual(cell: &str) -> bool {
    if !cell.contains(char::is_alphabetic) {
        return false;
    }
    let words = words(cell);
    let is_known = |word: &String| word.len() > 1 && is_known_word(&singular(word));
    match &words[..] {
        [word] => is_known(word),
        [.., last] if words.len() <= 4 && !cell.contains(['@', '/', '.']) => {
            ["id", "name", "key", "code", "date", "type"].contains(&last.as_str())
                || words.iter().all(is_known)
        }
        _ => false,
    }
}

/// Whether two titles stand for the two ends, as `node1` and `node2` or `u` and `v` do.
pub(super) fn are_paired(first: &str, second: &str) -> bool {
    let first = words(first);
    let second = words(second);
    if first.len() != second.len() {
        return false;
    }
    let mut differences = first.iter().zip(&second).filter(|(a, b)| a != b);
    let (Some((a, b)), None) = (differences.next(), differences.next()) else { return false };
    let pair = [a.as_str(), b.as_str()];
    // The subject of a message is no partner for its recipient.
    let are_opposites = |from: &str, to: &str| {
        is_among(DIRECTIONS[0], from)
            && is_among(DIRECTIONS[1], to)
            && from.starts_with("subj") == to.starts_with("obj")
    };
    PAIRS.contains(&pair)
        || (first.len() > 1 && [["1", "2"], ["0", "1"], ["a", "b"]].contains(&pair))
        || are_opposites(a, b)
        || are_opposites(b, a)
}

pub(super) fn names_codes(title: &str) -> bool {
    let mut words = words(title);
    // In `version_number` the word before the last one tells.
    words.pop_if(|last| ["number", "num", "nr"].contains(&last.as_str()));
    // `rent_per_month` is an amount, and `has_key` is a truth value.
    let is_phrase = words.iter().rev().skip(1).any(|word| is_among(PHRASE_WORDS, word));
    !is_phrase && words.last().is_some_and(|last| is_among(CODES, last))
}

/// Whether a title that is usual for an end is as usual for where a row came from, or for what a
/// model is to predict.
pub(super) fn has_second_meaning(title: &str) -> bool {
    is_among("source src sourceid origin target", &fold(title))
}

/// Whether a title is that of one side in a contest, and so perhaps of that side's score.
pub(super) fn names_contestant(title: &str) -> bool {
    words(title).iter().any(|word| is_among("home away winner loser", word))
}

/// Whether a title names a node that takes part in an edge without being an end, like `approved_by`.
pub(super) fn names_third_party(title: &str) -> bool {
    words(title).last().is_some_and(|last| is_among("by via through", last))
}

/// Whether a title is that of a row's own name, or of something about an end, like `source_name`.
pub(super) fn describes_row(title: &str) -> bool {
    let words = words(title);
    let is_about_end =
        words.len() > 1 && words.iter().any(|word| is_among("source src target", word));
    is_about_end || is_among("name title", &words.concat())
}

/// Whether a cell is a title for the kind of a row, and very seldom a value.
pub(super) fn names_category(cell: &str) -> bool {
    names_edge_kind(cell) || is_among("kind type label relationship", &fold(cell))
}

pub(super) fn names_edge_kind(title: &str) -> bool {
    is_among(EDGE_KINDS, &fold(title))
}

/// Whether a value reads as a predicate, like `likes`, `part_of` or `bornIn`.
pub(super) fn is_predicate(value: &str) -> bool {
    words(value).iter().any(|word| is_among(PREDICATES, word))
}

/// Whether a value reads as the label of an edge, like `friend` or `likes`.
pub(super) fn is_edge_label(value: &str) -> bool {
    is_predicate(value) || mentions(value, ROLES)
}

fn mentions(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| is_among(list, word) || is_among(list, &singular(word)))
}

pub(super) fn names_social_tie(name: &str) -> bool {
    mentions(name, SOCIAL)
}

pub(super) fn names_kindred(title: &str) -> bool {
    mentions(title, KINDRED)
}

pub(super) fn names_rated_thing(type_name: &str) -> bool {
    mentions(type_name, RATED)
}

pub(super) fn names_ratings(file_name: &str) -> bool {
    mentions(file_name, RATINGS)
}

pub(super) fn names_reactions(file_name: &str) -> bool {
    mentions(file_name, REACTIONS)
}

pub(super) fn names_likeness(file_name: &str) -> bool {
    mentions(file_name, LIKENESS)
}

/// What sort of node a noun stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NounClass {
    /// A part in an edge, such as `parent`, or no noun at all.
    Role,
    AnyPerson,
    Person,
    Thing,
    Unknown,
}

impl NounClass {
    pub fn of(noun: &str) -> Self {
        let words = words(noun);
        // The last word that is known says what the whole is, as in `home team`.
        let classes = [
            (ANY_PERSON, Self::AnyPerson),
            (PERSONS, Self::Person),
            (THINGS, Self::Thing),
            (ROLES, Self::Role),
        ];
        let class_of = |word: &String| {
            classes.iter().find(|(list, _)| is_among(list, word) || is_among(list, &singular(word)))
        };
        match words.iter().rev().find_map(class_of) {
            Some((_, class)) => *class,
            None if words.iter().all(|word| word.len() == 1) => Self::Role,
            // A participle, as in `blocked_id`, says what was done to a node.
            None if noun.len() > 4 && noun.ends_with("ed") && !noun.ends_with("eed") => Self::Role,
            None => Self::Unknown,
        }
    }

    pub fn is_person(self) -> bool {
        matches!(self, Self::AnyPerson | Self::Person)
    }

    /// Whether the noun is known to stand for a sort of node.
    pub fn is_entity(self) -> bool {
        self.is_person() || self == Self::Thing
    }
}

/// The parts of a title in a file of edges.
#[derive(Clone, Debug, Default)]
pub(super) struct Title {
    /// What is left without the words for direction, number and key: the `user` of `from_user_id`.
    pub noun: String,
    /// The end that it names: the source (0) or the target (1).
    pub direction: Option<usize>,
    /// Whether the word for that end comes first and is seldom used for anything else, as in
    /// `src_ip`, and unlike `valid_from` or `start_pos`. So it is beside `name`, as in `nameDest`.
    pub is_direction_plain: bool,
    /// Whether it says that its column holds keys, as `movieId` does.
    pub is_reference: bool,
    /// Whether it says that its column holds the row's own id.
    pub is_row_id: bool,
    /// Whether it names a measure, a time or a kind.
    pub is_attribute: bool,
}

impl Title {
    pub fn parse(title: &str) -> Self {
        let mut words = words(title);
        let is_row_id = is_among(ROW_IDS, &words.concat());
        let is_attribute = words.last().is_some_and(|last| is_among(ATTRIBUTES, last));
        let direction_of = |word: &String| DIRECTIONS.iter().position(|list| is_among(list, word));
        let direction = words.iter().find_map(direction_of);
        let starts_with_direction = words.first().is_some_and(|first| {
            direction_of(first).is_some() && !["start", "end"].contains(&&**first)
        });
        let has_several = words.len() > 1;
        let is_counter =
            |word: &str| word.parse::<u64>().is_ok() || (has_several && ["a", "b"].contains(&word));
        words.retain(|word| direction_of(word).is_none() && !is_counter(word));
        let is_reference = words.pop_if(|last| is_among(KEY_WORDS, last)).is_some()
            || (words.len() > 1 && words[0] == "id" && words.remove(0) == "id");
        let is_only_name = words.pop_if(|last| last == "name").is_some() && words.is_empty();
        // A role beside another noun adds nothing to the type: `parent_category` is a category.
        if words.iter().any(|word| !is_among(ROLES, word)) {
            words.retain(|word| !is_among(ROLES, word));
        }
        Self {
            noun: words.join(" "),
            direction,
            is_direction_plain: starts_with_direction || is_only_name,
            is_reference: is_reference && !is_row_id,
            is_row_id,
            is_attribute,
        }
    }
}
