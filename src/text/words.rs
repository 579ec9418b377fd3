//! Splits text into tokens.
//!
//! Words are those of Unicode's annex 29, split again at the punctuation within them. In a script
//! that is written without spaces, each character is a token, and so is each pair of neighbours.

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;
use unicode_segmentation::UnicodeSegmentation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    Word,
    /// One character of an unspaced script, with its marks.
    Character,
    /// Two such characters. It comes between the tokens of the two.
    Pair,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    /// Its bytes in the text.
    pub range: Range<usize>,
    pub kind: TokenKind,
}

/// Gives `visit` each token in order. An apostrophe between letters splits a word, unless
/// `keeps_apostrophes`.
pub(super) fn tokenize(text: &str, keeps_apostrophes: bool, visit: impl FnMut(Token)) {
    let mut splitter = Splitter { keeps_apostrophes, visit, last_character: None };
    for chunk in text.split_ascii_whitespace() {
        let start = chunk.as_ptr().addr() - text.as_ptr().addr();
        let letters = chunk.bytes().take_while(u8::is_ascii_alphanumeric).count();
        // Most chunks are one word, perhaps before a comma or a full stop.
        if letters > 0 && letters + 1 >= chunk.len() {
            splitter.word(start..start + letters);
        } else if chunk.is_ascii() {
            // In ASCII, every boundary of the annex is also one of `split`.
            splitter.split(start, chunk);
        } else {
            for (offset, word) in chunk.unicode_word_indices() {
                splitter.split(start + offset, word);
            }
        }
    }
}

struct Splitter<F> {
    keeps_apostrophes: bool,
    visit: F,
    last_character: Option<Range<usize>>,
}

impl<F: FnMut(Token)> Splitter<F> {
    /// Splits a piece that begins at byte `base` of the text.
    fn split(&mut self, base: usize, piece: &str) {
        let mut letters = piece.char_indices().peekable();
        while let Some((start, first)) = letters.next() {
            if !first.is_alphanumeric() {
                continue;
            }
            let is_character = is_unspaced(first);
            let mut previous = first;
            while let Some(&(at, letter)) = letters.peek() {
                let rest = &piece[at + letter.len_utf8()..];
                if is_attached(letter) {
                    letters.next();
                } else if !is_character && self.continues(previous, letter, rest) {
                    previous = letter;
                    letters.next();
                } else {
                    break;
                }
            }
            let end = letters.peek().map_or(piece.len(), |(at, _)| *at);
            if is_character {
                self.character(base + start..base + end);
            } else {
                self.word(base + start..base + end);
            }
        }
    }

    /// Whether `letter` belongs to the same word as `previous`.
    fn continues(&self, previous: char, letter: char, rest: &str) -> bool {
        let is_between = |test: fn(char) -> bool| test(previous) && rest.starts_with(test);
        match letter {
            '.' | ',' => is_between(|digit| digit.is_ascii_digit()),
            '\'' | '’' => {
                self.keeps_apostrophes && is_between(|it| it.is_alphabetic() && !is_unspaced(it))
            }
            _ => letter.is_alphanumeric() && !is_unspaced(letter),
        }
    }

    fn word(&mut self, range: Range<usize>) {
        (self.visit)(Token { range, kind: TokenKind::Word });
    }

    fn character(&mut self, range: Range<usize>) {
        if let Some(last) = self.last_character.replace(range.clone())
            && last.end == range.start
        {
            (self.visit)(Token { range: last.start..range.end, kind: TokenKind::Pair });
        }
        (self.visit)(Token { range, kind: TokenKind::Character });
    }
}

/// Whether the letter is part of the one before: a mark, or an invisible joiner.
fn is_attached(letter: char) -> bool {
    !letter.is_ascii()
        && (is_combining_mark(letter) || is_joiner(letter) || matches!(letter, 'ﾞ' | 'ﾟ'))
}

/// The soft hyphen and the joiners of no width.
pub(super) fn is_joiner(letter: char) -> bool {
    matches!(letter, '\u{ad}' | '\u{200c}' | '\u{200d}' | '\u{2060}')
}

pub(super) fn is_ideograph(letter: char) -> bool {
    matches!(
        letter,
        '\u{3005}'..='\u{3007}'
            | '\u{3400}'..='\u{4dbf}'
            | '\u{4e00}'..='\u{9fff}'
            | '\u{f900}'..='\u{faff}'
            | '\u{20000}'..='\u{3ffff}'
    )
}

/// Whether spaces do not mark the words of the letter's script. Korean counts, because its
/// particles are joined to their nouns.
fn is_unspaced(letter: char) -> bool {
    match letter {
        ..'\u{e00}' => false,
        // Thai and Lao, Myanmar, and Khmer.
        '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' => true,
        // Kana, Bopomofo, and half-width katakana.
        '\u{3040}'..='\u{312f}' | '\u{31f0}'..='\u{31ff}' | '\u{ff66}'..='\u{ff9f}' => true,
        // The syllables of Hangul.
        '\u{ac00}'..='\u{d7a3}' => true,
        _ => is_ideograph(letter),
    }
}
