//! The `labels` and `name` annotations.

use capngraph::{Fields, Result, Value};
use capngraph_tests::{assert_fails, assert_sound, compile};

use super::{edge_types, forum, with_id};

#[test]
fn declared_labels_are_read_and_counted_but_not_stored() -> Result<()> {
    let graph = forum();
    let post = graph.write(|txn| {
        let post = txn.insert_by_name("Post", &with_id(1).label("Message").label("Pinned"))?;
        txn.insert_by_name("Comment", &with_id(2))?;
        txn.insert_by_name("Message", &with_id(3))?;
        txn.insert_by_name("User", &Fields::new())?;
        assert!(!txn.add_label(post, "Message")?);
        assert_fails(txn.remove_label(post, "Message"), &["every Post", "`Message`"]);
        Ok(post)
    })?;
    let txn = graph.read()?;
    let record = txn.get(post)?.unwrap();
    assert_eq!(record.labels()?, ["Message", "Pinned"]);
    assert_eq!(
        ["Message", "Pinned", "Other"].map(|l| record.has_label(l).unwrap()),
        [true, true, false]
    );
    assert_eq!(txn.scan_label("Message").count()?, 3);
    assert_eq!(txn.counts()?.labels["Message"], 3);
    // Only `Pinned` on the post, and `Message` on the untyped node.
    assert_eq!(txn.raw_entries("labels")?.len(), 2);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn no_undeclared_name_hides_behind_a_declared_one() -> Result<()> {
    let graph = forum();
    graph.write(|txn| {
        let post = txn.insert_by_name("POST", &with_id(1).set("sent_on", Value::Date(7)))?;
        assert_eq!(txn.type_name(post), Some("Post"));
        assert_eq!(txn.get(post)?.unwrap().value("sentOn")?, Value::Date(7));
        txn.link_by_name("HAS_CREATOR", post, post, &Fields::new())?;
        txn.link_by_name("has_creator", post, post, &Fields::new())?;
        assert!(!txn.add_label(post, "Post")?);
        assert_fails(txn.add_label(post, "user"), &["names the type User"]);
        Ok(())
    })?;
    assert_eq!(edge_types(&graph), ["HasCreator"]);
    Ok(())
}

#[test]
fn ambiguous_names_are_refused_only_beside_the_new_annotations() {
    let twins = "struct AB $G.node {} struct Ab $G.node {}";
    compile(twins).unwrap();
    let cases: [(&str, &[&str]); 7] = [
        (&format!("$G.open; {twins}"), &["Ab", "would also mean AB"]),
        (r#"struct A $G.node $G.name("b_") {} struct B $G.node {}"#, &["would also mean A"]),
        (r#"struct A $G.node $G.labels(["b"]) {} struct B $G.node {}"#, &["label", "mean B"]),
        (r#"struct A $G.node { x @0 :Text $G.name("Y"); y @1 :Text; }"#, &["A.y", "mean A.x"]),
        (r#"struct A $G.node $G.name("") {}"#, &["1 to 255 bytes"]),
        (r#"struct A $G.node {} struct E $G.edge() $G.labels(["L"]) {}"#, &["only a node type"]),
        (r#"struct A $G.node {} struct B $G.name("C") {}"#, &["B", "marked `node` or `edge`"]),
    ];
    for (body, parts) in cases {
        assert_fails(compile(body), parts);
    }
}
