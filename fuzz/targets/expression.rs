//! Reads bytes as choices among functions, operators and extreme values, and runs the expression.
//! Changes to a statement's text seldom get past the parser, and these always do.
#![no_main]

use std::sync::LazyLock;

use capngraph::Schema;
use capngraph_fuzz::{graph_of, rolled_back, run_statement};
use capngraph_tests::Scratch;

static GRAPH: LazyLock<Scratch> = LazyLock::new(|| {
    graph_of(&Schema::open_graph(), &["CREATE (:A {v: 1})-[:R {v: 'x'}]->(:B {v: [0.5]})"])
});

static FUNCTIONS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let txn = GRAPH.read().unwrap();
    let rows = txn.query("SHOW FUNCTIONS YIELD name", ()).unwrap();
    rows.map(|row| row.unwrap().get("name").unwrap()).collect()
});

/// Each `_` takes another expression.
const FORMS: &str = "_ + _; _ - _; _ * _; _ / _; _ % _; _ ^ _; -_; _ = _; _ < _; _ IN _; _ =~ _; \
    _ || _; _[_]; _[_.._]; [_, _]; [x IN _ | _]; reduce(s = _, x IN _ | s + _); _.year; _.epochMillis; \
    _.nanoseconds; _.week; _.v; {year: _, month: _, day: _}; {year: _, week: _}; {hour: _, timezone: _}; \
    {days: _, seconds: _}; {years: _, nanoseconds: _}; {epochSeconds: _}; {epochMillis: _}; \
    {date: _, time: _}; {datetime: _, timezone: _}; {x: _, y: _}; {latitude: _, longitude: _}";

const VALUES: &str = "0; 1; -1; 2; 31; 64; 2147483648; 999999999; -999999999; 9223372036854775807; \
    -9223372036854775808; 0.5; -0.0; 1e308; 1e-308; 1e19; 0.0 / 0.0; 1.0 / 0.0; null; true; ''; 'a'; \
    'é日😀'; '(a*)*'; 'day'; 'week'; 'millennium'; 'HALF_UP'; 'Europe/Berlin'; '+18:00'; '2024-02-29'; \
    '2024-W53-7'; '24:00'; 'P1.5Y'; []; [1, 2.5]; [null]; ['a', 'b']; {}; a; r; p; x; a.v; r.v; \
    date('2024-01-31'); date('+999999999-12-31'); date('-999999999-01-01'); time('23:59:59.999999999-18:00'); \
    localtime('00:00'); localdatetime('+999999999-12-31T23:59:59'); \
    datetime('2024-03-31T02:30[Europe/Berlin]'); datetime('-999999999-01-01T00:00+18:00'); \
    duration('P1M1DT1S'); duration({seconds: 9223372036854775807}); \
    duration({months: -9223372036854775807}); point({x: 1e308, y: 0})";

static CHOICES: LazyLock<[Vec<&str>; 2]> =
    LazyLock::new(|| [FORMS, VALUES].map(|list| list.split("; ").collect()));

fn expression(bytes: &mut &[u8]) -> String {
    let Some((&[kind, choice], rest)) = bytes.split_first_chunk() else { return "1".into() };
    *bytes = rest;
    let [forms, values] = &*CHOICES;
    let choice = usize::from(choice);
    match kind % 8 {
        0..3 => {
            let arguments: Vec<_> = (0..=kind % 8).map(|_| expression(bytes)).collect();
            format!("{}({})", FUNCTIONS[choice % FUNCTIONS.len()], arguments.join(", "))
        }
        3 | 4 => {
            let mut pieces = forms[choice % forms.len()].split('_');
            let first = pieces.next().unwrap_or_default().to_owned();
            pieces.fold(first, |text, piece| format!("{text}({}){piece}", expression(bytes)))
        }
        _ => values[choice % values.len()].into(),
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((ending, mut bytes)) = input.split_first() else { return };
    let value = expression(&mut bytes);
    let ending = ["RETURN toString(v)", "RETURN v ORDER BY v", "SET a.v = v RETURN a"]
        [usize::from(*ending) % 3];
    let text = format!("MATCH p = (a)-[r]->() UNWIND [1, 2] AS x WITH a, {value} AS v {ending}");
    rolled_back(&GRAPH, |txn| run_statement(txn, &text));
});
