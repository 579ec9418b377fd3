//! `Debug` for the searches and iterators, which prints only the type's name.

use std::fmt;

macro_rules! opaque {
    ($($(#[$gate:meta])* $($path:ident)::+ <$($parameter:ident),*>;)+) => {$(
        $(#[$gate])*
        impl<$($parameter),*> fmt::Debug for crate::$($path)::+<'_, $($parameter),*> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let [.., name] = [$(stringify!($path)),+];
                f.debug_struct(name).finish_non_exhaustive()
            }
        }
    )+};
}

opaque! {
    Edges<E, N>;
    Evolution<>;
    Find<T>;
    GetMany<T, I>;
    Ids<T>;
    Matches<T>;
    Neighbors<N>;
    Paths<E>;
    Walk<T>;
    #[cfg(feature = "algorithms")]
    algorithms::Algorithms<E>;
    #[cfg(feature = "petgraph")]
    petgraph::View<>;
}
