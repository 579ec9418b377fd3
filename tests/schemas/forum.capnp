@0xd94c3a7be1f05826;
using G = import "/capngraph.capnp";

$G.open;

struct Post $G.node $G.labels(["Message"]) $G.name("Article") {
  id @0 :Int64 $G.key;
  sentOn @1 :Int32 $G.date $G.name("sent_on");
  score :union $G.name("the_score") { none @2 :Void; value @3 :Int32; }
}

struct HasCreator $G.edge(from = ["Post"]) $G.name("HAS_CREATOR") {}
