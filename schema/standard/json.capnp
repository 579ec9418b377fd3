# Stands in for "/capnp/compat/json.capnp" under the built-in compiler, which lacks that file.
# The ids, names and field numbers must stay those of Cap'n Proto's file, so that a store is the
# same whichever compiler built its schema.

@0x8ef99297a43a5e34;

annotation base64        @0xd7d879450a253e4b (field) :Void;
annotation discriminator @0xcfa794e8d19a0162 (struct, union) :DiscriminatorOptions;
annotation flatten       @0x82d3e852af0336bf (field, group, union) :FlattenOptions;
annotation hex           @0xf061e22f0ae5c7b5 (field) :Void;
annotation name          @0xfa5b1fd61c2e7c3d (enumerant, field, group, method, union) :Text;
annotation notification  @0xa0a054dea32fd98c (method) :Void;

struct DiscriminatorOptions { name @0 :Text; valueName @1 :Text; }
struct FlattenOptions { prefix @0 :Text = ""; }

struct Value {
  struct Call { function @0 :Text; params @1 :List(Value); }
  struct Field { name @0 :Text; value @1 :Value; }

  union {
    null    @0 :Void;
    boolean @1 :Bool;
    number  @2 :Float64;
    string  @3 :Text;
    array   @4 :List(Value);
    object  @5 :List(Field);
    call    @6 :Call;
    raw     @7 :Text;
  }
}
