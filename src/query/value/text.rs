//! Text and bytes that are either borrowed or shared, so that cloning never copies them.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use super::ARC_BYTES;

enum Holder<'t, T: ?Sized, Owner> {
    Borrowed(&'t T),
    Shared(Owner),
}

/// The text of a [`Value`](super::Value). It dereferences to `str`.
pub struct Text<'t>(Holder<'t, str, Arc<str>>);

/// The bytes of a [`Value`](super::Value). They dereference to `[u8]`.
// A thin pointer here keeps `Value` at 24 bytes.
pub struct Bytes<'t>(Holder<'t, [u8], Arc<Vec<u8>>>);

macro_rules! borrowed_or_shared {
    ($name:ident, $target:ty, $owned:ty, $share:expr) => {
        impl<'t> $name<'t> {
            /// The contents for as long as the transaction lives, unless the query computed them.
            #[inline]
            pub fn borrowed(&self) -> Option<&'t $target> {
                if let Holder::Borrowed(contents) = self.0 { Some(contents) } else { None }
            }

            /// A copy that borrows nothing.
            pub fn into_owned(self) -> $name<'static> {
                $name(Holder::Shared(match self.0 {
                    Holder::Borrowed(contents) => $share(contents),
                    Holder::Shared(owner) => owner,
                }))
            }

            #[inline]
            pub(super) fn heap_bytes(&self) -> usize {
                match &self.0 {
                    Holder::Borrowed(_) => 0,
                    Holder::Shared(owner) => ARC_BYTES + owner.len(),
                }
            }
        }

        impl Clone for $name<'_> {
            #[inline]
            fn clone(&self) -> Self {
                Self(match &self.0 {
                    Holder::Borrowed(contents) => Holder::Borrowed(*contents),
                    Holder::Shared(owner) => Holder::Shared(Arc::clone(owner)),
                })
            }
        }

        impl Deref for $name<'_> {
            type Target = $target;

            #[inline]
            fn deref(&self) -> &$target {
                match &self.0 {
                    Holder::Borrowed(contents) => contents,
                    Holder::Shared(owner) => owner,
                }
            }
        }

        impl AsRef<$target> for $name<'_> {
            fn as_ref(&self) -> &$target {
                self
            }
        }

        impl PartialEq for $name<'_> {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                **self == **other
            }
        }

        impl Eq for $name<'_> {}

        impl fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&**self, f)
            }
        }

        impl<'t> From<&'t $target> for $name<'t> {
            #[inline]
            fn from(contents: &'t $target) -> Self {
                Self(Holder::Borrowed(contents))
            }
        }

        impl From<$owned> for $name<'_> {
            fn from(contents: $owned) -> Self {
                Self(Holder::Shared(contents.into()))
            }
        }

        impl<'t> From<Cow<'t, $target>> for $name<'t> {
            #[inline]
            fn from(contents: Cow<'t, $target>) -> Self {
                match contents {
                    Cow::Borrowed(contents) => contents.into(),
                    Cow::Owned(contents) => contents.into(),
                }
            }
        }
    };
}

borrowed_or_shared!(Text, str, String, Arc::from);
borrowed_or_shared!(Bytes, [u8], Vec<u8>, |bytes: &[u8]| Arc::new(bytes.to_vec()));

impl Text<'_> {
    /// The part between two character boundaries. Borrowed text is not copied.
    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        match self.0 {
            Holder::Borrowed(text) => text[range].into(),
            Holder::Shared(_) if range.len() == self.len() => self.clone(),
            Holder::Shared(_) => Arc::<str>::from(&self[range]).into(),
        }
    }
}

impl From<Arc<str>> for Text<'_> {
    #[inline]
    fn from(text: Arc<str>) -> Self {
        Self(Holder::Shared(text))
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}
