pub(super) mod snapshot;
