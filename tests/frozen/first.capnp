@0xf2b8d4c6eaa31572;
using G = import "/capngraph.capnp";
using C = import "common.capnp";

struct Person $G.node $G.open $G.indexes([(fields = ["city", "age"]), (fields = ["mood"])]) {
  name  @0 :Text $G.key;
  email @1 :Text $G.unique;
  city  @2 :Text;
  age :union $G.index { unknown @3 :Void; value @4 :Int16; }
  bio   @5 :Text $G.cold;
  note  @6 :Text $G.index;
  taste @7 :List(Float32) $G.vector(dimensions = 3);
}

struct Thing $G.node $G.indexes([(fields = ["shelf", "place"], key = true)]) {
  shelf  @0 :Text;
  place  @1 :Int64;
  flag   @2 :Bool = true $G.index;
  huge   @3 :UInt64 $G.index;
  ratio  @4 :Float32 $G.index;
  colour @5 :C.Colour = green $G.index;
  blob   @6 :Data $G.index;
  day    @7 :Int32 $G.date $G.index;
  moment @8 :Int64 $G.timestamp $G.index;
  bits   @9 :List(Bool);
  grid   @10 :List(List(Int16));
  tree   @11 :C.Tree;
  pair   @12 :C.Pair(Text, List(C.Colour));
  any    @13 :AnyPointer;
  owner  @14 :Text = "nobody" $G.required;
  size :group { width @15 :UInt16; tone @16 :List(Float32) $G.vector(dimensions = 1, metric = dot); }
  shape :union { none @17 :Void; radius @18 :Float64; word @19 :Text; }
  wide   @20 :List(Float32) $G.vector(dimensions = 1500);
}

struct Dot $G.node { shade @0 :UInt8; }

struct Knows $G.edge(from = ["Person"], to = ["Person"]) $G.open {
  since   @0 :Int32 $G.index;
  story   @1 :Text $G.cold;
  moments @2 :List(List(Float32)) $G.vector(dimensions = 2, metric = cosine);
}

struct Owns $G.edge(from = ["Person"], to = ["Thing"], unique = true) {}
struct Line $G.edge() { weight @0 :UInt8; }
struct Draft $G.node {}
