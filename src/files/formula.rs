//! Writes the cells of CSV so that a spreadsheet takes none for a formula, and undoes that.

/// Whether a spreadsheet might run the text, or it looks like text that has been guarded.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// The text of a quoted cell, without the apostrophe that [`write_cell`] may have put before it.
#[inline]
pub(super) fn unguard(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(text)
}

/// Appends text as a cell, in quotes wherever a reader could take it for anything else.
pub(super) fn write_cell(text: &str, out: &mut String) {
    let bare = !text.is_empty()
        && !text.starts_with([' ', '#'])
        && !text.ends_with(' ')
        && !text.contains([',', ';', '|', '\t', '"', '\n', '\r']);
    if bare && !needs_guard(text) {
        return out.push_str(text);
    }
    write_quoted(text, out);
}

/// Appends text as a cell in quotes.
pub(super) fn write_quoted(text: &str, out: &mut String) {
    let guard = if needs_guard(text) { "'" } else { "" };
    out.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
}
