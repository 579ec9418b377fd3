@0xf4c2a9e7d1b35086;
using G = import "/capngraph.capnp";

$G.open;

struct Author $G.node $G.labels(["Person"]) {
  name   @0 :Text $G.key;
  bornOn @1 :Int32 $G.date $G.name("born_on");
}

struct Book $G.node $G.labels(["Work"])
    $G.fulltext(fields = ["title", "blurb"], weights = [3, 1], language = "english") {
  number @0 :UInt32 $G.key;
  title  @1 :Text $G.required;
  blurb  @2 :Text $G.fulltext();
  pages  @3 :UInt16 $G.index;
  place  @4 :List(Float32) $G.vector(dimensions = 16);
}

struct WrittenBy $G.edge(from = ["Book"], to = ["Author"]) $G.name("WRITTEN_BY") {
  share @0 :Float64;
}
