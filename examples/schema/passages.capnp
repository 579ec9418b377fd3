@0xf2b8a6c4d1e37950;
using G = import "/capngraph.capnp";

struct Passage $G.node {
  text      @0 :Text $G.fulltext(language = "english");
  year      @1 :UInt16 $G.index;
  embedding @2 :List(Float32) $G.vector(dimensions = 256, metric = cosine);
}
struct Author $G.node { name @0 :Text $G.key; }
struct WrittenBy $G.edge(from = ["Passage"], to = ["Author"]) {}
