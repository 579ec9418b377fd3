@0xa1c0ffee0000000e;
using G = import "/capngraph.capnp";

struct Order $G.node { name @0 :Text $G.key; at @1 :import "../common/address.capnp".Address; }
