# The air-routes graph of https://github.com/krlawrence/graph.
@0x9e27b4d05c81f3a6;
using G = import "/capngraph.capnp";

struct Airport $G.node $G.indexes([(fields = ["country", "runways"])]) {
  code    @0 :Text $G.key;
  icao    @1 :Text $G.index;
  desc    @2 :Text $G.cold;
  region  @3 :Text;
  runways @4 :UInt8;
  longest @5 :UInt16;
  elev    @6 :Int16 $G.index;
  country @7 :Text;
  city    @8 :Text;
  lat     @9 :Float64;
  lon     @10 :Float64;
}

struct Country $G.node {
  code @0 :Text $G.key;
  desc @1 :Text;
}

struct Continent $G.node {
  code @0 :Text $G.key;
  desc @1 :Text;
}

struct Version $G.node {
  code   @0 :Text $G.key;
  desc   @1 :Text;
  author @2 :Text;
  date   @3 :Text;
}

struct Route $G.edge(from = ["Airport"], to = ["Airport"]) {
  dist @0 :UInt16;
}

struct Contains $G.edge(from = ["Country", "Continent"], to = ["Airport"]) {}
