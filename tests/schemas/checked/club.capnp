@0xe3b1a7c5d9f20461;
using G = import "/capngraph.capnp";

enum Level { novice @0; regularPlayer @1; self @2 $import "/capnp/rust.capnp".name("own"); }

struct Member $G.node $G.labels(["Party"]) {
  name    @0 :Text $G.key;
  town    @1 :Text;
  level   @2 :Level;
  age :union { unknown @3 :Void; value @4 :UInt8; }
  rating  @5 :Float32;
  born    @6 :Int32 $G.date;
  seen    @7 :Int64 $G.timestamp;
  photo   @8 :Data;
  tags    @9 :List(Text);
  scores  @10 :List(UInt8);
  type    @11 :Bool;
  serial  @12 :UInt64;
  address :group { street @13 :Text; number @14 :UInt16; }
  style   @15 :List(Float32) $G.vector(dimensions = 2);
}

struct Team $G.node $G.labels(["Party"]) { name @0 :Text $G.key; }
struct Knows $G.edge(from = ["Member"], to = ["Member"]) { years @0 :UInt16; }
struct PlaysFor $G.edge(from = ["Member"], to = ["Team"]) {}
