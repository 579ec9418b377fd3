@0xb4e2c3d5f6a70829;

enum Colour { red @0; green @1; blue @2; }

struct Pair(A, B) { first @0 :A; second @1 :B; }

struct Tree {
  value    @0 :Int32 = 7;
  children @1 :List(Tree);
}
