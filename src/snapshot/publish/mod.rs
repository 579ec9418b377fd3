pub(super) mod commit;
pub(super) mod data_file;
