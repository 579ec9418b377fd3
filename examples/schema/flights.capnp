@0xc5d1e0a97b3f4a21;
using G = import "/capngraph.capnp";

struct Airport $G.node $G.indexes([(fields = ["country", "runways"])]) {
  code    @0 :Text $G.key;
  iata    @1 :Text $G.unique;
  city    @2 :Text $G.index $G.required;
  country @3 :Text;
  runways @4 :UInt8;
  desc    @5 :Text $G.cold;
  elev :union $G.index { unknown @6 :Void; value @7 :Int32; }
}
struct Country $G.node $G.open { code @0 :Text $G.key; }
struct Route $G.edge(from = ["Airport"], to = ["Airport"]) { dist @0 :UInt32; }
struct Contains $G.edge(from = ["Country"], to = ["Airport"], unique = true) {}
