# Imports from above, beside and below, in a chain and a diamond, with files of one name.
@0xa1c0ffee00000001;
using G = import "/capngraph.capnp";
using Billing = import "../billing/types.capnp";
using Shipping = import "../shipping/types.capnp";
using Units = import "../common/3d units.v1.capnp";
using Keyword = import "./../app/match.capnp";

struct Order $G.node {
  name     @0 :Text $G.key;
  invoice  @1 :Billing.Invoice;
  parcel   @2 :Shipping.Parcel;
  unit     @3 :Units.Unit = metre $G.index;
  labelled @4 :Keyword.Labelled(Billing.Invoice);
}
