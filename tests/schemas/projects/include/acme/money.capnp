@0xa1c0ffee00000009;

struct Price { cents @0 :UInt64; currency @1 :import "currency.capnp".Currency; }
