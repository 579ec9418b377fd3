//! Zstandard decompression with a limit on the output.

use std::io::Read;

/// Undoes Zstandard. Memory follows what comes out, not what the frame claims.
pub(super) fn decompress(packed: &[u8], max_bytes: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    zstd::Decoder::with_buffer(packed)?.take(max_bytes + 1).read_to_end(&mut bytes)?;
    match bytes.len() as u64 > max_bytes {
        true => Err(std::io::Error::other(format!("it inflates to over {max_bytes} bytes"))),
        false => Ok(bytes),
    }
}
