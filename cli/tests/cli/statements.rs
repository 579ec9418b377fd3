//! `capngraph query`. The answers follow from the files in `sample/`.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use serde_json::json;

use crate::support::{Outcome, Shell, assert_has};

const ENDLESS: &str = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b UNWIND range(1, 100000) AS c \
     WITH * WHERE a * b + c < 0 RETURN a";

impl Shell {
    fn query(&self, flags: &str, text: &str) -> Outcome {
        Outcome::of(self.command(&format!("query db {flags} --")).arg(text))
    }

    #[track_caller]
    fn answer(&self, flags: &str, text: &str) -> String {
        let outcome = self.query(flags, text);
        assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
        outcome.stdout
    }

    fn ports(&self) -> serde_json::Value {
        self.one("stats db")["nodes"]["Port"].clone()
    }
}

#[test]
fn a_table_has_a_column_for_each_value() {
    let shell = Shell::ferries();
    let text = "MATCH (:Port {name: 'Skerry'})-[f:Ferry]->(b) RETURN b.name, f.minutes AS min ORDER BY min";
    assert_eq!(
        shell.answer("", text),
        "b.name       min\nHerring Bay   20\nKingsquay     25\nGullwick      95\n"
    );
}

#[test]
fn tables_show_elements_as_patterns_and_escape_controls() {
    let shell = Shell::open_graph();
    let outcome = shell.query("", "CREATE p = (:A:`b c` {x: 'y'})<-[:T {n: 1}]-() RETURN p");
    assert_eq!(outcome.stdout, "p\n(:A:`b c` {x: 'y'})<-[:T {n: 1}]-()\n");
    assert_has(&outcome.stderr, &["2 nodes created, 1 edge created"]);
    assert_eq!(
        shell.answer("", "RETURN '\u{1b}[2J' AS `\u{7}`; RETURN date('2020-01-02') AS day"),
        "\\u{7}\n\\u{1b}[2J\n\nday\n2020-01-02\n"
    );
    for text in
        ["RETURN `\u{1b}[2J`", "MATCH (n:`\u{1b}[2J`) RETURN n", "EXPLAIN RETURN '\u{1b}[2J'"]
    {
        let Outcome { stdout, stderr, .. } = shell.query("", text);
        assert!(!stdout.contains('\u{1b}') && !stderr.contains('\u{1b}'), "{stdout:?} {stderr:?}");
    }
}

#[test]
fn json_keeps_floats_and_shows_records_as_get_does() {
    let shell = Shell::ferries();
    let values =
        "RETURN 1.0 AS f, 1 AS i, 0.0 / 0.0 AS nan, null AS n, [{a: duration('PT90M')}] AS l,
        datetime('2020-01-02T03:04Z') AS t, point({x: 1, y: 2}) AS p";
    assert_eq!(
        shell.answer("--json", values).trim_end(),
        r#"{"f":1.0,"i":1,"nan":"NaN","n":null,"l":[{"a":"PT1H30M"}],"t":"2020-01-02T03:04Z","p":{"srid":7203,"x":1.0,"y":2.0}}"#
    );
    let row = shell.one("query db 'MATCH p = (a {name: \"Saltpan\"})-[f]->(b) RETURN a, f, p'");
    let [saltpan, midhaven] =
        ["Saltpan", "Midhaven"].map(|key| shell.one(&format!("get db Port {key}")));
    assert_eq!(row["a"], saltpan);
    assert!(shell.json("find db Ferry minutes=10").contains(&row["f"]));
    assert_eq!(row["p"], json!({"nodes": [saltpan, midhaven], "edges": [row["f"]]}));
    assert_eq!(
        shell.one("query db 'MATCH (a {name: \"Saltpan\"}) DETACH DELETE a RETURN a'"),
        json!({"a": {"id": "Port:5", "deleted": true}})
    );
}

#[test]
fn parameters_are_values_and_never_text_of_the_query() {
    let shell = Shell::ferries();
    for json in
        [r#""'}) DETACH DELETE a //""#, r#"{"a":[1,2.0,null,true]}"#, "18446744073709551615"]
    {
        let flags = format!("--json --param {}", shlex::try_quote(&format!("x={json}")).unwrap());
        assert_eq!(shell.answer(&flags, "RETURN $x AS x"), format!("{{\"x\":{json}}}\n"));
    }
    let deep = format!("x={}{}", "[".repeat(5_000), "]".repeat(5_000));
    for (parameter, part) in [
        ("x=Skerry", "double quotes"),
        ("x", "like n=3"),
        ("x=[99999999999999999999]", "64 bits"),
        ("x=1e999", "64 bits"),
        (&deep, "nests"),
        ("y=1", "$x"),
    ] {
        shell.query(&format!("--param {parameter}"), "RETURN $x").assert_failed(2, &[part]);
    }
}

#[test]
fn statements_come_from_a_file_or_a_pipe_and_are_one_transaction() {
    let shell = Shell::ferries();
    let script =
        "\u{feff}// A port;\nCREATE (:Port {name: 'a;b'});\nMATCH (p:Port) RETURN count(p) AS n;\n";
    shell.write("bad.cypher", &format!("{script}\n  MATCH (p:Port) RETURN p.iland"));
    let failed = shell.run("query db --file bad.cypher");
    failed.assert_failed(2, &["line 5, column 27", "`island`"]);
    assert_eq!((&*failed.stdout, shell.ports()), ("", json!(9)));

    let piped = shell.pipe("query db --json", script);
    assert_eq!((&*piped.stdout, shell.ports()), ("{\"n\":10}\n", json!(10)));
    shell.pipe("query db", script).assert_failed(2, &["a;b"]);
    shell.pipe("query db", " // nothing\n").assert_failed(2, &["no statement"]);
    shell.fails("query db --file missing.cypher", 2, &["missing.cypher"]);
    shell.write("saved.cypher", "RETURN 1");
    shell.fails("query db saved.cypher", 2, &["saved.cypher is a file", "--file"]);
    shell.fails("query 'MATCH (n) RETURN n'", 2, &["name the store before"]);
    shell.fails("query nowhere 'CREATE ()'", 2, &["there is no store at"]);
}

#[test]
fn a_drawing_has_each_node_and_edge_of_the_result_once() {
    let shell = Shell::ferries();
    let text = "MATCH p = (a {name: 'Skerry'})-[f]->() RETURN p, {nested: [a, f]}";
    assert_has(&shell.query("--draw g.dot", text).stderr, &["4 nodes and 3 edges"]);
    assert_has(&shell.read("g.dot"), &["Port Gullwick", "n0 -> n1"]);
    assert_has(&shell.query("--draw g.html", "RETURN 1").stderr, &["the results have none"]);

    let many = "UNWIND range(1, 1001) AS n CREATE (p:Port {name: toString(n)}) RETURN p";
    shell.query("--draw g.png", many).assert_failed(2, &[".html or .dot"]);
    shell.query("--draw missing/g.dot", many).assert_failed(2, &["missing/g.dot"]);
    assert_eq!(shell.ports(), 9);
    assert_has(&shell.query("--draw g.dot", many).stderr, &["1000 nodes", "LIMIT"]);
}

#[test]
fn limits_end_a_query_and_name_their_flag() {
    let shell = Shell::open_graph();
    shell.query("--timeout 0.05", ENDLESS).assert_failed(2, &["--timeout"]);
    let large = "UNWIND range(1, 1000000) AS n RETURN size(collect(n))";
    shell.query("--memory 1M", large).assert_failed(2, &["--memory"]);
}

#[test]
fn rows_stream_until_the_pipe_closes_and_a_write_is_still_committed() {
    let shell = Shell::ferries();
    for arguments in [
        "query db 'UNWIND range(1, 1000000000000) AS n RETURN n'",
        "query db --json 'UNWIND range(1, 1000000000000) AS n RETURN n'",
        "query db 'CREATE (:Port {name: \"New\"}) WITH * UNWIND range(1, 50000) AS n RETURN n'",
    ] {
        let mut command = shell.command(arguments);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(0), "{arguments}");
    }
    assert_eq!(shell.ports(), 10);
}

#[test]
#[allow(unsafe_code)]
fn ctrl_c_undoes_the_statements_before_it() {
    let shell = Shell::open_graph();
    let mut command = shell.command("query db");
    command.arg(format!("CREATE (); MATCH (n:Unknown) RETURN n; {ENDLESS}"));
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut stderr = BufReader::new(child.stderr.take().unwrap());
    // The warning about the label shows that the first statement has run.
    stderr.read_line(&mut String::new()).unwrap();
    // SAFETY: the child has not been waited for, so the id is still its own.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
    assert_has(&std::io::read_to_string(stderr).unwrap(), &["cancelled"]);
    assert_eq!(child.wait().unwrap().code(), Some(2));
    assert_eq!(shell.one("query db 'MATCH (n) RETURN count(n) AS n'"), json!({"n": 0}));
}
