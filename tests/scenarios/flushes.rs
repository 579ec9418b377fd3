//! What a commit has asked of the disk by the time it returns.

use std::process::Command;

use capngraph_tests::scratch;

/// The worker's writes of meta pages, flushes and acknowledgements, in order.
fn system_calls(job: &str) -> Vec<&'static str> {
    let graph = scratch();
    let mut command = Command::new("strace");
    command.args(["-e", "trace=pwrite64,fdatasync,write", env!("CARGO_BIN_EXE_worker"), job]);
    let trace = String::from_utf8(command.arg(graph.path()).output().unwrap().stderr).unwrap();
    let name = |line: &str| match line {
        _ if line.starts_with("fdatasync") => Some("flush"),
        // LMDB writes only the last 120 bytes of a meta page's fields.
        _ if line.starts_with("pwrite64") && line.ends_with("= 120") => Some("meta page"),
        _ if line.contains("committed") => Some("return"),
        _ => None,
    };
    trace.lines().filter_map(name).collect()
}

#[test]
#[ignore = "needs `strace`"]
fn where_a_synchronous_write_is_not_enough_the_meta_page_is_flushed_before_a_commit_returns() {
    assert_eq!(system_calls("commit-as-on-apple"), ["flush", "meta page", "flush", "return"]);
    assert_eq!(system_calls("commit-once"), ["flush", "meta page", "return"]);
}
