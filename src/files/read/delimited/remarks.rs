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

pub(super) fn is_average(cell: &str) -> bool {
    is_among(AVERAGES, cell)
}

/// Whether a line starts with the word `subtotal`. It is quick enough for every row.
#[inline]
pub(super) fn starts_with_subtotal(line: &[u8]) -> bool {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    line.first_chunk::<8>().is_some_and(|start| start.eq_ignore_ascii_case(b"subtotal"))
}

/// Whether a cell is one of the phrases that programs write below a table, like `(2 rows)`.
pub(super) fn is_report_footer(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    let is_rule = cell.len() > 2 && cell.chars().all(|c| "-=_*+".contains(c));
    let words =
        cell.split_whitespace().map(|word| word.trim_matches(['(', ')', '*', '-', '.', ',']));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).take(5).collect();
    match words[..] {
        [count, "row" | "rows" | "row(s" | "records" | "record(s" | "results", ..] => {
            is_number(count)
        }
        ["page", number, "of" | "/", _] => is_number(number),
        ["end", "of", "report" | "file" | "list" | "data" | "export"] => true,
        [
            "exported" | "generated" | "printed" | "downloaded",
            "by" | "on" | "at" | "from" | "by:" | "on:" | "at:",
            ..,
        ] => true,
        ["report", "generated" | "created" | "run", ..] | ["last", "updated" | "updated:", ..] => {
            true
        }
        ["source:" | "sources:" | "note:" | "notes:" | "©", _, ..] => true,
        ["copyright", "©" | "c", ..] => true,
        _ => is_rule,
    }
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
