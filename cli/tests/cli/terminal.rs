//! Help, mistakes, tables and pipes.

use std::io::Read;
use std::process::Stdio;

use crate::support::{Shell, assert_has};

const WORDS: &str = "struct Word $G.node { text @0 :Text $G.key; uses @1 :UInt32; }";

#[test]
fn every_command_has_help_with_examples_and_is_in_the_manuals() {
    let shell = Shell::new();
    let help = shell.ok("--help");
    let listed = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let names = listed.lines().filter(|line| !line.starts_with("   "));
    let names: Vec<_> = names.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(names.contains(&"neighbors"), "{names:?}");
    let completions = ["bash", "zsh", "fish"].map(|name| shell.ok(&format!("completions {name}")));
    for name in names.into_iter().filter(|name| *name != "help") {
        let help = shell.ok(&format!("{name} --help"));
        assert_has(help.split("Examples:").nth(1).expect(name), &[&format!("capngraph {name}")]);
        completions.iter().for_each(|script| assert_has(script, &[name]));
        assert_has(include_str!("../../../docs/cli.md"), &[&format!("`{name}")]);
    }
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    let shell = Shell::ferries();
    shell.fails("neighbours db Port Skerry", 2, &["'neighbors'"]);
    shell.fails("get db Prot Skerry", 2, &["did you mean `Port`"]);
    shell.fails("find db Port iland=Norra", 2, &["did you mean `island`"]);
    shell.fails("neighbors db Port Skerry --edge Fery", 2, &["did you mean `Ferry`"]);
}

#[test]
fn only_init_creates_a_store() {
    let shell = Shell::new();
    std::fs::create_dir(shell.path("empty")).unwrap();
    for db in ["missing", "empty"] {
        for command in [
            "get DB A a",
            "find DB A",
            "neighbors DB A a",
            "path DB A a A b",
            "algo DB wcc",
            "draw DB --output page.html",
            "schema DB",
            "stats DB",
            "check DB",
            "check DB --repair",
            "delete DB A a",
            "evolve DB --schema schema.capnp",
            "upgrade DB",
            "backup DB copy",
        ] {
            shell.fails(&command.replace("DB", db), 2, &["there is no store at", db]);
        }
        shell.fails(&format!("stats {db} --namespace north"), 2, &["no namespace"]);
    }
    assert_eq!(shell.path("").read_dir().unwrap().count(), 1);
    assert_eq!(shell.path("empty").read_dir().unwrap().count(), 0);
}

#[test]
fn tables_align_wide_characters_and_escape_controls() {
    let shell = Shell::with_schema(WORDS);
    let rows = "東京都,1\ne\u{301}te\u{301},20\n\"\u{1b}[2J\nx\",300\n";
    shell.write("words.csv", &format!("text,uses\n{rows}"));
    shell.ok("import db --nodes Word=words.csv");
    assert_eq!(
        shell.ok("find db Word"),
        "~id     text          uses\n\
         Word:1  東京都           1\n\
         Word:2  e\u{301}te\u{301}             20\n\
         Word:3  \\u{1b}[2J\\nx   300\n"
    );
    assert_eq!(shell.keys("find db Word uses=300"), ["\u{1b}[2J\nx"]);
    let message = shell.run("get db \u{1b}[2J a").stderr;
    assert!(message.contains("[2J") && !message.contains('\u{1b}'), "{message:?}");
}

#[test]
fn long_results_are_whole_and_end_quietly_at_a_closed_pipe() {
    let shell = Shell::with_schema(WORDS);
    let rows: String = (0..25_000).map(|n| format!("word {n},{n}\n")).collect();
    shell.write("words.csv", &format!("text,uses\n{rows}"));
    shell.ok("import db --nodes Word=words.csv");
    assert_eq!(shell.ok("find db Word").lines().count(), 1 + 25_000);

    for arguments in ["find db Word", "find db Word --json", "algo db wcc"] {
        let mut command = shell.command(arguments);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]), "{arguments}");
    }
}
