@0xe1a7c3b5d9f20461;

enum Colour { red @0; green @1; blue @2; }
struct Pair(A, B) { first @0 :A; second @1 :B; }
struct Tree { value @0 :Int32 = 7; children @1 :List(Tree); }
