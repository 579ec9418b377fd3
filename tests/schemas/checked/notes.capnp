@0xe3b1a7c5d9f20462;
using G = import "/capngraph.capnp";
$G.open;

struct Note $G.node { title @0 :Text $G.key; }
struct Cites $G.edge(from = ["Note"], to = ["Note"]) {}
