@0xa1c0ffee00000006;

enum Unit { metre @0; foot @1; }
