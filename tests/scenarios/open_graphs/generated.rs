//! Generated code for a schema with `open`, `labels` and `name`.

use capngraph::{Fields, Result, Value};
use capngraph_tests::{assert_sound, quick, scratch_with};

capngraph::include_schema!(mod forum);

use forum::{HasCreator, Post};

#[test]
fn rust_keeps_the_declared_names_and_links_to_untyped_nodes() -> Result<()> {
    let graph = scratch_with(quick(), &forum::SCHEMA);
    let (post, ann) = graph.write(|txn| {
        let post = txn.upsert::<Post>(1, |mut post| {
            post.set_sent_on(7);
            post.init_score().set_value(3);
        })?;
        let ann = txn.insert_by_name("Person", &Fields::new().set("name", "Ann"))?;
        txn.link::<HasCreator>(post, ann, |_| ())?;
        Ok((post, ann))
    })?;
    let txn = graph.read()?;
    let record = txn.get(post)?.unwrap();
    assert_eq!(record.get(Post::SENT_ON)?, 7);
    assert_eq!(record.value("sent_on")?, Value::Date(7));
    assert_eq!(record.value("the_score")?, 3.into());
    assert_eq!(record.labels()?, ["Message"]);
    assert_eq!(txn.find(Post::SCORE.eq(3)).count()?, 1);
    assert_eq!(txn.neighbors(post, HasCreator::OUT)?.collect::<Result<Vec<_>>>()?, [ann]);
    assert_eq!(txn.count_by_name("HAS_CREATOR")?, 1);
    assert_sound(&graph);
    Ok(())
}
