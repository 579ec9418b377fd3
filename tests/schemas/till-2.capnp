@0xb3f1c6d8e2a47951;
using G = import "/capngraph.capnp";

struct Tender {
  union {
    card :group { number @0 :Text; limit @1 :UInt64; }
    cash :group { counted @2 :Void; note @3 :Text; tip @4 :UInt64; }
  }
}

struct Sale $G.node {
  name @0 :Text $G.key;
  union {
    card :group { number @1 :Text; limit @2 :UInt64; }
    cash :group { counted @3 :Void; note @10 :Text; tip @11 :UInt64 $G.index; }
  }
  refund :group {
    how :union {
      card :group { number @4 :Text; limit @5 :UInt64; }
      cash :group { counted @6 :Void; note @12 :Text; tip @13 :UInt64; }
    }
  }
  deposit @7 :Tender;
  parts @8 :List(List(Tender));
  archived @9 :Tender $G.cold;
}
