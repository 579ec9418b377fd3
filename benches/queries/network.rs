//! A seeded social network with the schema of LDBC's SNB, and about its proportions and skew.
//!
//! A few people have most of the friends and messages, a few tags and countries are far more common
//! than the rest, and people mostly befriend, answer and like those near them.

use anyhow::Result;
use capngraph::Value;
use fastrand::Rng;

use crate::sink::{Node, Sink};

pub const FIRST_DAY: i64 = 1_262_304_000_000;
pub const DAY: i64 = 86_400_000;
pub const DAYS: i64 = 1095;
pub const COUNTRIES: usize = 111;
pub const TAGS: usize = 16_080;
pub const TAG_CLASSES: usize = 71;
const CITIES: usize = 1343;
const FIRST_NAMES: usize = 1500;
const BROWSERS: [&str; 4] = ["Firefox", "Chrome", "Safari", "Opera"];

/// The nodes that others refer to.
struct World {
    countries: Vec<Node>,
    cities: Vec<Node>,
    tags: Vec<Node>,
    universities: Vec<Node>,
    companies: Vec<Node>,
}

struct Person {
    node: Node,
    country: usize,
    friends: Vec<usize>,
    interests: Vec<usize>,
}

struct Generator<'a, 'l, 't, 'g> {
    rng: Rng,
    sink: &'a mut Sink<'l, 't, 'g>,
    /// Posts and comments share one series of ids.
    messages: i64,
}

/// Generates the network. 11,200 people give about 3 million nodes and 17 million edges.
pub fn generate(people: usize, sink: &mut Sink<'_, '_, '_>) -> Result<()> {
    let mut generator = Generator { rng: Rng::with_seed(1), sink, messages: 0 };
    let world = generator.world()?;
    let people = generator.people(people, &world)?;
    let mut forums = 0;
    for owner in 0..people.len() {
        for _ in 0..1 + people[owner].friends.len() * 2 / 9 {
            generator.forum(forums, owner, &people, &world)?;
            forums += 1;
        }
    }
    Ok(())
}

impl Generator<'_, '_, '_, '_> {
    /// A number below `count`, with low ones far more likely.
    fn skewed(&mut self, count: usize) -> usize {
        (self.rng.f64().powi(3) * count as f64) as usize
    }

    /// A count with this mean and a long tail.
    fn count(&mut self, mean: f64) -> usize {
        (-(1.0 - self.rng.f64()).ln() * mean + self.rng.f64()) as usize
    }

    /// At most `count` different numbers from `draw`.
    fn some(&mut self, count: usize, mut draw: impl FnMut(&mut Self) -> usize) -> Vec<usize> {
        let mut numbers: Vec<_> = (0..count).map(|_| draw(self)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }

    fn instant(&mut self) -> i64 {
        FIRST_DAY + self.rng.i64(0..DAYS * DAY)
    }

    fn named(&mut self, kind: &'static str, count: usize) -> Result<Vec<Node>> {
        let node = |id| self.sink.node(kind, id as i64, &[("name", format!("{kind} {id}").into())]);
        (0..count).map(node).collect()
    }

    /// Links each of `parts` to one of `wholes`, in turn.
    fn spread(&mut self, kind: &'static str, parts: &[Node], wholes: &[Node]) -> Result<()> {
        parts
            .iter()
            .zip(wholes.iter().cycle())
            .try_for_each(|(part, whole)| self.sink.edge(kind, *part, *whole, &[]))
    }

    fn world(&mut self) -> Result<World> {
        let continents = self.named("Continent", 6)?;
        let classes = self.named("TagClass", TAG_CLASSES)?;
        let world = World {
            countries: self.named("Country", COUNTRIES)?,
            cities: self.named("City", CITIES)?,
            tags: self.named("Tag", TAGS)?,
            universities: self.named("University", 6380)?,
            companies: self.named("Company", 1575)?,
        };
        self.spread("IS_PART_OF", &world.countries, &continents)?;
        self.spread("IS_PART_OF", &world.cities, &world.countries)?;
        self.spread("IS_LOCATED_IN", &world.universities, &world.cities)?;
        self.spread("IS_LOCATED_IN", &world.companies, &world.countries)?;
        self.spread("HAS_TYPE", &world.tags, &classes)?;
        for class in 1..TAG_CLASSES {
            self.sink.edge("IS_SUBCLASS_OF", classes[class], classes[(class - 1) / 4], &[])?;
        }
        Ok(world)
    }

    fn people(&mut self, count: usize, world: &World) -> Result<Vec<Person>> {
        let mut countries: Vec<_> = (0..count).map(|_| self.skewed(COUNTRIES)).collect();
        countries.sort_unstable();
        let people =
            countries.into_iter().enumerate().map(|(id, country)| self.person(id, country, world));
        let mut people = people.collect::<Result<Vec<_>>>()?;

        // Each person has a place in this list for each friendship that they are open to.
        let mut openings = Vec::new();
        for person in 0..count {
            let wanted = 1 + (self.count(3.0).pow(2) as f64 * 1.2) as usize + self.count(14.0);
            openings.extend(std::iter::repeat_n(person, wanted));
        }
        for position in (0..openings.len()).step_by(2) {
            let reach = 1 + self.skewed(openings.len() - 1);
            let [a, b] = [position, (position + reach) % openings.len()].map(|at| openings[at]);
            if a != b && !people[a].friends.contains(&b) {
                people[a].friends.push(b);
                people[b].friends.push(a);
                let since = [("creationDate", self.instant().into())];
                self.sink.edge("KNOWS", people[a].node, people[b].node, &since)?;
            }
        }
        Ok(people)
    }

    fn person(&mut self, id: usize, country: usize, world: &World) -> Result<Person> {
        let list = |item: String| Value::List(vec![item.into()]);
        let fields = [
            ("firstName", format!("First {}", self.skewed(FIRST_NAMES)).into()),
            ("lastName", format!("Last {}", self.skewed(2000)).into()),
            ("gender", if self.rng.bool() { "female" } else { "male" }.into()),
            ("birthday", (self.rng.i64(3650..7300) * DAY).into()),
            ("creationDate", self.instant().into()),
            ("locationIP", self.address().into()),
            ("browserUsed", BROWSERS[self.skewed(4)].into()),
            ("speaks", list("en".into())),
            ("email", list(format!("person{id}@example.org"))),
        ];
        let node = self.sink.node("Person", id as i64, &fields)?;
        let city = country + COUNTRIES * self.rng.usize(..CITIES / COUNTRIES);
        self.sink.edge("IS_LOCATED_IN", node, world.cities[city], &[])?;
        if self.rng.f64() < 0.8 {
            let year = [("classYear", self.rng.i32(2000..2013).into())];
            self.sink.edge(
                "STUDY_AT",
                node,
                world.universities[city + CITIES * self.rng.usize(..4)],
                &year,
            )?;
        }
        let jobs = self.count(2.4);
        for company in self.some(jobs, |it| country + COUNTRIES * it.rng.usize(..14)) {
            let year = [("workFrom", self.rng.i32(2000..2013).into())];
            self.sink.edge("WORK_AT", node, world.companies[company], &year)?;
        }
        let interests = 1 + self.count(23.0);
        let interests = self.some(interests, |it| it.skewed(TAGS));
        for &tag in &interests {
            self.sink.edge("HAS_INTEREST", node, world.tags[tag], &[])?;
        }
        Ok(Person { node, country, friends: Vec::new(), interests })
    }

    fn address(&mut self) -> String {
        std::net::Ipv4Addr::from(self.rng.u32(..)).to_string()
    }

    /// A friend of the person's, or now and then anyone.
    fn acquaintance(&mut self, person: usize, people: &[Person]) -> usize {
        let friend = self.rng.choice(&people[person].friends).filter(|_| self.rng.f64() < 0.8);
        friend.copied().unwrap_or_else(|| self.rng.usize(..people.len()))
    }

    fn forum(&mut self, id: i64, owner: usize, people: &[Person], world: &World) -> Result<()> {
        let fields =
            [("title", format!("Forum {id}").into()), ("creationDate", self.instant().into())];
        let forum = self.sink.node("Forum", id, &fields)?;
        self.sink.edge("HAS_MODERATOR", forum, people[owner].node, &[])?;
        self.tag(forum, &people[owner], 3.5, world)?;
        let members = 1 + self.count(21.0);
        let members = self.some(members, |it| it.acquaintance(owner, people));
        for &member in &members {
            let joined = [("joinDate", self.instant().into())];
            self.sink.edge("HAS_MEMBER", forum, people[member].node, &joined)?;
        }
        for _ in 0..self.count(11.0) {
            let author =
                if self.rng.bool() { owner } else { members[self.rng.usize(..members.len())] };
            let mut time = self.instant();
            let post = self.message("Post", author, time, people, world)?;
            self.sink.edge("CONTAINER_OF", forum, post, &[])?;
            let mut thread = vec![post];
            let comments = if self.rng.f64() < 0.25 { self.count(8.0) } else { 0 };
            for _ in 0..comments {
                time += self.rng.i64(1..DAY);
                let commenter = self.acquaintance(author, people);
                let comment = self.message("Comment", commenter, time, people, world)?;
                let parent = thread[self.skewed(thread.len())];
                self.sink.edge("REPLY_OF", comment, parent, &[])?;
                thread.push(comment);
            }
        }
        Ok(())
    }

    fn tag(&mut self, node: Node, author: &Person, mean: f64, world: &World) -> Result<()> {
        let count = self.count(mean);
        let tags = self.some(count, |it| author.interests[it.rng.usize(..author.interests.len())]);
        tags.into_iter().try_for_each(|tag| self.sink.edge("HAS_TAG", node, world.tags[tag], &[]))
    }

    fn message(
        &mut self,
        kind: &'static str,
        author: usize,
        time: i64,
        people: &[Person],
        world: &World,
    ) -> Result<Node> {
        let length = 2 + self.count(45.0);
        let content: String = (0..length).map(|_| self.rng.lowercase()).collect();
        let fields = [
            ("creationDate", time.into()),
            ("locationIP", self.address().into()),
            ("browserUsed", BROWSERS[self.skewed(4)].into()),
            ("content", content.into()),
            ("length", (length as i32).into()),
        ];
        let message = self.sink.node(kind, self.messages, &fields)?;
        self.messages += 1;
        self.sink.edge("HAS_CREATOR", message, people[author].node, &[])?;
        let country =
            if self.rng.f64() < 0.95 { people[author].country } else { self.skewed(COUNTRIES) };
        self.sink.edge("IS_LOCATED_IN", message, world.countries[country], &[])?;
        self.tag(message, &people[author], 1.25, world)?;
        let likes = if self.rng.f64() < 0.08 { self.count(10.0) } else { 0 };
        for liker in self.some(likes, |it| it.acquaintance(author, people)) {
            let when = [("creationDate", (time + self.rng.i64(1..7 * DAY)).into())];
            self.sink.edge("LIKES", people[liker].node, message, &when)?;
        }
        Ok(message)
    }
}
