@0xc7d1e94ab2f35860;
using G = import "/capngraph.capnp";

# The first of three versions, for evolutions that a power cut interrupts.
struct Item $G.node {
  number @0 :UInt64;
  count  @1 :Int32;
  note   @2 :Text;
}
