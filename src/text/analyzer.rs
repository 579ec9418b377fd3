//! Turns tokens into the terms of an index, by folding and stemming them.

use rust_stemmers::{Algorithm, Stemmer};
use smallvec::{SmallVec, smallvec};
use unicode_normalization::UnicodeNormalization;

use super::words::{self, Token};
use crate::schema::model::Language;

/// Rises whenever some text would give other terms than before. Each index stores it.
pub(super) const VERSION: u64 = 1;
/// A longer term is cut to this many bytes.
pub(super) const MAX_TERM_BYTES: usize = 128;

/// The one or two terms of a token.
pub(super) type Terms = SmallVec<[String; 2]>;

pub(super) struct Analyzer {
    stemmer: Option<Stemmer>,
    is_english: bool,
}

impl Analyzer {
    pub fn new(language: Option<Language>) -> Self {
        let stemmer = language.map(|language| Stemmer::create(algorithm(language)));
        Self { stemmer, is_english: language == Some(Language::English) }
    }

    /// The English stemmer knows possessives. Elsewhere an apostrophe ends an article or a stem.
    pub fn tokenize(&self, text: &str, visit: impl FnMut(Token)) {
        words::tokenize(text, self.is_english, visit);
    }

    /// The first term is the stem of the folded token, so accents never keep two words apart. But
    /// most stemmers need the accents to know a suffix. Where they then give another stem, that is
    /// folded and becomes a second term.
    pub fn terms(&self, token: &str) -> Terms {
        let lower = lowercase(token);
        if lower.is_ascii() {
            return smallvec![cut(self.stem(&lower))];
        }
        let folded = without_accents(&lower);
        let mut terms: Terms = smallvec![cut(self.stem(&folded))];
        if folded != lower && self.stemmer.is_some() && !self.is_english {
            let second = cut(without_accents(&self.stem(&lower)));
            if second != terms[0] {
                terms.push(second);
            }
        }
        terms
    }

    fn stem(&self, word: &str) -> String {
        let stem = self.stemmer.as_ref().map(|stemmer| stemmer.stem(word));
        stem.filter(|stem| !stem.is_empty()).map_or_else(|| word.to_owned(), Into::into)
    }
}

/// A token without case or accents, and not stemmed.
pub(super) fn fold(token: &str) -> String {
    cut(without_accents(&lowercase(token)))
}

/// Also replaces compatibility forms, such as ligatures and full-width letters.
fn lowercase(token: &str) -> String {
    // The rest of a huge token could only be cut from its term.
    let token = head(token, 8 * MAX_TERM_BYTES);
    if token.is_ascii() {
        return token.to_ascii_lowercase();
    }
    let letters = token.nfkc().filter(|letter| !words::is_joiner(*letter));
    letters
        .map(|letter| if letter == '’' { '\'' } else { letter })
        .collect::<String>()
        .to_lowercase()
}

/// Returns the word as it is if it has nothing but accents.
fn without_accents(word: &str) -> String {
    if word.is_ascii() {
        return word.to_owned();
    }
    let mut plain = String::with_capacity(word.len());
    for letter in word.nfd() {
        match letter {
            // The Cyrillic й, ў and ї are letters of their own.
            '\u{306}' if plain.ends_with(['и', 'у']) => plain.push(letter),
            '\u{308}' if plain.ends_with('і') => plain.push(letter),
            _ if is_accent(letter) => {}
            'ß' => plain.push_str("ss"),
            'æ' => plain.push_str("ae"),
            'œ' => plain.push_str("oe"),
            'þ' => plain.push_str("th"),
            'đ' | 'ð' => plain.push('d'),
            'ħ' => plain.push('h'),
            'ı' => plain.push('i'),
            'ł' => plain.push('l'),
            'ø' => plain.push('o'),
            'ς' => plain.push('σ'),
            _ => plain.push(letter),
        }
    }
    if plain.is_empty() { word.to_owned() } else { plain.nfc().collect() }
}

/// Whether writers often leave the mark out. The vowel signs of Indic scripts and the voicing marks
/// of kana are not accents.
fn is_accent(mark: char) -> bool {
    match mark {
        '\u{300}'..='\u{36f}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}' => true,
        // Hebrew points, and Arabic vowels with the stroke that stretches a word.
        '\u{591}'..='\u{5c7}' | '\u{640}' | '\u{64b}'..='\u{65f}' | '\u{670}' => true,
        // Variation selectors.
        '\u{fe00}'..='\u{fe0f}' | '\u{e0100}'..='\u{e01ef}' => true,
        _ => false,
    }
}

fn cut(mut term: String) -> String {
    term.truncate(head(&term, MAX_TERM_BYTES).len());
    term
}

/// As many whole characters as fit in `bytes`.
fn head(text: &str, bytes: usize) -> &str {
    (0..=bytes.min(text.len())).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}

fn algorithm(language: Language) -> Algorithm {
    match language {
        Language::Arabic => Algorithm::Arabic,
        Language::Danish => Algorithm::Danish,
        Language::Dutch => Algorithm::Dutch,
        Language::English => Algorithm::English,
        Language::Finnish => Algorithm::Finnish,
        Language::French => Algorithm::French,
        Language::German => Algorithm::German,
        Language::Greek => Algorithm::Greek,
        Language::Hungarian => Algorithm::Hungarian,
        Language::Italian => Algorithm::Italian,
        Language::Norwegian => Algorithm::Norwegian,
        Language::Portuguese => Algorithm::Portuguese,
        Language::Romanian => Algorithm::Romanian,
        Language::Russian => Algorithm::Russian,
        Language::Spanish => Algorithm::Spanish,
        Language::Swedish => Algorithm::Swedish,
        Language::Tamil => Algorithm::Tamil,
        Language::Turkish => Algorithm::Turkish,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn terms(language: Option<Language>, text: &str) -> String {
        let analyzer = Analyzer::new(language);
        let mut all = Vec::new();
        analyzer.tokenize(text, |token| all.push(analyzer.terms(&text[token.range]).join("/")));
        all.join(" ")
    }

    #[test]
    fn words_are_split_and_folded() {
        let cases = [
            ("Hello, WORLD! e-mail foo_bar a.b", "hello world e mail foo bar a b"),
            ("pi is 3.14, or 1,000. é3.14", "pi is 3.14 or 1,000 e3.14"),
            ("l'eau l’Été", "l eau l ete"),
            ("Cafe\u{301} CAFÉ Straße Łódź ﬁn ＡＢＣ", "cafe cafe strasse lodz fin abc"),
            ("İstanbul ΟΔΌΣ ёж мой co\u{ad}op", "istanbul οδοσ еж мой coop"),
            ("平安银行A股", "平 平安 安 安银 银 银行 行 a 股"),
            ("ｶﾞス。猫", "ガ ガス ス 猫"),
            ("हिन्दी كَتَبَ", "हिन्दी كتب"),
            ("... 🙂 \0", ""),
        ];
        for (text, expected) in cases {
            assert_eq!(terms(None, text), expected);
        }
    }

    #[test]
    fn words_are_stemmed_with_and_without_their_accents() {
        assert_eq!(terms(Some(Language::English), "Ann’s running cafés"), "ann run cafe");
        assert_eq!(terms(Some(Language::German), "Häuser Haus"), "haus haus");
        assert_eq!(
            terms(Some(Language::Spanish), "información informacion informaciones"),
            "informacion/inform informacion inform"
        );
    }

    #[test]
    fn any_word_gives_short_terms_in_every_language() {
        let alphabets = [
            "aeiouysnlrtdgkm'éäöüçãõşğıâîţ",
            "αβγεηιοσςτυωάέήίόύμνκρλθπδζ",
            "аеиоуыяюйьнстлвшщмхё",
            "الوينتهمكبفسةأإآىءؤئَّـ",
            "கஙசஞடணதநபமயரலவழளறனஅஇஉஎாிீுூெேைொோ்",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for language in Language::ALL {
            let analyzer = Analyzer::new(Some(language));
            for round in 0..4000 {
                let mut letters: Vec<_> = alphabets[round % alphabets.len()].chars().collect();
                letters.extend(['a', '𐐨'].into_iter().filter(|_| round % 7 == 0));
                let length = if round % 500 == 0 { 2000 } else { random.usize(1..10) };
                let word: String = (0..length).filter_map(|_| random.choice(&letters)).collect();
                for term in analyzer.terms(&word) {
                    assert!((1..=MAX_TERM_BYTES).contains(&term.len()), "{language:?} {word}");
                }
            }
        }
    }
}
