//! The 21 reads, on a typed graph and an open one, against answers that use no query.

use std::collections::BTreeMap;

use capngraph::query::QueryOptions;
use capngraph::{ReadTxn, Value};
use capngraph_examples::snb::{self as by_hand, complex, short};
use capngraph_tests::{Scratch, data, quick, scratch_with};

use super::interactive;
use super::network::{Network, Node};
use crate::literal::Literal;
use crate::table::{Row, rows};

const DAY: i64 = 86_400_000;

struct Reads {
    network: Network,
    graphs: [(&'static str, Scratch); 2],
    /// How many rows of each read were compared.
    compared: BTreeMap<&'static str, usize>,
}

impl Reads {
    fn compare(&mut self, read: &'static str, params: &[(&str, Literal)], mut expected: Vec<Row>) {
        normalise(read, &mut expected);
        for (kind, graph) in &self.graphs {
            let txn = graph.read().unwrap();
            let got = rows(&txn, &interactive(read), params, &QueryOptions::new());
            let mut got = got.unwrap_or_else(|error| panic!("{read}, {kind}: {error}"));
            if read == "complex-14" {
                assert!(got.is_sorted_by(|a, b| a[1] >= b[1]), "{got:?}");
            }
            normalise(read, &mut got);
            assert_eq!(got, expected, "{read}, {kind}, {params:?}");
        }
        *self.compared.entry(read).or_default() += expected.len();
    }

    /// Compares with a read of `examples/`.
    fn compare_by_hand(
        &mut self,
        read: &'static str,
        params: &[(&str, Literal)],
        expected: anyhow::Result<Vec<by_hand::Row<'_>>>,
    ) {
        // Those reads count microseconds for times and days for birthdays.
        let (times, birthdays): (&[usize], &[usize]) = match read {
            "short-1" => (&[7], &[2]),
            "short-2" | "short-7" => (&[2], &[]),
            "short-3" => (&[3], &[]),
            "short-4" => (&[0], &[]),
            "complex-1" => (&[4], &[3]),
            "complex-2" | "complex-9" => (&[5], &[]),
            _ => (&[], &[]),
        };
        let convert = |(column, value)| match literal(value) {
            micros if times.contains(&column) => (micros.int() / 1000).into(),
            days if birthdays.contains(&column) => (days.int() * DAY).into(),
            other => other,
        };
        let expected = expected.unwrap();
        let expected = expected.iter().map(|row| row.iter().enumerate().map(convert).collect());
        self.compare(read, params, expected.collect());
    }

    fn short_reads(&mut self, txn: &ReadTxn<'_>) {
        for person in self.network.all("Person").into_iter().step_by(5) {
            let params = [("personId", self.network.get(person, "id"))];
            let id = self.network.id(person) as u64;
            self.compare_by_hand("short-1", &params, short::profile(txn, id));
            self.compare_by_hand("short-2", &params, short::recent_messages(txn, id));
            self.compare_by_hand("short-3", &params, short::friends(txn, id));
        }
        let posts = self.network.all("Post").into_iter().step_by(100);
        for message in posts.chain(self.network.all("Comment").into_iter().step_by(20)) {
            let params = [("messageId", self.network.get(message, "id"))];
            let id = self.network.id(message) as u64;
            self.compare_by_hand("short-4", &params, short::content(txn, id));
            self.compare_by_hand("short-5", &params, short::creator(txn, id));
            self.compare_by_hand("short-6", &params, short::forum(txn, id));
            self.compare_by_hand("short-7", &params, short::replies(txn, id));
        }
    }

    /// Runs a complex read, with its parameters in the order of its file of published ones.
    fn complex_read(&mut self, txn: &ReadTxn<'_>, number: u32, arguments: &[Literal]) {
        let network = &self.network;
        let person = network.node("person", arguments[0].int());
        let id = arguments[0].int() as u64;
        let int = |position: usize| arguments[position].int();
        let named = |names: &[&'static str]| -> Vec<_> {
            ["personId"].iter().chain(names).copied().zip(arguments.to_vec()).collect()
        };
        let pair = || [("person1Id", arguments[0].clone()), ("person2Id", arguments[1].clone())];
        let period = || int(1)..int(1) + int(2) * DAY;
        let until = |mut params: Vec<_>| {
            params[2] = ("endDate", period().end.into());
            params
        };
        match number {
            1 => {
                let Literal::Text(name) = &arguments[1] else { panic!("{arguments:?}") };
                let expected = complex::named_friends(txn, id, name);
                self.compare_by_hand("complex-1", &named(&["firstName"]), expected);
            }
            2 => {
                // The query includes its last moment, and the hand-written read does not.
                let expected = complex::friends_messages(txn, id, int(1) * 1000 + 1);
                self.compare_by_hand("complex-2", &named(&["maxDate"]), expected);
            }
            3 => {
                let params = until(named(&["startDate", "days", "countryXName", "countryYName"]));
                let countries = [arguments[3].clone(), arguments[4].clone()];
                let expected = network.travellers(person, &countries, period());
                self.compare("complex-3", &params, expected);
            }
            4 => {
                let expected = network.new_topics(person, period());
                self.compare("complex-4", &until(named(&["startDate", "days"])), expected);
            }
            5 => {
                let expected = network.new_groups(person, int(1));
                self.compare("complex-5", &named(&["minDate"]), expected);
            }
            6 => {
                let expected = network.related_tags(person, &arguments[1]);
                self.compare("complex-6", &named(&["tagName"]), expected);
            }
            7 => self.compare("complex-7", &named(&[]), network.recent_likers(person)),
            8 => self.compare("complex-8", &named(&[]), network.recent_replies(person)),
            9 => {
                let expected = complex::circle_messages(txn, id, int(1) * 1000);
                self.compare_by_hand("complex-9", &named(&["maxDate"]), expected);
            }
            10 => {
                let expected = network.recommendations(person, int(1));
                self.compare("complex-10", &named(&["month"]), expected);
            }
            11 => {
                let expected = network.referrals(person, &arguments[1], int(2));
                self.compare("complex-11", &named(&["countryName", "workFromYear"]), expected);
            }
            12 => {
                let expected = network.experts(person, &arguments[1]);
                self.compare("complex-12", &named(&["tagClassName"]), expected);
            }
            13 => {
                let expected = complex::distance(txn, id, int(1) as u64);
                self.compare_by_hand("complex-13", &pair(), expected);
            }
            _ => {
                let expected = network.trusted_paths(person, network.node("person", int(1)));
                self.compare("complex-14", &pair(), expected);
            }
        }
    }
}

/// Sorts what a query leaves in no particular order.
fn normalise(read: &str, rows: &mut [Row]) {
    match read {
        "complex-1" | "complex-12" => rows.iter_mut().flatten().for_each(Literal::sort_lists),
        "complex-14" => rows.sort(),
        _ => {}
    }
}

fn literal(value: &Value<'_>) -> Literal {
    match value {
        Value::Null => Literal::Null,
        Value::Bool(bool) => Literal::Bool(*bool),
        Value::Int(int) => Literal::Int(*int),
        Value::Text(text) => Literal::Text(text.to_string()),
        Value::List(items) => Literal::List(items.iter().map(literal).collect()),
        other => panic!("no read gives {other:?}"),
    }
}

/// The published parameters of a complex read, apart from those that name nobody in the data.
fn published(network: &Network, number: u32) -> Vec<Row> {
    let path = data(&format!("snb/substitution_parameters/interactive_{number}_param.txt"));
    let text = std::fs::read_to_string(path).unwrap();
    let cell = |cell: &str| cell.parse().map_or(cell.into(), Literal::Int);
    let rows = text.lines().skip(1).map(|line| line.split('|').map(cell).collect::<Row>());
    let people = network.all("Person");
    rows.filter(|row| people.iter().any(|&person| network.get(person, "id") == row[0])).collect()
}

/// More parameters, taken from around a person so that the read is likely to give rows.
fn derived(network: &Network, number: u32, person: Node, stranger: Node) -> Option<Row> {
    let friends = network.friends(person);
    let friend = *friends.iter().max_by_key(|&&friend| network.messages(friend).len())?;
    let messages = network.messages(friend);
    let time = network.get(*messages.get(messages.len() / 2)?, "creationDate");
    let country = |node| network.name(network.target(node, "IsLocatedIn"));
    let rest = match number {
        1 => vec![network.get(stranger, "firstName")],
        2 | 5 | 9 => vec![time],
        3 => {
            let home = network.target(network.target(friend, "IsLocatedIn"), "IsPartOf");
            let visited = messages.iter().map(|&message| country(message));
            let mut abroad = visited.filter(|name| *name != network.name(home));
            let first = abroad.next()?;
            let second = abroad.find(|name| *name != first)?;
            vec![Literal::Int(0), Literal::Int(20_000), first, second]
        }
        4 => vec![time, Literal::Int(60)],
        6 => {
            let messages = friends.iter().flat_map(|&friend| network.messages(friend));
            let posts = messages.filter(|&message| network.is(message, "Post"));
            let tags = posts.map(|post| network.targets(post, "HasTag")).max_by_key(Vec::len)?;
            vec![network.name(*tags.first()?)]
        }
        7 | 8 => vec![],
        10 => vec![(person % 12 + 1).into()],
        11 => vec![country(network.targets(friend, "WorkAt").pop()?), Literal::Int(2010)],
        12 => vec![["Person", "Place", "Artist"][person % 3].into()],
        _ => vec![network.get(stranger, "id")],
    };
    Some([vec![network.get(person, "id")], rest].concat())
}

#[test]
#[ignore = "needs CAPNGRAPH_DATA"]
fn every_read_agrees_with_an_answer_in_rust() {
    let network = Network::snb();
    let graphs = [("typed", network.typed_graph()), ("open", network.open_graph())];
    let mut reads = Reads { network, graphs, compared: BTreeMap::new() };
    let example = scratch_with(quick(), &by_hand::SCHEMA);
    by_hand::load(&example, &data("snb/vanilla")).unwrap();
    let txn = example.read().unwrap();

    reads.short_reads(&txn);
    let people = reads.network.all("Person");
    for number in 1..=14 {
        let pairs = people.iter().zip(people.iter().rev());
        let derived = pairs.filter_map(|(&a, &b)| derived(&reads.network, number, a, b));
        let mut cases = published(&reads.network, number);
        // Read 12 visits every tag, whatever its parameters.
        cases.extend(derived.step_by(7).take(if number == 12 { 1 } else { 6 }));
        for arguments in cases {
            reads.complex_read(&txn, number, &arguments);
        }
    }
    assert_eq!(reads.compared.len(), 21);
    assert!(reads.compared.values().all(|&rows| rows >= 6), "too few rows: {:?}", reads.compared);
}
