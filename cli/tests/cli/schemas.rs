//! Schemas of several files go through every command that stores or prints one.

use crate::support::{Outcome, Shell, assert_has};

const PROJECTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/schemas/projects");
const MAIN_FILES: [&str; 5] =
    ["app/shop.v2.capnp", "embeds.capnp", "names.capnp", "schema.capnp", "type.capnp"];

/// `compiler` is an installed `capnp`, or `None` for the built-in one.
fn survives_every_command(main_file: &str, compiler: Option<&str>) {
    let shell = Shell::new();
    let compile = |arguments: &str| {
        let mut command = shell.command(arguments);
        match compiler {
            Some(executable) => command.env("CAPNGRAPH_CAPNP", executable),
            None => command.env_remove("CAPNGRAPH_CAPNP"),
        };
        let outcome = Outcome::of(&mut command);
        assert_eq!(outcome.status, Some(0), "{arguments}: {}", outcome.stderr);
        outcome
    };
    let original = format!("--schema '{PROJECTS}/{main_file}' -I '{PROJECTS}/include'");
    assert_eq!(compile(&format!("init db {original}")).stderr, "", "{main_file}");
    shell.write("orders.csv", "name\nfirst\n");
    shell.ok("import db --nodes Order=orders.csv");

    let printed = shell.ok("schema db");
    shell.write(main_file.rsplit('/').next().unwrap(), &printed);
    let unchanged =
        compile(&format!("evolve db --schema {}", main_file.rsplit('/').next().unwrap()));
    assert_has(&unchanged.stderr, &["already has this schema"]);

    let grown = printed.replacen("struct Order ", "struct Added $G.node {}\nstruct Order ", 1);
    shell.write("grown.capnp", &grown);
    assert_has(&compile("evolve db --schema grown.capnp").stdout, &["add Added"]);

    shell.ok("backup db copy");
    shell.ok("snapshot publish db shelf");
    shell.ok("snapshot restore shelf replica");
    for store in ["db", "copy", "replica"] {
        assert_eq!(shell.ok(&format!("schema {store}")), grown);
        assert_eq!(shell.keys(&format!("find {store} Order")), ["first"]);
        assert_eq!(shell.json(&format!("find {store} Order")), shell.json("find db Order"));
        shell.ok(&format!("check {store}"));
    }
}

#[test]
fn each_project_survives_with_the_built_in_compiler() {
    for main_file in MAIN_FILES {
        survives_every_command(main_file, None);
    }
}

#[test]
#[ignore = "needs `capnp` on the PATH, with its standard files"]
fn each_project_survives_with_an_installed_compiler() {
    for main_file in MAIN_FILES {
        survives_every_command(main_file, Some("capnp"));
    }
}
