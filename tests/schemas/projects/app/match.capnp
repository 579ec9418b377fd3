@0xa1c0ffee00000002;
using Shop = import "shop.v2.capnp";

struct Labelled(T) { label @0 :Text; value @1 :T; }
struct Backlog { orders @0 :List(Shop.Order); }
