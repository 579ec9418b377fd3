@0xa1c0ffee0000000a;

enum Currency { euro @0; yen @1; }
