@0xa1c0ffee00000008;

struct Address { zip @0 :UInt32; }
