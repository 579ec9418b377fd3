//! The narrowest type that takes every value of a field.
//!
//! A type is kept only while import's own converter accepts each cell, so the two cannot disagree.

use crate::schema::model::{Int, Ty, Unit};
use crate::transfer::files::cell::{
    Cell, Converter, Doubt, INT64, Misfit, Question, means_null, number,
};
use crate::transfer::files::error::{Result, argument, quoted};
use crate::transfer::files::layout::Hint;
use crate::transfer::files::{json, names};
use crate::value::{Value, ValueKind};

/// Objects with more keys than this, or deeper than this, are kept as JSON text.
const MAX_MEMBERS: usize = 100;
const MAX_NESTING: usize = 8;

/// The plain types, best first. Bit `n` of a set stands for the `n`th.
static PLAIN: [(&str, Ty); 8] = [
    ("Bool", Ty::Bool),
    ("Int64", Ty::Int(INT64)),
    ("UInt64", Ty::Int(Int { signed: false, ..INT64 })),
    ("Float32", Ty::Float32),
    ("Float64", Ty::Float64),
    ("Int32 $G.date", Ty::Int(Int { bits: 32, unit: Unit::Date, signed: true })),
    ("Int64 $G.timestamp", Ty::Int(Int { unit: Unit::Timestamp, ..INT64 })),
    ("Data", Ty::Data),
];
const BOOL: u8 = 1;
const INT: u8 = 2;
const UINT: u8 = 4;
const FLOAT32: u8 = 8;
const FLOAT64: u8 = 16;
const DATE: u8 = 32;
const TIMESTAMP: u8 = 64;
const DATA: u8 = 128;

/// What people write for "no value", but which could also be text.
const MARKERS: [&str; 10] =
    ["NA", "N/A", "#N/A", "#DIV/0!", "#VALUE!", "None", "nil", "-", "--", "?"];

/// Reads the cells of one column.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub converter: Converter<'a>,
    /// Looks for the answer to a doubt, and says whether there is one.
    pub settle: &'a dyn Fn(Doubt) -> Result<bool>,
}

#[derive(Default)]
enum Seen {
    #[default]
    Nothing,
    /// The set of those that still fit.
    Plain(u8),
    /// With the number of items.
    List(Box<Guess>, u64),
    Struct(Members),
    Text,
}

#[derive(Default)]
pub(super) struct Guess {
    seen: Seen,
    /// The values that are not null.
    pub present: u64,
    /// Set where the header gives the type, so that `007` is a number and `1` is true.
    declared: Option<Hint>,
    /// Whether any value is more than a word like `Nan`, a name, or `NO`, a country.
    convincing: bool,
    /// Whether any number was written as a float, though it may be whole.
    pointed: bool,
    marker: Option<String>,
    has_backslash_n: bool,
    /// Why the values were left as text, if a flag could change that.
    doubt: Option<String>,
}

/// What a guess comes to.
pub(super) enum Verdict<'g> {
    Text,
    Data,
    /// With any annotation.
    Scalar(&'static str),
    List(Box<Verdict<'g>>),
    /// With the number of its values.
    Struct(&'g Members, u64),
}

pub(super) struct Member {
    pub name: String,
    pub title: String,
    pub guess: Guess,
}

/// The fields of a struct, in the order in which they were met.
#[derive(Default)]
pub(super) struct Members(pub Vec<Member>);

impl Members {
    /// The field that import will give each title. It adds those that are missing.
    pub fn bind(&mut self, titles: &[Option<&str>]) -> Vec<Option<usize>> {
        let known: Vec<_> = self.0.iter().map(|member| member.name.as_str()).collect();
        let mut found = names::match_fields(titles, &known);
        let new = titles.iter().enumerate().filter(|(at, _)| found[*at].is_none());
        let new: Vec<_> = new.filter_map(|(at, title)| Some((at, (*title)?))).collect();
        if new.is_empty() {
            return found;
        }
        let mut taken: foldhash::HashSet<_> = known.into_iter().map(names::fold).collect();
        let mut named = vec![None; new.len()];
        // A title that is a legal name keeps it.
        for exact in [true, false] {
            for ((_, title), name) in new.iter().zip(&mut named).filter(|(_, n)| n.is_none()) {
                let tries =
                    if exact { usize::from(names::field_name(title) == *title) } else { !0 };
                *name =
                    names::field_names(title).take(tries).find(|n| taken.insert(names::fold(n)));
            }
        }
        for ((at, title), name) in new.into_iter().zip(named.into_iter().flatten()) {
            found[at] = Some(self.0.len());
            self.0.push(Member { name, title: title.into(), guess: Guess::default() });
        }
        found
    }
}

fn hinted(kind: ValueKind) -> u8 {
    match kind {
        ValueKind::Bool => BOOL,
        ValueKind::Int => INT | UINT,
        ValueKind::Float => FLOAT64,
        ValueKind::Date => DATE | TIMESTAMP,
        ValueKind::Timestamp => TIMESTAMP,
        _ => 0,
    }
}

fn of_integer(number: i128) -> u8 {
    let when = |fits: bool, set: u8| if fits { set } else { 0 };
    when(i64::try_from(number).is_ok(), INT)
        | when(u64::try_from(number).is_ok(), UINT)
        | when(number.unsigned_abs() <= 1 << 53, FLOAT64)
}

/// The types that text looks like. `007`, `+44 20`, `12E4` and `Y` could convert, but are codes.
fn plausible(text: &str) -> u8 {
    let unsigned = text.trim_start_matches(['-', '\u{2212}']);
    let among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(unsigned));
    let padded = matches!(unsigned.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let code =
        padded || unsigned.starts_with(['+', '(']) || text.ends_with('-') || text.contains(' ');
    let code = code || text.parse::<std::net::Ipv4Addr>().is_ok();
    let bare_exponent = text.contains(['e', 'E']) && !unsigned.contains(['.', ',', '+', '-']);
    match () {
        () if among(&["true", "false", "yes", "no"]) => BOOL,
        () if among(&["nan", "inf", "infinity"]) => FLOAT64,
        () if number::readings(text) == [None, None] && text.contains(':') => TIMESTAMP,
        () if number::readings(text) == [None, None] => DATE | TIMESTAMP,
        () if code => 0,
        () if text.contains(['e', 'E']) => FLOAT64 * u8::from(!bare_exponent || text.contains('e')),
        () => unsigned
            .parse::<u128>()
            .map_or(INT | UINT | FLOAT64, |_| text.parse().map_or(INT, of_integer)),
    }
}

impl Guess {
    /// Takes note of the type that a title declares.
    pub fn declare(&mut self, hint: Hint) {
        if let Seen::Nothing = self.seen {
            let set = hinted(hint.kind);
            self.seen = if set == 0 || hint.list { Seen::Text } else { Seen::Plain(set) };
            (self.declared, self.convincing) = (Some(hint), true);
        }
    }

    /// Whether its values could still answer this question for other columns.
    pub fn may_answer(&self, question: Question) -> bool {
        let kinds = if question == Question::Decimal { INT | FLOAT64 } else { DATE | TIMESTAMP };
        matches!(self.seen, Seen::Nothing)
            || matches!(self.seen, Seen::Plain(set) if set & kinds != 0)
    }

    pub fn observe(&mut self, cell: Cell<'_>, probe: Probe<'_>, depth: usize) -> Result<()> {
        let text = cell.text().map(str::trim);
        if cell.present().is_none() || text.is_some_and(means_null) {
            self.has_backslash_n |= text == Some(r"\N");
            return Ok(());
        }
        self.present += 1;
        let possible = match self.seen {
            Seen::Text => return Ok(()),
            Seen::Nothing => !0,
            Seen::Plain(set) => set,
            Seen::List(..) | Seen::Struct(_) => 0,
        };
        let set = match (cell, text) {
            (_, Some(text)) if MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(text)) => {
                self.marker.get_or_insert_with(|| text.into());
                return Ok(());
            }
            (Cell::Text(_), Some(text)) if text.starts_with(['[', '{']) => {
                let value = json::parse_cell(text, probe.converter.dialect);
                return self.nested(&value.unwrap_or_default(), probe, depth);
            }
            (Cell::Text(_), Some(text)) => self.narrow(possible, text, probe)?,
            // A string in a typed format is text, unless the format has no other way to write it.
            (_, Some(text)) if text.contains(|c: char| c.is_ascii_digit()) => {
                self.narrow(possible & (DATE | TIMESTAMP), text, probe)?
            }
            (_, Some(text)) => self.narrow(possible & FLOAT64, text, probe)?,
            (Cell::Typed(value), _) => match value {
                Value::List(_) | Value::Map(_) => return self.nested(value, probe, depth),
                Value::Bool(_) => BOOL,
                Value::Int(number) => of_integer(*number),
                Value::Float(float) => {
                    self.pointed = true;
                    if float.fract() == 0.0 && float.abs() < 1e15 { INT | FLOAT64 } else { FLOAT64 }
                }
                Value::Float32(_) => FLOAT32 | FLOAT64,
                Value::Date(_) => DATE | TIMESTAMP,
                Value::Timestamp(_) => TIMESTAMP,
                Value::Bytes(_) => DATA,
                _ => 0,
            },
            _ => 0,
        };
        let doubtful = ["no", "nan", "inf", "infinity"];
        self.convincing |= text.is_none_or(|t| !doubtful.iter().any(|w| w.eq_ignore_ascii_case(t)));
        self.seen = if set & possible == 0 { Seen::Text } else { Seen::Plain(set & possible) };
        Ok(())
    }

    /// Those of the possible types that the text converts to.
    fn narrow(&mut self, possible: u8, text: &str, probe: Probe<'_>) -> Result<u8> {
        let converter = probe.converter;
        let likely = match text.parse::<i64>() {
            _ if self.declared.is_some() => !0,
            _ if converter.by_pattern(text).is_some() => DATE | TIMESTAMP,
            Ok(number) if text.len() == 1 || !text.starts_with(['0', '+', '-']) => {
                return Ok(possible & of_integer(number.into()));
            }
            _ => plausible(text),
        };
        let mut fitting = 0;
        for (at, (_, ty)) in
            PLAIN.iter().enumerate().filter(|(at, _)| possible & likely & 1 << at != 0)
        {
            let mut outcome = converter.convert(ty, Cell::Text(text));
            if let Err(Misfit::Unsure(Some(doubt), _)) = outcome
                && (probe.settle)(doubt)?
            {
                outcome = converter.convert(ty, Cell::Text(text));
            }
            match outcome {
                Ok(_) => fitting |= 1 << at,
                Err(Misfit::Unsure(_, problem)) => {
                    self.doubt = Some(problem);
                    return Ok(0);
                }
                Err(Misfit::Bad(_)) => {}
            }
        }
        let mark = if converter.habit.get(Question::Decimal) == Some(1) { ',' } else { '.' };
        self.pointed |= text.contains(mark);
        Ok(fitting)
    }

    fn nested(&mut self, value: &Value<'_>, probe: Probe<'_>, depth: usize) -> Result<()> {
        match (&self.seen, value) {
            _ if depth >= MAX_NESTING => self.seen = Seen::Text,
            (Seen::Nothing, Value::List(_)) => self.seen = Seen::List(Box::default(), 0),
            (Seen::Nothing, Value::Map(_)) => self.seen = Seen::Struct(Members::default()),
            _ => {}
        }
        match (&mut self.seen, value) {
            (Seen::List(element, count), Value::List(items)) => {
                *count += items.len() as u64;
                items
                    .iter()
                    .try_for_each(|item| element.observe(Cell::of(item), probe, depth + 1))?;
            }
            (Seen::Struct(members), Value::Map(entries)) if entries.len() <= MAX_MEMBERS => {
                let titles: Vec<_> = entries.iter().map(|(title, _)| Some(&**title)).collect();
                for (at, (_, value)) in members.bind(&titles).into_iter().flatten().zip(entries) {
                    members.0[at].guess.observe(Cell::of(value), probe, depth + 1)?;
                }
                if members.0.len() > MAX_MEMBERS {
                    self.seen = Seen::Text;
                }
            }
            _ => self.seen = Seen::Text,
        }
        Ok(())
    }

    pub fn verdict(&self) -> Verdict<'_> {
        let list = |item| Verdict::List(Box::new(item));
        let plain = |set: u8| match set {
            0 => Verdict::Text,
            DATA => Verdict::Data,
            _ => Verdict::Scalar(PLAIN[set.trailing_zeros() as usize].0),
        };
        match (&self.seen, self.declared) {
            (_, Some(Hint { kind, list: true })) => list(plain(hinted(kind))),
            _ if self.marker.is_some() => Verdict::Text,
            (Seen::Plain(set), _) if self.pointed && set & FLOAT64 != 0 => plain(FLOAT64),
            (Seen::Plain(set), _) if self.convincing => plain(*set),
            (Seen::List(element, count), _) => match element.verdict() {
                Verdict::Scalar(_) | Verdict::Struct(..) if element.present < *count => {
                    Verdict::Text
                }
                item => list(item),
            },
            (Seen::Struct(members), _) if !members.0.is_empty() => {
                Verdict::Struct(members, self.present)
            }
            _ => Verdict::Text,
        }
    }

    /// Its type as a key. Spreadsheets and data frames write the id 7 as `7.0`.
    pub fn verdict_as_key(&self) -> Verdict<'_> {
        match (self.verdict(), &self.seen) {
            (Verdict::Scalar(_), Seen::Plain(set)) if set & INT != 0 => Verdict::Scalar("Int64"),
            (plain @ (Verdict::Data | Verdict::Scalar("UInt64")), _) => plain,
            _ => Verdict::Text,
        }
    }

    /// What the user could do to get a better type than text.
    pub fn advice(&self) -> Option<String> {
        match (&self.seen, &self.marker, self.verdict()) {
            (Seen::Plain(_), Some(marker), _) if self.convincing => Some(format!(
                "it is Text because of {}; if that means \"no value\", pass --null {}",
                quoted(marker),
                argument(marker)
            )),
            (.., Verdict::Text) if self.doubt.is_some() => {
                self.doubt.as_ref().map(|doubt| format!("it is Text because {doubt}"))
            }
            (.., Verdict::Text) if self.has_backslash_n => {
                Some(r#"\N is kept as text; if it means "no value", pass --null '\N'"#.into())
            }
            _ => None,
        }
    }
}
