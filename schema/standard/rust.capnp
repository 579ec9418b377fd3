# Stands in for "/capnp/rust.capnp" under an installed compiler, which lacks that file.
# The ids must stay those that capnpc looks for.

@0x83b3c14c3c8dd083;

annotation name         @0xc2fe4c6d100166d0 (enum, enumerant, field, group, struct, union) :Text;
annotation option       @0xabfef22c4ee1964e (field) :Void;
annotation parentModule @0xabee386cd1450364 (file) :Text;
