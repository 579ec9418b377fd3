//! The seven short reads.

use std::cmp::Reverse;

use anyhow::Result;
use capngraph::ReadTxn;

use super::message::Message;
use super::snb::{
    ContainerOf, Forum, HasCreator, HasModerator, IsLocatedIn, Knows, Person, Place, Post, ReplyOf,
};
use super::{Row, name, person, sorted, the};

/// 1: a person's profile.
pub fn profile<'t>(txn: &'t ReadTxn<'_>, person_id: u64) -> Result<Vec<Row<'t>>> {
    let person = the(txn.walk(person(txn, person_id)?))?;
    let city = the(txn.walk(person.id()).out::<IsLocatedIn>())?;
    Ok(vec![row![
        person.get(Person::FIRST_NAME)?,
        person.get(Person::LAST_NAME)?,
        person.get(Person::BIRTHDAY)?,
        person.get(Person::LOCATION_IP)?,
        person.get(Person::BROWSER_USED)?,
        city.get(Place::ID)?,
        person.get(Person::GENDER)?,
        person.get(Person::CREATION_DATE)?,
    ]])
}

/// 2: a person's last ten messages, each with the post that began its thread and who wrote that.
pub fn recent_messages<'t>(txn: &'t ReadTxn<'_>, person_id: u64) -> Result<Vec<Row<'t>>> {
    let mut messages = Message::all(txn.walk(person(txn, person_id)?).in_::<HasCreator>())?;
    messages.sort_by_key(|message| Reverse((message.created, message.id)));
    let row = |message: &Message<'t>| {
        let post = message.thread(txn)?;
        let poster = the(txn.walk(post.id()).out::<HasCreator>())?;
        let own = row![message.id, message.content, message.created, post.get(Post::ID)?];
        Ok([own, name(&poster)?].concat())
    };
    messages.iter().take(10).map(row).collect()
}

/// 3: a person's friends, newest friendship first.
pub fn friends<'t>(txn: &'t ReadTxn<'_>, person_id: u64) -> Result<Vec<Row<'t>>> {
    let mut rows = Vec::new();
    for link in txn.edges(person(txn, person_id)?, Knows::BOTH)? {
        let link = link?;
        let since = the(txn.walk(link.edge))?.get(Knows::CREATION_DATE)?;
        let friend = the(txn.walk(link.far))?;
        let order = (Reverse(since), friend.get(Person::ID)?);
        rows.push((order, [name(&friend)?, row![since]].concat()));
    }
    Ok(sorted(rows))
}

/// 4: when a message was written, and what it says.
pub fn content<'t>(txn: &'t ReadTxn<'_>, message_id: u64) -> Result<Vec<Row<'t>>> {
    let message = Message::find(txn, message_id)?;
    Ok(vec![row![message.created, message.content]])
}

/// 5: who wrote a message.
pub fn creator<'t>(txn: &'t ReadTxn<'_>, message_id: u64) -> Result<Vec<Row<'t>>> {
    Ok(vec![name(&Message::find(txn, message_id)?.creator(txn)?)?])
}

/// 6: the forum that a message is in, and its moderator.
pub fn forum<'t>(txn: &'t ReadTxn<'_>, message_id: u64) -> Result<Vec<Row<'t>>> {
    let post = Message::find(txn, message_id)?.thread(txn)?;
    let forum = the(txn.walk(post.id()).in_::<ContainerOf>())?;
    let moderator = the(txn.walk(forum.id()).out::<HasModerator>())?;
    Ok(vec![[row![forum.get(Forum::ID)?, forum.get(Forum::TITLE)?], name(&moderator)?].concat()])
}

/// 7: the replies to a message, newest first, and whether each one's author knows its author.
pub fn replies<'t>(txn: &'t ReadTxn<'_>, message_id: u64) -> Result<Vec<Row<'t>>> {
    let message = Message::find(txn, message_id)?;
    let author = message.creator(txn)?.id();
    let mut rows = Vec::new();
    for reply in Message::all(txn.walk(message.node).in_::<ReplyOf>().any_node())? {
        let replier = reply.creator(txn)?;
        let knows = !txn.edges_between(replier.id(), author, Knows::BOTH)?.is_empty();
        let order = (Reverse(reply.created), replier.get(Person::ID)?);
        let own = row![reply.id, reply.content, reply.created];
        rows.push((order, [own, name(&replier)?, row![knows]].concat()));
    }
    Ok(sorted(rows))
}
