pub(super) mod replay;
pub(super) mod replica;
