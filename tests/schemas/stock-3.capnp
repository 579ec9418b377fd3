@0xc7d1e94ab2f35860;
using G = import "/capngraph.capnp";

# The wider count needs a rewrite.
struct Item $G.node {
  number @0 :UInt64 $G.unique;
  count  @1 :Int64 $G.index;
  note   @2 :Text $G.cold;
}
