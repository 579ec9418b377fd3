@0xc5f3d4e6a7b8093a;
using G = import "/capngraph.capnp";
using Parts = import "parts.capnp";

struct Thing $G.node {
  id     @0 :Int64 $G.key;
  flag   @1 :Bool = true $G.index;
  tiny   @2 :Int8 = -3;
  huge   @3 :UInt64 $G.index;
  ratio  @4 :Float32 $G.index;
  colour @5 :Parts.Colour = green $G.index;
  blob   @6 :Data $G.index;
  day    @7 :Int32 $G.date $G.index;
  moment @8 :Int64 $G.timestamp $G.index;
  bits   @9 :List(Bool);
  grid   @10 :List(List(Int16));
  words  @11 :List(Text) $G.cold;
  tree   @12 :Parts.Tree;
  pair   @13 :Parts.Pair(Text, List(Parts.Colour));
  any    @14 :AnyPointer;
  size :group { width @15 :UInt16 $G.index; unit @16 :Text; }
  shape :union {
    none   @17 :Void;
    radius @18 :Float64;
    name   @19 :Text;
    box :group { sides @20 :List(UInt8); depth @21 :UInt64; }
  }
}
