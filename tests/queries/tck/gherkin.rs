//! Reads the part of Gherkin that the TCK uses.

use std::path::Path;

/// A scenario with its background, and with one row of its examples filled in.
#[derive(Clone, Default)]
pub struct Scenario {
    /// The file's name and the scenario's number, then the example's: `Match1[7]`, `List1[6]#2`.
    pub name: String,
    pub title: String,
    pub steps: Vec<Step>,
}

#[derive(Clone, Default)]
pub struct Step {
    /// What follows `Given`, `When`, `Then` or `And`.
    pub text: String,
    /// The lines between triple quotes.
    pub block: String,
    pub table: Vec<Vec<String>>,
}

/// A scenario as it is written.
#[derive(Default)]
struct Outline {
    scenario: Scenario,
    /// The names of the placeholders, and then the rows of their values.
    examples: Option<Vec<Vec<String>>>,
}

/// The scenarios of every feature file under a folder, in the order of their paths.
pub fn read_folder(folder: &Path) -> Vec<Scenario> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let mut scenarios = Vec::new();
    for path in paths {
        if path.is_dir() {
            scenarios.extend(read_folder(&path));
        } else if path.extension().is_some_and(|extension| extension == "feature") {
            let feature = path.file_stem().unwrap().to_str().unwrap();
            scenarios.extend(read(feature, &std::fs::read_to_string(&path).unwrap()));
        }
    }
    scenarios
}

fn read(feature: &str, text: &str) -> Vec<Scenario> {
    // The first outline holds the steps of the background.
    let mut outlines = vec![Outline::default()];
    let mut lines = text.lines();
    while let Some(indented) = lines.next() {
        let line = indented.trim();
        let current = outlines.last_mut().unwrap();
        let (keyword, rest) = line.split_once(' ').unwrap_or((line, ""));
        match keyword {
            "" | "Feature:" | "Background:" => {}
            _ if line.starts_with(['#', '@']) => {}
            "Scenario:" | "Scenario" => {
                let heading = line.split_once(':').unwrap().1.trim();
                let (number, title) = heading.split_once(' ').unwrap();
                let scenario = Scenario {
                    name: format!("{feature}{number}"),
                    title: title.into(),
                    steps: outlines[0].scenario.steps.clone(),
                };
                outlines.push(Outline { scenario, examples: None });
            }
            "Examples:" => assert!(current.examples.replace(Vec::new()).is_none(), "{feature}"),
            "Given" | "When" | "Then" | "And" => {
                current.scenario.steps.push(Step { text: rest.trim().into(), ..Step::default() });
            }
            "\"\"\"" => {
                let indent = &indented[..indented.find('"').unwrap()];
                let block = lines.by_ref().take_while(|line| line.trim() != "\"\"\"");
                let block: Vec<_> =
                    block.map(|line| line.strip_prefix(indent).unwrap_or(line)).collect();
                current.scenario.steps.last_mut().unwrap().block = block.join("\n");
            }
            _ if line.starts_with('|') => match &mut current.examples {
                Some(examples) => examples.push(cells(line)),
                None => current.scenario.steps.last_mut().unwrap().table.push(cells(line)),
            },
            _ => panic!("{feature} has a line that is not understood: {line}"),
        }
    }
    outlines.into_iter().skip(1).flat_map(expand).collect()
}

/// The cells of a table's row, in which `\|`, `\\` and `\n` are escapes.
fn cells(row: &str) -> Vec<String> {
    let mut cells = Vec::new();
    let mut cell = String::new();
    let mut characters = row.chars().skip(1);
    while let Some(character) = characters.next() {
        match character {
            '|' => cells.push(std::mem::take(&mut cell).trim_matches(' ').into()),
            '\\' => match characters.next().unwrap() {
                'n' => cell.push('\n'),
                escaped @ ('|' | '\\') => cell.push(escaped),
                other => cell.extend(['\\', other]),
            },
            _ => cell.push(character),
        }
    }
    cells
}

fn expand(outline: Outline) -> Vec<Scenario> {
    let Some(examples) = outline.examples else { return vec![outline.scenario] };
    let (placeholders, rows) = examples.split_first().unwrap();
    let mut scenarios = Vec::new();
    for (number, row) in (1..).zip(rows) {
        let fill = |text: &mut String| {
            for (placeholder, value) in placeholders.iter().zip(row) {
                *text = text.replace(&format!("<{placeholder}>"), value);
            }
        };
        let mut scenario = outline.scenario.clone();
        scenario.name = format!("{}#{number}", scenario.name);
        fill(&mut scenario.title);
        for step in &mut scenario.steps {
            fill(&mut step.text);
            fill(&mut step.block);
            step.table.iter_mut().flatten().for_each(fill);
        }
        scenarios.push(scenario);
    }
    scenarios
}
