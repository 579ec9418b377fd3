pub(super) mod manifests;
