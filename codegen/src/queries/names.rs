//! The Rust names of a query's function, row struct, parameters and fields.

use crate::identifiers::{is_identifier_character, is_keyword};

/// `firstName`, `FIRST_NAME` and `first name` become `first_name`. It is empty if there is no word.
pub(super) fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    let mut previous = ' ';
    for character in name.chars() {
        if is_identifier_character(character) {
            let follows_lowercase = previous.is_lowercase() || previous.is_ascii_digit();
            let starts_word = !is_identifier_character(previous)
                || (character.is_uppercase() && follows_lowercase);
            if starts_word && !snake.is_empty() {
                snake.push('_');
            }
            snake.extend(character.to_lowercase());
        }
        previous = character;
    }
    if snake.starts_with(|first: char| first.is_ascii_digit()) {
        snake.insert(0, '_');
    }
    if snake == "_" { String::new() } else { snake }
}

/// `top_routes` has rows of the type `TopRoutesRow`.
pub(super) fn row_struct(function: &str) -> String {
    let mut name: String = function.split('_').map(capitalized).collect();
    if name.starts_with(|first: char| first.is_ascii_digit()) {
        name.insert(0, '_');
    }
    name + "Row"
}

fn capitalized(word: &str) -> String {
    let mut characters = word.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

/// A keyword becomes a raw identifier, or gets a `_` if it cannot be one.
pub(super) fn escaped(name: &str) -> String {
    match name {
        "crate" | "self" | "super" => format!("{name}_"),
        _ if is_keyword(name) => format!("r#{name}"),
        _ => name.into(),
    }
}

/// The field of each column. `a.city` gives `city`, or `a_city` if another column would too.
pub(super) fn fields(columns: &[&str]) -> Vec<String> {
    let short: Vec<_> = columns.iter().map(|column| snake_case(without_variable(column))).collect();
    let field = |(column, name): (&&str, &String)| {
        let is_shared = short.iter().filter(|other| *other == name).count() > 1;
        escaped(&if is_shared { snake_case(column) } else { name.clone() })
    };
    columns.iter().zip(&short).map(field).collect()
}

fn without_variable(column: &str) -> &str {
    let is_word = |word: &str| {
        word.starts_with(char::is_alphabetic) && word.chars().all(is_identifier_character)
    };
    match column.split_once('.') {
        Some((variable, property)) if is_word(variable) && is_word(property) => property,
        _ => column,
    }
}

/// The argument for each parameter. Callers never spell these, so a clash just adds a `_`.
pub(super) fn arguments<'n>(parameters: impl Iterator<Item = &'n str>) -> Vec<String> {
    let mut arguments: Vec<String> = Vec::new();
    for parameter in parameters {
        let mut name = snake_case(parameter);
        if name.is_empty() {
            name.push_str("value");
        }
        while name == "txn" || name == "options" || arguments.contains(&escaped(&name)) {
            name.push('_');
        }
        arguments.push(escaped(&name));
    }
    arguments
}
