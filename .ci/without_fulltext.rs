//! Built by `.ci/outside` with no features, and given a copy of the frozen store with text indexes.

use capngraph::{Error, Fields, Graph, Rule};

fn is_refused<T>(outcome: Result<T, Error>) -> bool {
    outcome.is_err_and(|why| why.to_string().contains("`fulltext` feature"))
}

fn main() -> Result<(), Error> {
    let graph = Graph::open_existing("text")?;
    let new = Fields::new().set("name", "new").set("body", "words");
    graph.write(|txn| {
        let note = txn.id_by_name("Note", "n100")?.expect("it was frozen");
        txn.update_by_name(note, &Fields::new().set("year", 1))?;
        assert!(is_refused(txn.update_by_name(note, &Fields::new().set("body", "other"))));
        assert!(is_refused(txn.delete(note)));
        assert!(is_refused(txn.insert_by_name("Note", &new)));
        assert!(is_refused(txn.create_rule(Rule::fulltext("Note", &["name"]))));
        Ok(())
    })?;
    assert!(is_refused(graph.load(|loader| loader.insert_by_name("Note", &new))));
    assert_eq!(graph.read()?.check()?.problems, []);
    Ok(())
}
