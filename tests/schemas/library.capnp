@0xb7c2d9e4f1a03856;
using G = import "/capngraph.capnp";

struct Passage $G.node {
  number    @0 :UInt32 $G.key;
  embedding @1 :List(Float32) $G.vector(dimensions = 3);
  sentences @2 :List(List(Float32)) $G.vector(dimensions = 2, metric = cosine);
  text      @3 :Text $G.cold;
  style :group {
    tone @4 :List(Float32) $G.vector(dimensions = 1, metric = dot);
  }
}

struct Author $G.node { name @0 :Text $G.key; }

struct WrittenBy $G.edge(from = ["Passage"], to = ["Author"]) {
  role @0 :List(Float32) $G.vector(dimensions = 2) $G.required;
}
