# The social network of LDBC's Social Network Benchmark, as its Cypher queries see it. Times and
# birthdays are milliseconds since 1970.
@0xc3f1a97be2d45086;
using G = import "/capngraph.capnp";

# The reads name a person's languages `speaks`, and the first update names them `languages`.
struct Person $G.node {
  id           @0 :Int64 $G.key;
  firstName    @1 :Text $G.index;
  lastName     @2 :Text;
  gender       @3 :Text;
  birthday     @4 :Int64;
  creationDate @5 :Int64;
  locationIP   @6 :Text;
  browserUsed  @7 :Text;
  speaks       @8 :List(Text);
  languages    @9 :List(Text);
  email       @10 :List(Text);
}

struct Post $G.node $G.labels(["Message"]) {
  id           @0 :Int64 $G.key;
  creationDate @1 :Int64;
  locationIP   @2 :Text;
  browserUsed  @3 :Text;
  content      @4 :Text;
  length       @5 :Int32;
  language     @6 :Text;
  imageFile    @7 :Text;
}

struct Comment $G.node $G.labels(["Message"]) {
  id           @0 :Int64 $G.key;
  creationDate @1 :Int64;
  locationIP   @2 :Text;
  browserUsed  @3 :Text;
  content      @4 :Text;
  length       @5 :Int32;
}

struct Forum $G.node { id @0 :Int64 $G.key; title @1 :Text; creationDate @2 :Int64; }
struct Tag $G.node { id @0 :Int64 $G.key; name @1 :Text $G.index; url @2 :Text; }
struct TagClass $G.node { id @0 :Int64 $G.key; name @1 :Text $G.index; url @2 :Text; }

struct City $G.node $G.labels(["Place"]) {
  id   @0 :Int64 $G.key;
  name @1 :Text;
  url  @2 :Text $G.cold;
}

struct Country $G.node $G.labels(["Place"]) {
  id   @0 :Int64 $G.key;
  name @1 :Text $G.index;
  url  @2 :Text $G.cold;
}

struct Continent $G.node $G.labels(["Place"]) {
  id   @0 :Int64 $G.key;
  name @1 :Text;
  url  @2 :Text $G.cold;
}

struct Company $G.node $G.labels(["Organisation"]) {
  id   @0 :Int64 $G.key;
  name @1 :Text;
  url  @2 :Text $G.cold;
}

struct University $G.node $G.labels(["Organisation"]) {
  id   @0 :Int64 $G.key;
  name @1 :Text;
  url  @2 :Text $G.cold;
}

struct Knows $G.name("KNOWS") $G.edge(from = ["Person"], to = ["Person"]) {
  creationDate @0 :Int64;
}

struct Likes $G.name("LIKES") $G.edge(from = ["Person"], to = ["Post", "Comment"]) {
  creationDate @0 :Int64;
}

struct HasMember $G.name("HAS_MEMBER") $G.edge(from = ["Forum"], to = ["Person"]) {
  joinDate @0 :Int64;
}

struct StudyAt $G.name("STUDY_AT") $G.edge(from = ["Person"], to = ["University"]) {
  classYear @0 :Int32;
}

struct WorkAt $G.name("WORK_AT") $G.edge(from = ["Person"], to = ["Company"]) {
  workFrom @0 :Int32;
}

# The first update writes this type where the reads expect `WORK_AT`.
struct WorksAt $G.name("WORKS_AT") $G.edge(from = ["Person"], to = ["Company"]) {
  workFrom @0 :Int32;
}

struct ContainerOf $G.name("CONTAINER_OF") $G.edge(from = ["Forum"], to = ["Post"]) {}
struct HasCreator $G.name("HAS_CREATOR") $G.edge(from = ["Post", "Comment"], to = ["Person"]) {}
struct HasInterest $G.name("HAS_INTEREST") $G.edge(from = ["Person"], to = ["Tag"]) {}
struct HasModerator $G.name("HAS_MODERATOR") $G.edge(from = ["Forum"], to = ["Person"]) {}
struct HasTag $G.name("HAS_TAG") $G.edge(from = ["Forum", "Post", "Comment"], to = ["Tag"]) {}
struct HasType $G.name("HAS_TYPE") $G.edge(from = ["Tag"], to = ["TagClass"]) {}
struct IsPartOf $G.name("IS_PART_OF")
    $G.edge(from = ["City", "Country"], to = ["Country", "Continent"]) {}
struct IsSubclassOf $G.name("IS_SUBCLASS_OF") $G.edge(from = ["TagClass"], to = ["TagClass"]) {}
struct ReplyOf $G.name("REPLY_OF") $G.edge(from = ["Comment"], to = ["Post", "Comment"]) {}
struct IsLocatedIn $G.name("IS_LOCATED_IN")
    $G.edge(from = ["Person", "Company", "University", "Post", "Comment"], to = ["City", "Country"]) {}
