//! Zstandard decompression with a limit on the output.

use std::io::Read;

/// Decompresses at most `max_bytes`. The buffer grows with the actual output, so a damaged frame
/// that claims a huge size cannot exhaust memory.
pub(super) fn decompress(packed: &[u8], max_bytes: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    zstd::Decoder::with_buffer(packed)?.take(max_bytes + 1).read_to_end(&mut bytes)?;
    match bytes.len() as u64 > max_bytes {
        true => Err(std::io::Error::other(format!("it inflates to over {max_bytes} bytes"))),
        false => Ok(bytes),
    }
}
