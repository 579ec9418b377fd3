@0xe4a7c1d2b3f59068;
using G = import "/capngraph.capnp";

struct Small $G.node {
  percent @0 :UInt8 $G.index;
  vector  @1 :List(Float32) $G.vector(dimensions = 128, metric = euclidean);
}

struct Large $G.node {
  vector @0 :List(Float32) $G.vector(dimensions = 768, metric = cosine);
}
