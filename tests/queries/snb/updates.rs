//! The eight updates, each checked by what it adds to the graph.

use std::collections::BTreeSet;

use capngraph::{AnyElement, Graph, Id};
use capngraph_tests::assert_sound;

use super::interactive;
use super::network::Network;
use crate::literal::Literal;
use crate::table::{element, params};

fn ids(graph: &Graph) -> BTreeSet<Id<AnyElement>> {
    graph.read().unwrap().scan::<AnyElement>().ids().map(Result::unwrap).collect()
}

/// Runs an update with a map of parameters. What it adds must be these nodes, and these edges
/// between the nodes with these ids.
#[track_caller]
fn assert_adds(graph: &Graph, number: u32, arguments: &str, expected: &[&str]) {
    let Literal::Map(arguments) = Literal::parse(arguments) else { panic!("not a map") };
    let arguments: Vec<_> = arguments.into_iter().collect();
    let text = interactive(&format!("update-{number}"));
    let before = ids(graph);
    let changes = graph.write(|txn| Ok(*txn.query(&text, params(&arguments))?.changes()));
    let changes = changes.unwrap_or_else(|error| panic!("update {number}: {error}"));
    let after = ids(graph);
    assert!(before.is_subset(&after));

    let txn = graph.read().unwrap();
    let id = |node: &Literal| match node {
        Literal::Node(_, properties) => properties["id"].clone(),
        other => panic!("{other:?} is not a node"),
    };
    let added = after.difference(&before).map(|&added| match &element(&txn, added)[..] {
        [source, edge, target] => Literal::List(vec![id(source), edge.clone(), id(target)]),
        node => node[0].clone(),
    });
    let mut added: Vec<_> = added.collect();
    let mut expected: Vec<_> = expected.iter().map(|text| Literal::parse(text)).collect();
    added.sort();
    expected.sort();
    assert_eq!(added, expected, "update {number}");
    assert_eq!(changes.nodes_created + changes.edges_created, expected.len() as u64);
}

#[test]
#[ignore = "needs CAPNGRAPH_DATA"]
fn every_update_adds_what_it_should() {
    let network = Network::snb();
    for graph in [network.typed_graph(), network.open_graph()] {
        add_people(&graph);
        add_messages(&graph);
        assert_sound(&graph);
    }
}

fn add_people(graph: &Graph) {
    assert_adds(
        graph,
        1,
        "{personId: 9001, personFirstName: 'Ada', personLastName: 'Byron', gender: 'female',
          birthday: 5, creationDate: 6, locationIP: '1.2.3.4', browserUsed: 'Lynx', cityId: 1073,
          languages: ['en', 'fr'], emails: ['ada@example.org'], tagIds: [1524, 275],
          studyAt: [[2435, 2008]], workAt: [[296, 2009], [0, 2011]]}",
        &[
            "(:Person {id: 9001, firstName: 'Ada', lastName: 'Byron', gender: 'female',
               birthday: 5, creationDate: 6, locationIP: '1.2.3.4', browserUsed: 'Lynx',
               languages: ['en', 'fr'], email: ['ada@example.org']})",
            "[9001, [:IS_LOCATED_IN], 1073]",
            "[9001, [:HAS_INTEREST], 1524]",
            "[9001, [:HAS_INTEREST], 275]",
            "[9001, [:STUDY_AT {classYear: 2008}], 2435]",
            "[9001, [:WORKS_AT {workFrom: 2009}], 296]",
            "[9001, [:WORKS_AT {workFrom: 2011}], 0]",
        ],
    );
    let arguments = "{person1Id: 9001, person2Id: 150, creationDate: 7}";
    assert_adds(graph, 8, arguments, &["[9001, [:KNOWS {creationDate: 7}], 150]"]);
    assert_adds(graph, 8, "{person1Id: 9001, person2Id: -1, creationDate: 7}", &[]);
    assert_adds(
        graph,
        4,
        "{forumId: 9002, forumTitle: 'Engines', creationDate: 8, moderatorPersonId: 9001,
          tagIds: [275]}",
        &[
            "(:Forum {id: 9002, title: 'Engines', creationDate: 8})",
            "[9002, [:HAS_MODERATOR], 9001]",
            "[9002, [:HAS_TAG], 275]",
        ],
    );
    let arguments = "{forumId: 9002, personId: 150, joinDate: 9}";
    assert_adds(graph, 5, arguments, &["[9002, [:HAS_MEMBER {joinDate: 9}], 150]"]);
}

fn add_messages(graph: &Graph) {
    assert_adds(
        graph,
        6,
        "{postId: 9003, authorPersonId: 9001, countryId: 60, forumId: 9002, creationDate: 10,
          locationIP: '1.2.3.4', browserUsed: 'Lynx', language: 'en', content: 'Notes',
          imageFile: '', length: 5, tagIds: [1524]}",
        &[
            "(:Post:Message {id: 9003, creationDate: 10, locationIP: '1.2.3.4',
               browserUsed: 'Lynx', language: 'en', content: 'Notes', length: 5})",
            "[9003, [:HAS_CREATOR], 9001]",
            "[9002, [:CONTAINER_OF], 9003]",
            "[9003, [:IS_LOCATED_IN], 60]",
            "[9003, [:HAS_TAG], 1524]",
        ],
    );
    assert_adds(
        graph,
        7,
        "{commentId: 9004, authorPersonId: 150, countryId: 0, replyToPostId: 9003,
          replyToCommentId: -1, creationDate: 11, locationIP: '4.3.2.1', browserUsed: 'Links',
          content: 'Yes', length: 3, tagIds: []}",
        &[
            "(:Comment:Message {id: 9004, creationDate: 11, locationIP: '4.3.2.1',
               browserUsed: 'Links', content: 'Yes', length: 3})",
            "[9004, [:HAS_CREATOR], 150]",
            "[9004, [:REPLY_OF], 9003]",
            "[9004, [:IS_LOCATED_IN], 0]",
        ],
    );
    let arguments = "{personId: 150, postId: 9003, creationDate: 12}";
    assert_adds(graph, 2, arguments, &["[150, [:LIKES {creationDate: 12}], 9003]"]);
    let arguments = "{personId: 9001, commentId: 9004, creationDate: 13}";
    assert_adds(graph, 3, arguments, &["[9001, [:LIKES {creationDate: 13}], 9004]"]);
}
