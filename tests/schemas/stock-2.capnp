@0xc7d1e94ab2f35860;
using G = import "/capngraph.capnp";

# Each new annotation takes a pass over the records.
struct Item $G.node {
  number @0 :UInt64 $G.unique;
  count  @1 :Int32 $G.index;
  note   @2 :Text $G.cold;
}
