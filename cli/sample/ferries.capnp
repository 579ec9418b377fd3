# The ports and ferries of some made-up islands.
@0xb3f1c6a2d94e7058;
using G = import "/capngraph.capnp";

struct Port $G.node {
  name   @0 :Text $G.key;
  island @1 :Text $G.index;
  berths @2 :UInt8;
  opened @3 :Int32 $G.date;
  depth :union { unknown @4 :Void; metres @5 :Float32; }
}

struct Ferry $G.edge(from = ["Port"], to = ["Port"]) {
  minutes @0 :UInt16;
  cars    @1 :Bool;
}
