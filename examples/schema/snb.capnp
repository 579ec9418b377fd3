# The social network of LDBC's Social Network Benchmark.
@0xa84c2f6e91d7b035;
using G = import "/capngraph.capnp";

struct Person $G.node {
  id           @0 :UInt64 $G.key;
  firstName    @1 :Text $G.required;
  lastName     @2 :Text $G.required;
  gender       @3 :Text;
  birthday     @4 :Int32 $G.date;
  creationDate @5 :Int64 $G.timestamp;
  locationIP   @6 :Text;
  browserUsed  @7 :Text;
  language     @8 :List(Text);
  email        @9 :List(Text);
}

struct Forum $G.node {
  id           @0 :UInt64 $G.key;
  title        @1 :Text;
  creationDate @2 :Int64 $G.timestamp;
}

struct Post $G.node {
  id           @0 :UInt64 $G.key;
  creationDate @1 :Int64 $G.timestamp;
  locationIP   @2 :Text;
  browserUsed  @3 :Text;
  content      @4 :Text;
  length       @5 :UInt32;
  language     @6 :Text;
  imageFile    @7 :Text;
}

struct Comment $G.node {
  id           @0 :UInt64 $G.key;
  creationDate @1 :Int64 $G.timestamp;
  locationIP   @2 :Text;
  browserUsed  @3 :Text;
  content      @4 :Text;
  length       @5 :UInt32;
}

struct Place $G.node {
  id   @0 :UInt64 $G.key;
  name @1 :Text $G.required;
  url  @2 :Text $G.cold;
  type @3 :Kind;
  enum Kind { city @0; country @1; continent @2; }
}

struct Organisation $G.node {
  id   @0 :UInt64 $G.key;
  name @1 :Text $G.required;
  url  @2 :Text $G.cold;
  type @3 :Kind;
  enum Kind { company @0; university @1; }
}

struct Tag $G.node {
  id   @0 :UInt64 $G.key;
  name @1 :Text;
  url  @2 :Text;
}

struct TagClass $G.node {
  id   @0 :UInt64 $G.key;
  name @1 :Text;
  url  @2 :Text;
}

# A friendship is stored once, and followed both ways.
struct Knows $G.edge(from = ["Person"], to = ["Person"], unique = true) {
  creationDate @0 :Int64 $G.timestamp;
}

struct Likes $G.edge(from = ["Person"], to = ["Post", "Comment"]) {
  creationDate @0 :Int64 $G.timestamp;
}

struct HasMember $G.edge(from = ["Forum"], to = ["Person"]) {
  joinDate @0 :Int64 $G.timestamp;
}

struct StudyAt $G.edge(from = ["Person"], to = ["Organisation"]) { classYear @0 :UInt16; }
struct WorkAt $G.edge(from = ["Person"], to = ["Organisation"]) { workFrom @0 :UInt16; }

struct ContainerOf $G.edge(from = ["Forum"], to = ["Post"]) {}
struct HasCreator $G.edge(from = ["Post", "Comment"], to = ["Person"]) {}
struct HasInterest $G.edge(from = ["Person"], to = ["Tag"]) {}
struct HasModerator $G.edge(from = ["Forum"], to = ["Person"]) {}
struct HasTag $G.edge(from = ["Forum", "Post", "Comment"], to = ["Tag"]) {}
struct HasType $G.edge(from = ["Tag"], to = ["TagClass"]) {}
struct IsLocatedIn $G.edge(from = ["Person", "Organisation", "Post", "Comment"], to = ["Place"]) {}
struct IsPartOf $G.edge(from = ["Place"], to = ["Place"]) {}
struct IsSubclassOf $G.edge(from = ["TagClass"], to = ["TagClass"]) {}
struct ReplyOf $G.edge(from = ["Comment"], to = ["Post", "Comment"]) {}
