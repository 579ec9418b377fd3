//! What the wording of a row's first cell suggests: a remark or a total, rather than a key.

use super::sample::is_number;

const TOTALS: &str = "total|totals|grand total|subtotal|sum|gesamt|insgesamt|summe|gesamtsumme|\
    gesamtergebnis|total général|total general|total geral|totale|totaal|totalt|i alt|yhteensä|razem|\
    celkem|toplam|итого|всего|合计|总计|合計|總計|総計|합계";

const AVERAGES: &str = "average|avg|mean|durchschnitt|mittelwert|moyenne|promedio";

/// Words that make up a footer, but that could be keys too.
const NOTICES: &str = "confidential|end|eof|notes|footnotes|disclaimer|draft|internal use only";

fn is_among(list: &str, cell: &str) -> bool {
    cell.len() < 32 && {
        let cell = cell.trim_end_matches(':').to_lowercase();
        list.split('|').any(|word| word == cell)
    }
}

pub(super) fn is_total(cell: &str) -> bool {
    is_among(TOTALS, cell)
}

/// Whether a cell may label a total, as `Total sales` does, or be a name like `Total Recall`.
pub(super) fn mentions_total(cell: &str) -> bool {
    is_total(cell) || cell.split_whitespace().any(is_total)
}

/// Whether the label of a total could be a row's name too, unlike `Grand total` or `Total:`.
pub(super) fn may_be_name(label: &str) -> bool {
    is_among("total|sum", label) && !label.ends_with(':')
}

pub(super) fn is_average(cell: &str) -> bool {
    is_among(AVERAGES, cell)
}

pub(super) fn is_subtotal(cell: &str) -> bool {
    cell.trim_end_matches(':').eq_ignore_ascii_case("subtotal")
}

/// Whether a cell starts as `total` or `subtotal` does. It is quick enough for every row.
#[inline]
pub(super) fn starts_like_total(cell: &[u8]) -> bool {
    cell.first_chunk::<4>()
        .is_some_and(|start| matches!(&start.map(|byte| byte | 0x20), b"tota" | b"subt"))
}

/// How surely a cell is a phrase from below a report.
#[derive(PartialEq)]
enum Phrase {
    None,
    /// A title could be worded so too, like `Printed on Demand`.
    Likely,
    Certain,
}

fn phrase(written: &str) -> Phrase {
    let cell = written.to_lowercase();
    let words =
        cell.split_whitespace().map(|word| word.trim_matches(['(', ')', '*', '-', '.', ',']));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).take(5).collect();
    let is_title_case = !written
        .split_whitespace()
        .any(|word| word.starts_with(char::is_lowercase) && word.chars().count() > 3);
    let certain_if = |holds: bool| if holds { Phrase::Certain } else { Phrase::Likely };
    let has_stamp = cell.contains(char::is_numeric);
    match words[..] {
        [count, "row" | "rows" | "row(s" | "records" | "record(s" | "results", ..]
            if is_number(count) =>
        {
            certain_if(!is_title_case || cell.starts_with('('))
        }
        ["page", number, "of" | "/", _] if is_number(number) => Phrase::Certain,
        ["end", "of", "report" | "file" | "list" | "data" | "export"] => Phrase::Certain,
        [
            "exported" | "generated" | "printed" | "downloaded",
            "by" | "on" | "at" | "from" | "by:" | "on:" | "at:",
            ..,
        ]
        | ["report", "generated" | "created" | "run", ..]
        | ["last", "updated" | "updated:", ..]
        | ["copyright", "©" | "c", ..]
        | ["©", _, ..] => certain_if(has_stamp),
        ["source:" | "sources:", _, ..] => Phrase::Likely,
        ["note:" | "notes:", _, ..] if !is_title_case => Phrase::Likely,
        _ if cell.len() > 2 && cell.chars().all(|c| "-=_*+".contains(c)) => Phrase::Certain,
        _ => Phrase::None,
    }
}

/// Whether a cell is one of the phrases that stand below a table, like `Source: payroll`.
pub(super) fn is_report_footer(cell: &str) -> bool {
    phrase(cell) != Phrase::None
}

/// Whether it is one that only programs write, like `(2 rows)`.
pub(super) fn is_machine_footer(cell: &str) -> bool {
    phrase(cell) == Phrase::Certain
}

/// Whether a cell has the marks of a whole sentence, a footnote or a label.
pub(super) fn is_punctuated(cell: &str) -> bool {
    let last_word = cell.rsplit(' ').next().unwrap_or_default();
    // A short word before a full stop may be an abbreviation, like `Inc.`.
    let ends_sentence = last_word.ends_with('.')
        && last_word.len() > 4
        && last_word.starts_with(char::is_lowercase);
    ends_sentence || cell.ends_with([':', '。']) || cell.starts_with(['*', '†', '※'])
}

/// Whether a cell reads as a sentence, a footnote or a label, in any language. A name like
/// `Maria de la Cruz` does not.
pub(super) fn is_prose(cell: &str) -> bool {
    let words: Vec<_> = cell.split_whitespace().collect();
    let is_small = |word: &&&str| word.starts_with(char::is_lowercase);
    let has_long_word = words.iter().filter(is_small).any(|word| word.chars().count() > 3);
    let ends_small = words.last().is_some_and(|last| is_small(&last));
    let is_sentence =
        words.len() > 2 && !cell.starts_with(char::is_lowercase) && (has_long_word || ends_small);
    is_sentence
        || cell.starts_with(['*', '†', '※', '(', '©'])
        || cell.ends_with([':', '。'])
        || cell.contains(": ")
        || cell.contains('：')
        || is_among(NOTICES, cell)
}
