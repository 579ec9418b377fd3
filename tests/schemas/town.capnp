@0xa3f1b2c4d5e60718;
using G = import "/capngraph.capnp";

struct Person $G.node $G.open $G.indexes([(fields = ["city", "age"]), (fields = ["mood"])]) {
  name  @0 :Text $G.key;
  email @1 :Text $G.unique;
  city  @2 :Text;
  age :union $G.index { unknown @3 :Void; value @4 :Int16; }
  score @5 :Float64 $G.index;
  bio   @6 :Text $G.cold;
  note  @7 :Text $G.index;
  taste @8 :List(Float32) $G.vector(dimensions = 3);
}

struct Place $G.node $G.indexes([(fields = ["street", "number"], key = true)]) {
  street @0 :Text;
  number @1 :UInt16;
  owner  @2 :Text $G.required;
}

struct Dot $G.node { number @0 :UInt64; }

struct Knows $G.edge(from = ["Person"], to = ["Person"]) $G.open {
  since @0 :Int32 $G.index;
  story @1 :Text $G.cold;
  moments @2 :List(List(Float32)) $G.vector(dimensions = 3, metric = cosine);
}

struct LivesAt $G.edge(from = ["Person"], to = ["Place"], unique = true) {}

struct Line $G.edge() { weight @0 :Float64; }
