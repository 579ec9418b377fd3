//! Variable-length integers (LEB128), and a checked cursor over bytes that hold them.

/// Appends an unsigned varint.
pub(crate) fn put(out: &mut Vec<u8>, value: impl Into<u128>) {
    let mut value = value.into();
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends a zigzag varint, which is short for small numbers of either sign.
pub(crate) fn put_signed(out: &mut Vec<u8>, value: impl Into<i128>) {
    let value = value.into();
    put(out, (value << 1 ^ value >> 127).cast_unsigned());
}

/// Appends a varint length and then UTF-8.
pub(crate) fn put_text(out: &mut Vec<u8>, text: &str) {
    put(out, text.len() as u64);
    out.extend_from_slice(text.as_bytes());
}

/// A cursor, which holds the bytes not yet read. Each method returns `None` if the bytes are
/// malformed.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    /// Reads an unsigned varint, which must fit in `T`.
    #[inline]
    pub fn number<T: TryFrom<u128>>(&mut self) -> Option<T> {
        let mut value = 0;
        for shift in (0..126).step_by(7) {
            let byte = *self.0.split_off_first()?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return value.try_into().ok();
            }
        }
        None
    }

    /// Like [`number`](Self::number) for a `u64`, and several times as fast.
    #[cfg(any(feature = "fulltext", feature = "snapshots"))]
    #[inline]
    pub fn word(&mut self) -> Option<u64> {
        let mut value = 0;
        for (at, byte) in self.0.iter().take(9).enumerate() {
            value |= u64::from(byte & 0x7f) << (7 * at);
            if *byte < 0x80 {
                self.0 = &self.0[at + 1..];
                return Some(value);
            }
        }
        self.number()
    }

    /// Reads a zigzag varint, which must fit in `T`.
    pub fn signed<T: TryFrom<i128>>(&mut self) -> Option<T> {
        let zigzag: u128 = self.number()?;
        ((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed()).try_into().ok()
    }

    #[inline]
    pub fn bytes(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    pub fn text(&mut self) -> Option<&'a str> {
        let len = self.number()?;
        str::from_utf8(self.bytes(len)?).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
