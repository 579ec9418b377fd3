//! The kinds of error, for callers that act on a failure.

use super::{Error, advice};

/// What went wrong, as a value to match on. [`Error::kind`] gives it.
///
/// It is finer than the variants of [`Error`], some of which cover several causes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused a read or a write.
    Io,
    /// The disk, a quota, a file-size limit or the address space is used up.
    Full,
    /// The transaction outgrew the memory map. The next one gets a larger map, so retry.
    MapFull,
    /// Stored bytes are damaged.
    Corrupt,
    /// The directory holds no store.
    NoStore,
    /// The data file is truncated, empty or another program's.
    NotAStore,
    /// Something was to be created where data already is.
    AlreadyExists,
    /// The store's format is not the one that this release writes.
    Format,
    /// A schema could not be compiled or accepted.
    InvalidSchema,
    /// The program's schema conflicts with the stored one. Evolve the store.
    NeedsEvolution,
    /// A generated type is not from the schema that the graph was opened with.
    ForeignType,
    /// A record lacks a value that the program's schema requires, or has an enum value that the
    /// program's schema lacks.
    UnexpectedValue,
    /// Any other disagreement between schemas, such as an evolution that is refused.
    SchemaMismatch,
    /// No type, field, rule or namespace has this name.
    UnknownName,
    /// A value does not fit its field.
    InvalidValue,
    /// The node or edge does not exist.
    NotFound,
    /// An id, or an end of an edge, is of a type that is not allowed there.
    WrongType,
    /// The node cannot be deleted while it has edges.
    HasEdges,
    /// Another record already has this key or unique value, or this unique edge exists.
    Duplicate,
    /// A required value is absent, or a property is not of the type that a rule demands.
    Constraint,
    /// A stated limit on a size or depth would be passed.
    Limit,
    /// Every slot for a read transaction is taken. Retry once some have ended.
    TooManyReaders,
    /// A traversal did more work than its budget allows, or a query needed more memory.
    BudgetExceeded,
    /// A traversal or a query was still at work after its deadline.
    DeadlineExceeded,
    /// Another transaction or process is in the way for the moment. Retry.
    Busy,
    /// A write began inside another on the same thread. Use the outer transaction.
    NestedWrite,
    /// The store is held open elsewhere, and that handle or process has to let go first.
    InUse,
    /// The store was moved, replaced or upgraded, or the disk failed in the last write of a commit.
    /// Drop every handle, and open it again.
    NeedsReopen,
    /// The graph was opened for reading only.
    ReadOnly,
    /// A cursor is malformed or from another search. Start the search from its beginning.
    InvalidCursor,
    /// The request makes no sense as it stands.
    InvalidRequest,
    /// A generated reader or builder failed.
    Capnp,
    /// An error of the caller's own, from [`Error::other`].
    Other,
    /// A query was refused before it ran: its text is wrong, or a parameter is missing.
    InvalidQuery,
    /// A query met a value that it cannot take while it ran.
    QueryFailed,
    /// A query was cancelled through its handle.
    Cancelled,
}

impl ErrorKind {
    /// Whether the same transaction or call may succeed if it is run again after a short pause.
    ///
    /// Nothing was committed in these cases. Bound the number of attempts, because the obstacle
    /// may be a read transaction that the caller itself keeps open.
    pub fn is_retryable(self) -> bool {
        matches!(self, Self::Busy | Self::TooManyReaders | Self::MapFull)
    }
}

impl Error {
    /// What went wrong, as a value to match on.
    ///
    /// ```
    /// # use flights::Airport;
    /// use capngraph::ErrorKind;
    ///
    /// # let graph = flights::sample()?;
    /// let second_austin = graph.write(|txn| {
    ///     txn.insert::<Airport>(|mut airport| {
    ///         airport.set_code("AUS");
    ///         airport.set_city("Austin");
    ///     })
    /// });
    /// assert_eq!(second_austin.unwrap_err().kind(), ErrorKind::Duplicate);
    ///
    /// let nested = graph.write(|_| graph.write(|_| Ok(()))).unwrap_err();
    /// assert_eq!(nested.kind(), ErrorKind::NestedWrite);
    /// assert!(!nested.is_retryable());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn kind(&self) -> ErrorKind {
        use ErrorKind as Kind;
        match self {
            Self::Io { .. } => Kind::Io,
            Self::Full(text) if text.ends_with(advice::RETRY_WITH_LARGER_MAP) => Kind::MapFull,
            Self::Full(_) => Kind::Full,
            Self::Corrupt(_) => Kind::Corrupt,
            Self::NoStore(_) => Kind::NoStore,
            Self::NotAStore { .. } => Kind::NotAStore,
            Self::AlreadyExists(_) => Kind::AlreadyExists,
            Self::Format(_) => Kind::Format,
            Self::Schema(_) => Kind::InvalidSchema,
            Self::SchemaMismatch(text) => mismatch_kind(text),
            Self::UnknownName(_) => Kind::UnknownName,
            Self::InvalidValue { .. } => Kind::InvalidValue,
            Self::NotFound { .. } => Kind::NotFound,
            Self::WrongType(_) => Kind::WrongType,
            Self::HasEdges { .. } => Kind::HasEdges,
            Self::Violation(violation) => violation.kind,
            Self::Limit(text) if text.ends_with(advice::END_READERS) => Kind::TooManyReaders,
            Self::Limit(_) => Kind::Limit,
            Self::Interrupted(text) if text.ends_with(advice::ALLOW_MORE_TIME) => {
                Kind::DeadlineExceeded
            }
            Self::Interrupted(_) => Kind::BudgetExceeded,
            Self::Busy(text) => busy_kind(text),
            Self::ReadOnly => Kind::ReadOnly,
            Self::InvalidRequest(text) if text.ends_with(advice::RESTART_SEARCH) => {
                Kind::InvalidCursor
            }
            Self::InvalidRequest(_) => Kind::InvalidRequest,
            Self::Capnp(_) => Kind::Capnp,
            Self::Other(_) => Kind::Other,
            #[cfg(feature = "query")]
            Self::Query(error) => error.kind(),
        }
    }

    /// Whether trying again may help. See [`ErrorKind::is_retryable`].
    pub fn is_retryable(&self) -> bool {
        self.kind().is_retryable()
    }
}

fn busy_kind(message: &str) -> ErrorKind {
    let kinds = [
        (advice::USE_OUTER_WRITE, ErrorKind::NestedWrite),
        (advice::REOPEN, ErrorKind::NeedsReopen),
        (advice::CLOSE_FIRST, ErrorKind::InUse),
        (advice::STOP_HOLDER, ErrorKind::InUse),
        (advice::READ_BACKUP, ErrorKind::InUse),
    ];
    by_advice(message, &kinds).unwrap_or(ErrorKind::Busy)
}

fn mismatch_kind(message: &str) -> ErrorKind {
    let kinds = [
        (advice::EVOLVE, ErrorKind::NeedsEvolution),
        (advice::OPEN_WITH_OWN_SCHEMA, ErrorKind::ForeignType),
        (advice::UPDATE_PROGRAM, ErrorKind::UnexpectedValue),
    ];
    by_advice(message, &kinds).unwrap_or(ErrorKind::SchemaMismatch)
}

fn by_advice(message: &str, kinds: &[(&str, ErrorKind)]) -> Option<ErrorKind> {
    kinds.iter().find(|(advice, _)| message.ends_with(advice)).map(|(_, kind)| *kind)
}
