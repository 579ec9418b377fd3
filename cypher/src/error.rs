//! Errors and warnings, each with its place in the text of a query.

/// A range of bytes in the text of a query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end.max(self.start) }
    }
}

/// The broad type of a query's error, as openCypher names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Class {
    /// The statement is malformed, or can be seen to be wrong without running it.
    SyntaxError,
    /// The statement is well formed, but asks for something that cannot be done.
    SemanticError,
    /// The statement uses a parameter that was not given.
    ParameterMissing,
    /// A write would break a constraint.
    ConstraintVerificationFailed,
    /// A node or edge was used after it was deleted.
    EntityNotFound,
    /// A procedure does not exist, or failed.
    ProcedureError,
    /// A value is of a type that the operation does not take.
    TypeError,
    /// A value is of the right type, but the operation does not take it.
    ArgumentError,
    /// An integer overflowed, or was divided by zero.
    ArithmeticError,
    /// The query reached a limit or its deadline, or was cancelled.
    ResourceError,
}

/// The exact cause of a query's error. Where openCypher has a name for the cause, this is that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    AmbiguousAggregationExpression,
    ColumnNameConflict,
    CreatingVarLength,
    DeleteConnectedNode,
    DeletedEntityAccess,
    DifferentColumnsInUnion,
    FloatingPointOverflow,
    IntegerOverflow,
    InvalidAggregation,
    InvalidArgumentPassingMode,
    InvalidArgumentType,
    InvalidArgumentValue,
    InvalidClauseComposition,
    InvalidDelete,
    InvalidNumberLiteral,
    InvalidNumberOfArguments,
    InvalidParameterUse,
    InvalidPropertyType,
    InvalidRelationshipPattern,
    InvalidUnicodeCharacter,
    InvalidUnicodeLiteral,
    MapElementAccessByNonString,
    MergeReadOwnWrites,
    MissingParameter,
    NegativeIntegerArgument,
    NestedAggregation,
    NoExpressionAlias,
    NonConstantExpression,
    NoSingleRelationshipType,
    NoVariablesInScope,
    NumberOutOfRange,
    ProcedureNotFound,
    RelationshipUniquenessViolation,
    RequiresDirectedRelationship,
    UndefinedVariable,
    UnexpectedSyntax,
    UnknownFunction,
    VariableAlreadyBound,
    VariableTypeConflict,

    /// An integer was divided by zero.
    DivisionByZero,
    /// The schema has no such label.
    UnknownLabel,
    /// The schema has no such edge type.
    UnknownEdgeType,
    /// No record that the variable can hold has such a property.
    UnknownProperty,
    /// The schema allows no edge of this type between these nodes.
    ImpossiblePattern,
    /// A node would have no type or two types, or its type would change.
    InvalidNodeType,
    /// The syntax is Neo4j's, and is not supported.
    Unsupported,
    /// The statement writes, and the transaction does not.
    WriteInReadTransaction,
    /// The store refused an operation, for the reason that the error's source gives.
    Refused,
    /// The statement or a value is longer, or nested more deeply, than a stated limit.
    LimitExceeded,
    /// The query needs more memory than its budget.
    MemoryExceeded,
    /// The query was still running at its deadline.
    DeadlineExceeded,
    /// The query was cancelled.
    Cancelled,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a statement was refused.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(pub Box<Details>);

#[derive(Clone, Debug, PartialEq)]
pub struct Details {
    pub class: Class,
    pub code: Code,
    /// What is wrong and what was expected, without the place or the suggestion.
    pub message: String,
    pub span: Span,
    /// The known name that is closest to a misspelt one.
    pub suggestion: Option<String>,
}

impl Error {
    #[cold]
    pub fn new(class: Class, code: Code, message: impl Into<String>, span: Span) -> Self {
        Self(Box::new(Details { class, code, message: message.into(), span, suggestion: None }))
    }

    pub(crate) fn syntax(code: Code, message: impl Into<String>, span: Span) -> Self {
        Self::new(Class::SyntaxError, code, message, span)
    }

    pub(crate) fn semantic(code: Code, message: impl Into<String>, span: Span) -> Self {
        Self::new(Class::SemanticError, code, message, span)
    }

    pub(crate) fn suggesting(mut self, suggestion: Option<String>) -> Self {
        self.0.suggestion = suggestion;
        self
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)?;
        match &self.suggestion {
            Some(name) => write!(f, "; did you mean `{name}`?"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

impl std::ops::Deref for Error {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

/// Something in a statement that is allowed, but is likely to be a mistake.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    pub code: Code,
    pub message: String,
    pub span: Span,
    pub suggestion: Option<String>,
}
