@0xe7b5f6a8c9da2b5c;
using G = import "/capngraph.capnp";

struct User $G.node {
  key   @0 :Text $G.key;
  age   @1 :UInt8;
  score @2 :UInt32;
  bio   @3 :Text $G.cold;
}

struct Follows $G.edge(from = ["User"], to = ["User"]) { weight @0 :UInt32; }

struct Place $G.node $G.open {}
