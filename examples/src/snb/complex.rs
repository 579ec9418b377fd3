//! Complex reads 1, 2, 9 and 13.

use std::cmp::Reverse;

use anyhow::Result;
use capngraph::{Edge, Field, ReadTxn, Record, Value, Walk};

use super::message::Message;
use super::snb::{HasCreator, IsLocatedIn, Knows, Organisation, Person, Place, StudyAt, WorkAt};
use super::{Row, name, person, sorted, the};

/// How many rows a read gives at most.
const LIMIT: usize = 20;

/// 1: people with a first name, at most three friendships away, nearest first.
pub fn named_friends<'t>(
    txn: &'t ReadTxn<'_>,
    person_id: u64,
    first_name: &str,
) -> Result<Vec<Row<'t>>> {
    let start = person(txn, person_id)?;
    let mut rows = Vec::new();
    for distance in 1..=3 {
        let ring = txn.walk(start).repeat(distance..=distance, Walk::both::<Knows>);
        for friend in ring.filter(Person::FIRST_NAME.eq(first_name)).records() {
            let friend = friend?;
            let order = (distance, friend.get(Person::LAST_NAME)?, friend.get(Person::ID)?);
            rows.push((order, summary(txn, &friend, distance)?));
        }
        if rows.len() >= LIMIT {
            break;
        }
    }
    Ok(sorted(rows).into_iter().take(LIMIT).collect())
}

fn summary<'t>(
    txn: &'t ReadTxn<'_>,
    friend: &Record<'t, Person>,
    distance: u32,
) -> Result<Row<'t>> {
    let from_friend = || txn.walk(friend.id());
    Ok(row![
        friend.get(Person::ID)?,
        friend.get(Person::LAST_NAME)?,
        distance,
        friend.get(Person::BIRTHDAY)?,
        friend.get(Person::CREATION_DATE)?,
        friend.get(Person::GENDER)?,
        friend.get(Person::BROWSER_USED)?,
        friend.get(Person::LOCATION_IP)?,
        friend.get(Person::EMAIL)?,
        friend.get(Person::LANGUAGE)?,
        the(from_friend().out::<IsLocatedIn>())?.get(Place::NAME)?,
        organisations(txn, from_friend().edges(StudyAt::OUT), StudyAt::CLASS_YEAR)?,
        organisations(txn, from_friend().edges(WorkAt::OUT), WorkAt::WORK_FROM)?,
    ])
}

/// The name, year and place of the organisation at the end of each edge.
fn organisations<'t, E: Edge<To = Organisation>>(
    txn: &'t ReadTxn<'_>,
    ties: Walk<'t, E>,
    year: Field<E, u16>,
) -> Result<Value<'t>> {
    let mut rows = Vec::new();
    for tie in ties.records() {
        let tie = tie?;
        let name = the(txn.walk(tie.target()))?.get(Organisation::NAME)?;
        let place = the(txn.walk(tie.target()).out::<IsLocatedIn>())?.get(Place::NAME)?;
        let year = tie.get(year.clone())?;
        rows.push(((name, year), row![name, year, place]));
    }
    Ok(sorted(rows).into_iter().collect())
}

/// 2: the latest messages of a person's friends from before a time.
pub fn friends_messages<'t>(
    txn: &'t ReadTxn<'_>,
    person_id: u64,
    before: i64,
) -> Result<Vec<Row<'t>>> {
    latest_messages(txn, txn.walk(person(txn, person_id)?).both::<Knows>(), before)
}

/// 9: the same, of friends and of their friends.
pub fn circle_messages<'t>(
    txn: &'t ReadTxn<'_>,
    person_id: u64,
    before: i64,
) -> Result<Vec<Row<'t>>> {
    let circle = txn.walk(person(txn, person_id)?).repeat(1..=2, Walk::both::<Knows>);
    latest_messages(txn, circle, before)
}

fn latest_messages<'t>(
    txn: &'t ReadTxn<'_>,
    people: Walk<'t, Person>,
    before: i64,
) -> Result<Vec<Row<'t>>> {
    // Posts and comments both have the field, so it is given by name.
    let earlier = Field::named("creationDate").lt(Value::Timestamp(before));
    let mut messages = Message::all(people.in_::<HasCreator>().filter(earlier))?;
    messages.sort_by_key(|message| (Reverse(message.created), message.id));
    let row = |message: &Message<'t>| {
        let own = row![message.id, message.content, message.created];
        Ok([name(&message.creator(txn)?)?, own].concat())
    };
    messages.iter().take(LIMIT).map(row).collect()
}

/// 13: the fewest friendships between two people, or -1 if none lead from one to the other.
pub fn distance<'t>(txn: &'t ReadTxn<'_>, from: u64, to: u64) -> Result<Vec<Row<'t>>> {
    let path = txn.paths(Knows::BOTH).shortest(person(txn, from)?, person(txn, to)?)?;
    Ok(vec![row![path.map_or(-1, |path| path.edges.len() as i64)]])
}
