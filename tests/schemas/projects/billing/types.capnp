@0xa1c0ffee00000003;
using Address = import "../common/address.capnp";

struct Invoice { to @0 :Address.Address = Address.headOffice; cents @1 :UInt64; }
