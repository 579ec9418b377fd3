# Valid names from which capnpc alone would generate invalid Rust.
@0xa1c0ffee0000000d;
using G = import "/capngraph.capnp";

enum Target { self @0; type @1; none @2; }

struct Digest { bits @0 :UInt8; }
annotation digest(field) :Digest;
enum Colour { red @0; }
struct Palette { colour :group { shade @0 :UInt8; } struct Colour {} }

struct Order $G.node {
  name   @0 :Text $G.key $digest(bits = 8);
  target @1 :Target = self $G.index;
  union {
    owned  @2 :Text;
    reader @3 :Void;
    state  @4 :State;
    self   @5 :UInt8;
    from   @6 :Void;
    option @7 :Text $import "/capnp/rust.capnp".option;
  }
  async :group { await @8 :Bool = false; }

  enum State { open @0; closed @1; }
  enum Builder { none @0; }
  enum Which { none @0; }
  struct Core {}
  struct U16 {}
}

struct Try $G.node { gen @0 :Gen; dyn @1 :Dyn $G.index; }
struct Gen {}
enum Dyn { off @0; on @1; }
struct Self $G.node { name @0 :Text $G.key; }
struct Owns $G.edge(from = ["Self"], to = ["Order"]) {}

enum Shelf { low @0; }
struct Store { struct Shelf $G.node {} }

struct Pipe(Reader) { from @0 :Reader; struct Stage(Reader) { from @0 :Reader; } }

interface Till {
  try   @0 (request :TryParams) -> (result :Result);
  self  @1 () -> ();
  clone @2 () -> ();

  struct TryParams { amount @0 :UInt64; }
  enum Result { paid @0; }
  enum Box { small @0; }
  enum Client { regular @0; }
}

const defaultTarget :Target = self;
const schema :UInt8 = 2;
const hint :Text = "try crate::names_capnp::order";
const anything :AnyPointer = .oneDigest;
const oneDigest :Digest = (bits = 1);
