# The annotations that make Cap'n Proto structs into a graph's types.
#
#     using G = import "/capngraph.capnp";
#
# The build helper and the command line both supply this file.

@0xe4b1c7a95d3f6802;

annotation node @0xd1a6f03c8e52b901 (struct) :Void;
# The struct is a node type.

annotation edge @0xd1a6f03c8e52b902 (struct) :EdgeOptions;
# The struct is an edge type.

struct EdgeOptions {
  from @0 :List(Text);  # Node types an edge may start at. Empty allows any.
  to @1 :List(Text);    # Node types an edge may end at. Empty allows any.
  unique @2 :Bool;      # At most one such edge for each source and target.
}

annotation key @0xd1a6f03c8e52b903 (field, union) :Void;
# The field is present, unique, and names the node on the command line and in files.

annotation index @0xd1a6f03c8e52b904 (field, union) :Void;
# The field has an ordered index.

annotation unique @0xd1a6f03c8e52b905 (field, union) :Void;
# The field has an ordered index in which no value appears twice.

annotation required @0xd1a6f03c8e52b906 (field, union) :Void;
# The value must be present.

annotation indexes @0xd1a6f03c8e52b907 (struct) :List(IndexOptions);
# Indexes, unique constraints and keys over several fields.

struct IndexOptions {
  fields @0 :List(Text);
  unique @1 :Bool;
  key @2 :Bool;
}

annotation cold @0xd1a6f03c8e52b908 (field) :Void;
# The pointer field is stored apart from the record, and loaded when it is read.

annotation open @0xd1a6f03c8e52b909 (struct, file) :Void;
# On a type: it also keeps properties that it does not declare.
# On a file: the graph also takes nodes of no declared type, and edge types that it does not declare.

annotation labels @0xd1a6f03c8e52b90d (struct) :List(Text);
# Every node of the type has these labels, at no cost in storage.

annotation name @0xd1a6f03c8e52b90e (struct, field, union, group) :Text;
# The spelling of the type or field in query results and exports.

annotation date @0xd1a6f03c8e52b90a (field, union) :Void;
# The integer holds days since 1970-01-01.

annotation timestamp @0xd1a6f03c8e52b90b (field, union) :Void;
# The integer holds microseconds since 1970-01-01 00:00 UTC.

annotation vector @0xd1a6f03c8e52b90c (field) :VectorOptions;
# The field is searchable by distance. It is a List(Float32), or a List(List(Float32)) to hold any
# number of vectors.

struct VectorOptions {
  dimensions @0 :UInt32;  # How many numbers each vector has: 1 to 16,384.
  metric @1 :Metric;
}

enum Metric {
  euclidean @0;
  cosine @1;
  dot @2;
}

annotation fulltext @0xd1a6f03c8e52b90f (field, struct) :TextOptions;
# On a Text or List(Text) field: it is searchable by its words.
# On a struct: the `fields` are searchable together.

struct TextOptions {
  language @0 :Text;          # Words are stemmed in it, as in "english". With none, they are not.
  fields @1 :List(Text);      # Only on a struct.
  weights @2 :List(Float32);  # One for each field, from 0.01 to 100. With none, all are 1.
}
