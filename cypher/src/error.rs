//! Errors and warnings, each with its place in the text of a query.

/// A range of bytes in the text of a query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The offset of the first byte.
    pub start: u32,
    /// The offset after the last byte.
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
    /// An expression with an aggregate also reads a variable that the rows are not grouped by.
    AmbiguousAggregationExpression,
    /// Two columns have the same name.
    ColumnNameConflict,
    /// An edge to create has a length.
    CreatingVarLength,
    /// A node that still has edges was deleted without `DETACH`.
    DeleteConnectedNode,
    /// A node or edge was read or changed after it was deleted.
    DeletedEntityAccess,
    /// The parts of a `UNION` return different columns.
    DifferentColumnsInUnion,
    /// A number is too large for a 64-bit float.
    FloatingPointOverflow,
    /// A number is too large for a 64-bit integer.
    IntegerOverflow,
    /// An aggregate stands where there are no rows to aggregate.
    InvalidAggregation,
    /// A call of a procedure within a query leaves out its arguments.
    InvalidArgumentPassingMode,
    /// An operand or an argument has the wrong type.
    InvalidArgumentType,
    /// An operand or an argument has a value that the operation does not take.
    InvalidArgumentValue,
    /// A clause cannot stand where it does, or a query lacks its last clause.
    InvalidClauseComposition,
    /// `DELETE` was given a label.
    InvalidDelete,
    /// A number is malformed.
    InvalidNumberLiteral,
    /// A function or a procedure has too few or too many arguments.
    InvalidNumberOfArguments,
    /// A parameter stands for the properties of a pattern to match.
    InvalidParameterUse,
    /// A property cannot hold the value.
    InvalidPropertyType,
    /// The length of an edge pattern is malformed.
    InvalidRelationshipPattern,
    /// A character outside ASCII stands where only a symbol can.
    InvalidUnicodeCharacter,
    /// A `\u` in a string names no character.
    InvalidUnicodeLiteral,
    /// A map was indexed by something other than a string.
    MapElementAccessByNonString,
    /// A property of a `MERGE` is null, so what it creates could never match.
    MergeReadOwnWrites,
    /// A parameter was not given.
    MissingParameter,
    /// `SKIP` or `LIMIT` is negative.
    NegativeIntegerArgument,
    /// An aggregate stands inside another.
    NestedAggregation,
    /// An expression that becomes a variable has no `AS`.
    NoExpressionAlias,
    /// An expression varies where it must not, as in `LIMIT n.age`.
    NonConstantExpression,
    /// An edge to create has no type, or several.
    NoSingleRelationshipType,
    /// `RETURN *` has no variables to return.
    NoVariablesInScope,
    /// A number is outside the range that the operation takes.
    NumberOutOfRange,
    /// There is no such procedure.
    ProcedureNotFound,
    /// One edge variable stands twice in a `MATCH`.
    RelationshipUniquenessViolation,
    /// An edge to create has no direction, or both.
    RequiresDirectedRelationship,
    /// A variable is not in scope.
    UndefinedVariable,
    /// The text does not follow the grammar.
    UnexpectedSyntax,
    /// There is no such function.
    UnknownFunction,
    /// A variable that must be new is already defined.
    VariableAlreadyBound,
    /// A variable stands for two kinds of thing, such as a node and an edge.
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

/// The result of parsing or checking.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a statement was refused.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(pub Box<Details>);

/// The facts of an [`Error`].
#[derive(Clone, Debug, PartialEq)]
pub struct Details {
    /// The broad type of the error.
    pub class: Class,
    /// The exact cause.
    pub code: Code,
    /// What is wrong and what was expected, without the place or the suggestion.
    pub message: String,
    /// The part of the text that is wrong.
    pub span: Span,
    /// The known name that is closest to a misspelt one.
    pub suggestion: Option<String>,
}

impl Error {
    /// An error with no suggestion.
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
    /// The kind of mistake.
    pub code: Code,
    /// What may be wrong, without the place or the suggestion.
    pub message: String,
    /// The part of the text that it is about.
    pub span: Span,
    /// The known name that is closest to a misspelt one.
    pub suggestion: Option<String>,
}
