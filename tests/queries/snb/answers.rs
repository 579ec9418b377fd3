//! The complex reads that `examples/` lacks, in plain Rust over the files.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::network::{Network, Node};
use crate::literal::Literal;
use crate::table::Row;

/// The first rows in the order of their keys.
fn top<K: Ord>(limit: usize, rows: impl IntoIterator<Item = (K, Row)>) -> Vec<Row> {
    let mut rows: Vec<_> = rows.into_iter().collect();
    rows.sort();
    rows.into_iter().take(limit).map(|(_, row)| row).collect()
}

/// The month and the day of the month in UTC, for a time after 1970.
fn month_and_day(millis: i64) -> (i64, i64) {
    let mut days = millis / 86_400_000;
    for year in 1970.. {
        let february = if year % 4 == 0 { 29 } else { 28 };
        for (month, length) in (1..).zip([31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) {
            if days < length {
                return (month, days + 1);
            }
            days -= length;
        }
    }
    unreachable!()
}

impl Network {
    pub fn friends(&self, person: Node) -> BTreeSet<Node> {
        self.targets(person, "Knows").into_iter().chain(self.sources(person, "Knows")).collect()
    }

    /// Friends, and their friends.
    fn circle(&self, person: Node) -> BTreeSet<Node> {
        let friends = self.friends(person);
        let further = friends.iter().flat_map(|&friend| self.friends(friend));
        further.chain(friends.iter().copied()).filter(|&other| other != person).collect()
    }

    pub fn messages(&self, person: Node) -> Vec<Node> {
        self.sources(person, "HasCreator")
    }

    fn posts(&self, person: Node) -> impl Iterator<Item = Node> {
        self.messages(person).into_iter().filter(|&message| self.is(message, "Post"))
    }

    fn created(&self, node: Node) -> i64 {
        self.get(node, "creationDate").int()
    }

    pub fn name(&self, node: Node) -> Literal {
        self.get(node, "name")
    }

    /// A row that starts with the columns that name a person.
    fn person_row(&self, person: Node, rest: impl IntoIterator<Item = Literal>) -> Row {
        let names = ["id", "firstName", "lastName"].map(|name| self.get(person, name));
        names.into_iter().chain(rest).collect()
    }

    fn top_tags(&self, counts: BTreeMap<Node, usize>) -> Vec<Row> {
        let row =
            |(tag, count): (Node, usize)| (Reverse(count), vec![self.name(tag), count.into()]);
        top(10, counts.into_iter().map(row))
    }

    /// 3: people in the circle who wrote from two countries, and live in neither.
    pub fn travellers(&self, person: Node, countries: &[Literal; 2], time: Range<i64>) -> Vec<Row> {
        let mut rows = Vec::new();
        for friend in self.circle(person) {
            let home = self.target(self.target(friend, "IsLocatedIn"), "IsPartOf");
            let [x, y] = countries.each_ref().map(|country| {
                let is_from_there = |&message: &Node| {
                    time.contains(&self.created(message))
                        && self.name(self.target(message, "IsLocatedIn")) == *country
                };
                self.messages(friend).into_iter().filter(is_from_there).count()
            });
            if x > 0 && y > 0 && !countries.contains(&self.name(home)) {
                rows.push((Reverse(x + y), self.person_row(friend, [x, y, x + y].map(Into::into))));
            }
        }
        top(20, rows)
    }

    /// 4: tags that friends' posts have in a period, and did not have before it.
    pub fn new_topics(&self, person: Node, time: Range<i64>) -> Vec<Row> {
        let mut counts = BTreeMap::new();
        let mut old = BTreeSet::new();
        for post in self.friends(person).into_iter().flat_map(|friend| self.posts(friend)) {
            for tag in self.targets(post, "HasTag") {
                if self.created(post) < time.start {
                    old.insert(tag);
                } else if self.created(post) < time.end {
                    *counts.entry(tag).or_default() += 1;
                }
            }
        }
        counts.retain(|tag, _| !old.contains(tag));
        self.top_tags(counts)
    }

    /// 5: forums that the circle joined after a time, by the posts of those who joined.
    pub fn new_groups(&self, person: Node, after: i64) -> Vec<Row> {
        let mut counts = BTreeMap::<Node, usize>::new();
        for friend in self.circle(person) {
            let forums: Vec<_> =
                self.posts(friend).flat_map(|post| self.sources(post, "ContainerOf")).collect();
            for (forum, membership) in self.incoming(friend, "HasMember") {
                if membership["joinDate"].int() > after {
                    *counts.entry(*forum).or_default() +=
                        forums.iter().filter(|other| *other == forum).count();
                }
            }
        }
        let row = |(forum, count): (Node, usize)| {
            ((Reverse(count), self.id(forum)), vec![self.get(forum, "title"), count.into()])
        };
        top(20, counts.into_iter().map(row))
    }

    /// 6: the other tags of the circle's posts that have a tag.
    pub fn related_tags(&self, person: Node, name: &Literal) -> Vec<Row> {
        let mut counts = BTreeMap::new();
        for post in self.circle(person).into_iter().flat_map(|friend| self.posts(friend)) {
            let tags = self.targets(post, "HasTag").into_iter();
            let (named, others): (Vec<_>, Vec<_>) = tags.partition(|&tag| self.name(tag) == *name);
            if !named.is_empty() {
                others.into_iter().for_each(|tag| *counts.entry(tag).or_default() += 1);
            }
        }
        self.top_tags(counts)
    }

    /// 7: the latest like that each person gave to a person's messages.
    pub fn recent_likers(&self, person: Node) -> Vec<Row> {
        let mut likes = BTreeMap::<Node, Vec<_>>::new();
        for message in self.messages(person) {
            for (liker, like) in self.incoming(message, "Likes") {
                let time = Reverse(like["creationDate"].int());
                likes.entry(*liker).or_default().push((time, self.id(message), message));
            }
        }
        let rows = likes.into_iter().map(|(liker, likes)| {
            let (Reverse(time), id, message) = likes.into_iter().min().unwrap();
            let content = self.get(message, "content").max(self.get(message, "imageFile"));
            let minutes = (time - self.created(message)) / 60_000;
            let is_new = !self.friends(person).contains(&liker);
            let rest = [time.into(), id.into(), content, minutes.into(), is_new.into()];
            (Reverse(time), self.person_row(liker, rest))
        });
        top(20, rows)
    }

    /// 8: the latest replies to a person's messages.
    pub fn recent_replies(&self, person: Node) -> Vec<Row> {
        let messages = self.messages(person).into_iter();
        let rows = messages.flat_map(|message| self.sources(message, "ReplyOf")).map(|reply| {
            let rest = ["creationDate", "id", "content"].map(|name| self.get(reply, name));
            let order = (Reverse(self.created(reply)), self.id(reply));
            (order, self.person_row(self.target(reply, "HasCreator"), rest))
        });
        top(20, rows)
    }

    /// 10: friends of friends with a star sign, by how many of their posts would interest a person.
    pub fn recommendations(&self, person: Node, month: i64) -> Vec<Row> {
        let interests = self.targets(person, "HasInterest");
        let mut rows = Vec::new();
        for &other in self.circle(person).difference(&self.friends(person)) {
            let born = month_and_day(self.get(other, "birthday").int());
            if (born.0 == month && born.1 >= 21) || (born.0 == month % 12 + 1 && born.1 < 22) {
                let interests =
                    |post| self.targets(post, "HasTag").iter().any(|tag| interests.contains(tag));
                let score: i64 =
                    self.posts(other).map(|post| if interests(post) { 1 } else { -1 }).sum();
                let city = self.name(self.target(other, "IsLocatedIn"));
                let rest = [score.into(), self.get(other, "gender"), city];
                rows.push((Reverse(score), self.person_row(other, rest)));
            }
        }
        top(10, rows)
    }

    /// 11: jobs in a country that the circle began before a year.
    pub fn referrals(&self, person: Node, country: &Literal, before: i64) -> Vec<Row> {
        let mut rows = Vec::new();
        for friend in self.circle(person) {
            for (company, job) in self.outgoing(friend, "WorkAt") {
                let year = job["workFrom"].int();
                if year < before && self.name(self.target(*company, "IsLocatedIn")) == *country {
                    let order = (year, self.id(friend), Reverse(self.name(*company)));
                    rows.push((order, self.person_row(friend, [self.name(*company), year.into()])));
                }
            }
        }
        top(10, rows)
    }

    /// 12: friends, by their replies to posts with tags of a class.
    pub fn experts(&self, person: Node, class: &Literal) -> Vec<Row> {
        let is_of_class = |&tag: &Node| {
            let parent = |&class: &Node| self.targets(class, "IsSubclassOf").pop();
            let classes = std::iter::successors(Some(self.target(tag, "HasType")), parent);
            classes.chain([tag]).any(|node| self.name(node) == *class)
        };
        let mut rows = Vec::new();
        for friend in self.friends(person) {
            let mut names = BTreeSet::new();
            let mut replies = BTreeSet::new();
            for reply in self.messages(friend) {
                let parents = self.targets(reply, "ReplyOf").into_iter();
                let posts = parents.filter(|&parent| self.is(parent, "Post"));
                for tag in posts.flat_map(|post| self.targets(post, "HasTag")).filter(is_of_class) {
                    names.insert(self.name(tag));
                    replies.insert(reply);
                }
            }
            if !replies.is_empty() {
                let rest = [Literal::List(names.into_iter().collect()), replies.len().into()];
                rows.push((Reverse(replies.len()), self.person_row(friend, rest)));
            }
        }
        top(20, rows)
    }

    /// 14: every shortest chain of friends, weighted by the replies between neighbours in it.
    pub fn trusted_paths(&self, from: Node, to: Node) -> Vec<Row> {
        let mut paths = vec![vec![from]];
        let mut seen = BTreeSet::from([from]);
        while !paths.is_empty() && !seen.contains(&to) {
            let mut longer = Vec::new();
            for path in &paths {
                for &next in self.friends(path[path.len() - 1]).difference(&seen) {
                    longer.push([path, &[next][..]].concat());
                }
            }
            seen.extend(longer.iter().flatten());
            paths = longer;
        }
        let rows = paths.iter().filter(|path| path.ends_with(&[to])).map(|path| {
            let weights = path.windows(2).map(|pair| {
                self.reply_weight(pair[0], pair[1]) + self.reply_weight(pair[1], pair[0])
            });
            let ids = path.iter().map(|&person| self.get(person, "id")).collect();
            vec![Literal::List(ids), Literal::float(weights.sum())]
        });
        rows.collect()
    }

    fn reply_weight(&self, replier: Node, author: Node) -> f64 {
        let replies = self.messages(replier).into_iter();
        let parents = replies.flat_map(|reply| self.targets(reply, "ReplyOf"));
        let parents = parents.filter(|&parent| self.target(parent, "HasCreator") == author);
        parents.map(|parent| if self.is(parent, "Post") { 1.0 } else { 0.5 }).sum()
    }
}
