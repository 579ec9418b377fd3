//! `capngraph shell`, through a pipe and on a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::ptr::null_mut;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::json;

use crate::support::{Shell, assert_has};

#[test]
fn piped_statements_may_span_lines_and_an_error_does_not_end_the_input() {
    let shell = Shell::open_graph();
    let input = "// people\n:param name=\"Ann\"\nCREATE (\n:Person {name: $name, note: ';\n'});\n\
        RETURN nobody; RETURN 1 AS one;\n:timing off\n:nonsense\nMATCH (p:Person) RETURN p.name AS name";
    let outcome = shell.pipe("shell db --json", input);
    assert_eq!(outcome.stdout, "{\"one\":1}\n{\"name\":\"Ann\"}\n");
    let parts = ["1 node created", "line 6", "1 row in ", ":help", "\n1 row\n", "2 errors"];
    outcome.assert_failed(2, &parts);
}

#[test]
fn help_and_exit_need_no_colon_outside_a_statement() {
    let input = "help\nWITH 7 AS exit RETURN\nexit\n;\nEXIT;\nRETURN 8 AS later;";
    let outcome = Shell::open_graph().pipe("shell db", input);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    assert_has(&outcome.stdout, &[":rollback"]);
    assert!(outcome.stdout.ends_with("exit\n   7\n"), "{}", outcome.stdout);
}

#[test]
fn a_transaction_outlives_a_failed_statement_and_needs_a_commit() {
    let shell = Shell::open_graph();
    let input = "\
        :begin\nCREATE ({n: 1});\n:rollback\n\
        :begin\nCREATE ({n: 2});\nUNWIND [1, 0] AS n CREATE ({n: 3 / n});\n:begin\n:commit\n:commit\n\
        :begin\nCREATE ({n: 4});\nMATCH (a) RETURN sum(a.n) AS sum;\n";
    let outcome = shell.pipe("shell db --json", input);
    assert_eq!(outcome.stdout, "{\"sum\":6}\n");
    outcome.assert_failed(2, &["open already", "no transaction is open", "no :commit", "4 errors"]);
    assert_eq!(shell.json("query db 'MATCH (a) RETURN a.n AS n'"), [json!({"n": 2})]);
}

#[test]
fn a_read_only_shell_refuses_writes() {
    let shell = Shell::ferries();
    let outcome = shell.pipe("shell db --read-only", "MATCH (p) DETACH DELETE p;\n:schema\n");
    outcome.assert_failed(2, &["1 error"]);
    assert_has(&outcome.stdout, &["Ferry", "berths, cars"]);
    let outcome =
        shell.pipe("shell db --read-only", "RETURN 1 AS a; RETURN 2 AS b;\n:begin\nRETURN 3;");
    outcome.assert_failed(2, &["read-only", "was not run"]);
    assert_eq!(outcome.stdout, "a\n1\n\nb\n2\n");
    assert_eq!(shell.one("stats db")["nodes"]["Port"], 9);
}

#[test]
fn the_tab_key_completes_names_and_history_outlives_the_shell() {
    let shell = Shell::ferries();
    let mut terminal = Terminal::start(&shell);
    terminal.enter("mat\t (a:p\t {na\t: 'Saltpan'})-[f:f\t]->(b)", "...> ");
    terminal.enter("RETURN toUp\t(b.isl\t);", "MELLAN");
    terminal.expect("capngraph> ");
    terminal.enter("CALL db.lab\t();", "1 row in");
    terminal.leave();

    let mut terminal = Terminal::start(&shell);
    terminal.enter("\x1b[A\x1b[A", "MELLAN");
    terminal.leave();
}

#[test]
fn ctrl_c_stops_a_statement_and_keeps_the_shell_and_its_transaction() {
    let shell = Shell::open_graph();
    let mut terminal = Terminal::start(&shell);
    terminal.enter(":begin", "capngraph* ");
    terminal.enter("CREATE ({n: 1});", "1 node created");
    terminal.expect("capngraph* ");
    terminal.enter("UNWIND range(1, 1000000000000) AS n RETURN n;", "9999");
    terminal.press("\x03");
    terminal.expect("cancelled");
    terminal.expect("capngraph* ");

    // Readers do not wait for the open transaction, and a writer can give up waiting.
    assert_eq!(shell.ok("query db 'MATCH (a) RETURN a'"), "");
    shell.fails("query db --timeout 0.2 'CREATE ()'", 2, &["another writer"]);

    terminal.enter("CREATE ({n: 2})", "...> ");
    terminal.press("\x03");
    terminal.expect("capngraph* ");
    terminal.enter(":commit", "committed");
    terminal.leave();
    assert_eq!(shell.json("query db 'MATCH (a) RETURN a.n AS n'"), [json!({"n": 1})]);
}

/// The shell on a pseudo-terminal.
struct Terminal {
    child: Child,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    /// What has been shown since the last expected text.
    unread: String,
}

impl Terminal {
    #[allow(unsafe_code)]
    fn start(shell: &Shell) -> Self {
        let mut ends = [0; 2];
        let mut size = libc::winsize { ws_row: 24, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are valid or null, and nothing else owns the new descriptors.
        let [keyboard, device] = unsafe {
            let [outer, inner] = &mut ends;
            assert_eq!(libc::openpty(outer, inner, null_mut(), null_mut(), &raw mut size), 0);
            ends.map(|end| File::from_raw_fd(end))
        };
        let mut command = shell.command("shell db");
        let stream = || Stdio::from(device.try_clone().unwrap());
        command.stdin(stream()).stdout(stream()).stderr(stream());
        command.env("TERM", "xterm").env("CAPNGRAPH_HISTORY", "history");
        // SAFETY: both calls are allowed between `fork` and `exec`. They let Ctrl-C send a signal.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY as _, 0);
                Ok(())
            });
        }
        let child = command.spawn().unwrap();
        let (sender, screen) = mpsc::channel();
        let mut source = keyboard.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(length @ 1..) = source.read(&mut bytes) {
                _ = sender.send(bytes[..length].to_vec());
            }
        });
        let mut terminal = Self { child, keyboard, screen, unread: String::new() };
        terminal.expect("capngraph> ");
        terminal
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    #[track_caller]
    fn enter(&mut self, line: &str, expected: &str) {
        self.press(line);
        self.press("\r");
        self.expect(expected);
    }

    #[track_caller]
    fn expect(&mut self, text: &str) {
        loop {
            if let Some((_, rest)) = self.unread.split_once(text) {
                self.unread = rest.into();
                return;
            }
            let Ok(bytes) = self.screen.recv_timeout(Duration::from_secs(60)) else {
                panic!("{text:?} is not in {:?}", self.unread);
            };
            self.unread += &String::from_utf8_lossy(&bytes);
        }
    }

    #[track_caller]
    fn leave(mut self) {
        self.expect("capngraph> ");
        self.press("\x04");
        assert_eq!(self.child.wait().unwrap().code(), Some(0));
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
