@0xa1c0ffee0000000c;
using G = import "/capngraph.capnp";

const logo :Data = embed "assets/logo.bin";

struct Order $G.node {
  name  @0 :Text $G.key;
  terms @1 :Text = embed "assets/terms.txt";
  stamp @2 :Data = .logo;
}
