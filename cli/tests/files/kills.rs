//! `kill -9` at random moments of an import. `CAPNGRAPH_KILLS` sets how many times.

use std::process::Stdio;
use std::time::Instant;

use serde_json::json;

use crate::support::Shell;

const NODES: u64 = 2000;
const EDGES: u64 = 10_000;

#[test]
fn a_killed_import_leaves_a_sound_store_with_all_of_it_or_none() {
    let shell = Shell::with_schema(
        r#"struct Dot $G.node { id @0 :UInt64 $G.key; note @1 :Text $G.cold; }
        struct Line $G.edge(from = ["Dot"], to = ["Dot"]) {}"#,
    );
    // Each round adds its own dots, and lines from them to those of the first round.
    let prepare = |round: u64| {
        let ids = round * NODES..(round + 1) * NODES;
        let lines = (0..EDGES).map(|n| format!("{},{}\n", ids.start + n % NODES, n * 7 % NODES));
        shell.write("lines.csv", &format!("from,to\n{}", lines.collect::<String>()));
        let dots: String = ids.map(|id| format!("{id},dot {id}\n")).collect();
        shell.write("dots.csv", &format!("id,note\n{dots}"));
    };
    let import = "import db --nodes dots.csv --edges lines.csv";
    let file = shell.path("db/data.mdb");
    prepare(0);
    let start = Instant::now();
    shell.ok(import);
    let mut window = start.elapsed();
    let first_round = std::fs::read(&file).unwrap();
    prepare(1);

    let wanted = std::env::var("CAPNGRAPH_KILLS").map_or(8, |kills| kills.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(5);
    let mut kills = 0;
    while kills < wanted {
        let mut child = shell.command(import).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(window.mul_f64(rng.f64()));
        child.kill().unwrap();
        let status = child.wait().unwrap().code();
        assert!(matches!(status, None | Some(0)), "{status:?}");
        // The window follows the import's length, so that kills reach its commit on any machine.
        kills += u32::from(status.is_none());
        window = window.mul_f64(if status.is_none() { 1.05 } else { 0.8 });

        shell.ok("check db");
        let stats = shell.one("stats db");
        let counts = json!([stats["nodes"]["Dot"], stats["edges"]["Line"]]);
        if counts == json!([2 * NODES, 2 * EDGES]) {
            std::fs::write(&file, &first_round).unwrap();
        } else {
            assert_eq!((counts, status), (json!([NODES, EDGES]), None));
        }
    }
    shell.ok(import);
}
