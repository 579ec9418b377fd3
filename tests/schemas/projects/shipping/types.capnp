@0xa1c0ffee00000004;
using G = import "/capngraph.capnp";
using import "../common/address.capnp".Address;

struct Parcel { to @0 :Address; }
struct Depot $G.node { name @0 :Text $G.key; at @1 :Address; }
