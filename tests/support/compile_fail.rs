//! Mistakes that must not compile. Each has a twin that differs in one place and does compile, so
//! that it cannot fail for another reason.

macro_rules! pinned {
    ($($name:ident: $before:literal [$good:literal | $bad:literal] $after:literal;)+) => {$(
        #[doc = pinned!(@example "no_run", $before, $good, $after)]
        #[doc = pinned!(@example "compile_fail", $before, $bad, $after)]
        #[cfg(doctest)]
        struct $name;
    )+};
    (@example $mode:literal, $($code:literal),+) => {
        concat!(
            "```", $mode, "\n",
            "use capngraph::*;\n",
            "use capngraph_tests::town::*;\n",
            "fn run(graph: &Graph, ann: Id<Person>, home: Id<Place>) -> Result<()> {\n",
            $($code),+, "\nOk(())\n}\n```"
        )
    };
}

pinned! {
    CheckedParameterHasOneType:
        "capngraph_tests::club::member(&graph.read()?," ["\"Ann\"" | "7"] ")?;";
    CheckedColumnThatCanBeNullIsAnOption:
        "let txn = graph.read()?; let _: &str = capngraph_tests::club::member(&txn, \"Ann\")?.single()?."
        ["name" | "town"] ";";
    CheckedRowCannotOutliveItsTransaction:
        "let txn = graph.read()?; let row = capngraph_tests::club::member(&txn, \"Ann\")?.single()?;"
        ["" | "drop(txn);"] "println!(\"{}\", row.name);";
    CheckedWriteNeedsAWriteTransaction:
        "graph.write(|txn| capngraph_tests::club::index_towns(" ["txn" | "&mut graph.read()?"] "))?;";
    TextCannotOutliveItsTransaction:
        "let txn = graph.read()?; let name = txn.get(ann)?.unwrap().get(Person::NAME)?;"
        ["" | "drop(txn);"] "println!(\"{name}\");";
    RecordCannotOutliveAWrite:
        "graph.write(|txn| { let old = txn.get(ann)?;" ["" | "txn.delete(ann)?;"] "drop(old); Ok(()) })?;";
    RecordCannotLeaveAWriteClosure:
        "graph.write(|txn| Ok(txn.get(ann)?" [".is_some()" | ""] "))?;";
    WriterStaysOnItsThread:
        "graph.write(|txn| Ok(std::thread::scope(|s| { let job = move || txn.delete(ann);"
        ["drop(job);" | "s.spawn(job);"] "})))?;";
    ReaderMovesButIsNotShared:
        "let txn = graph.read()?; std::thread::scope(|s| { s.spawn(" ["move" | ""] " || txn.schema_version()); });";
    TextCannotOutliveAnOwnedTransaction:
        "let txn = graph.read_owned()?; let name = txn.get(ann)?.unwrap().get(Person::NAME)?;"
        ["" | "drop(txn);"] "println!(\"{name}\");";
    OwnedReaderMovesButIsNotShared:
        "let txn = graph.read_owned()?; std::thread::scope(|s| { s.spawn(" ["move" | ""] " || txn.commit_id()); });";
    LinkNeedsTheRightSource:
        "graph.write(|txn| txn.link::<LivesAt>(" ["ann" | "home"] ", home, |_| ()))?;";
    LinkNeedsTheRightTarget:
        "graph.write(|txn| txn.link::<LivesAt>(ann, " ["home" | "ann"] ", |_| ()))?;";
    StepNeedsTheRightNode:
        "graph.read()?.walk(ann).out::<LivesAt>()." ["in_" | "out"] "::<LivesAt>().count()?;";
    KeyHasItsType:
        "graph.read()?.id_of::<Person>(" ["\"Ann\"" | "7"] ")?;";
    ConditionHasItsFieldsType:
        "graph.read()?.find(Person::AGE.ge(" ["7" | "\"7\""] ")).count()?;";
}
