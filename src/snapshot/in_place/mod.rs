pub(super) mod reader;
