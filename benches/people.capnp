@0xc41d9a7e52b3f806;
using G = import "/capngraph.capnp";

struct Person $G.node {
  handle @0 :Text $G.key;
  name   @1 :Text;
  city   @2 :Text;
  age    @3 :UInt8;
  score  @4 :UInt32;
}

struct Knows $G.edge(from = ["Person"], to = ["Person"]) { weight @0 :UInt32; }
