# A main file with a keyword for a name. It shares imports with app/shop.v2.capnp, reaches one file
# under two names, and has two files called "address.capnp", one of them in an import path.
@0xa1c0ffee00000007;
using G = import "/capngraph.capnp";
using Local = import "common/address.capnp";
using Library = import "/common/address.capnp";
using Money = import "/acme/money.capnp";
using SameMoney = import "include/acme/money.capnp";

struct Order $G.node {
  name    @0 :Text $G.key;
  local   @1 :Local.Address;
  library @2 :Library.Address;
  price   @3 :Money.Price;
  refund  @4 :SameMoney.Price;
}
