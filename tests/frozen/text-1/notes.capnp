@0xc7d2e9a4b6f81357;
using G = import "/capngraph.capnp";

struct Note $G.node $G.fulltext(fields = ["name", "body"], weights = [2.5, 1], language = "spanish") {
  name @0 :Text $G.key;
  year @1 :UInt16;
  body @2 :Text $G.fulltext(language = "english");
}
