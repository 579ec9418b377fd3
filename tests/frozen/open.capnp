@0xe2b7d4a1c6f39058;
using G = import "/capngraph.capnp";

$G.open;

struct Post $G.node $G.labels(["Message"]) {
  id @0 :Int64 $G.key;
  sentOn @1 :Int32 $G.date $G.name("sent_on");
}

struct HasCreator $G.edge(from = ["Post"]) $G.name("HAS_CREATOR") {}
