# Uses each standard file, one of which has this file's name.
@0xa1c0ffee0000000b;
using G = import "/capngraph.capnp";
using Cxx = import "/capnp/c++.capnp";
using Json = import "/capnp/compat/json.capnp";
using Meta = import "/capnp/schema.capnp";
using Persistent = import "/capnp/persistent.capnp";
using Rpc = import "/capnp/rpc.capnp";
using Rust = import "/capnp/rust.capnp";
using Stream = import "/capnp/stream.capnp";

$Cxx.namespace("shop");
$Rust.parentModule("generated::shop");

struct Order $G.node {
  name    @0 :Text $G.key $Json.name("order_name");
  extra   @1 :Json.Value $Json.flatten(prefix = "x");
  layout  @2 :Meta.Node;
  size    @3 :Meta.ElementSize = empty $G.index;
  failure @4 :Rpc.Exception;
  note    @5 :Text $Rust.option $Rust.name("remark");
}

interface Archive(T) extends(Persistent.Persistent(Text, T)) {
  append @0 (order :Order) -> stream;
  flush  @1 () -> Stream.StreamResult;
  first  @2 [U] (like :U) -> (found :T);
}
