//! The names and signatures of the functions.

use std::ops::RangeInclusive;

use crate::types::Type;

/// What a function takes in one position.
#[derive(Clone, Copy)]
enum Takes {
    Any,
    Int,
    Number,
    Text,
    List,
    Map,
    Node,
    Edge,
    Path,
    Point,
    /// A node or an edge.
    Element,
    /// Anything with properties.
    Keyed,
    /// A text, bytes or a list.
    Sequence,
    /// A sequence or a map.
    Container,
    /// A boolean, a number or a text.
    Scalar,
    NumberOrText,
    NumberOrDuration,
    /// Whatever `toString` takes.
    Printable,
    /// A temporal value other than a duration.
    Instant,
    /// What an instant can be made from.
    InstantSource,
    /// What a duration can be made from.
    DurationSource,
    /// The name of a time zone, alone or in a map.
    Zone,
}

impl Takes {
    fn types(self) -> Option<Vec<Type>> {
        let numbers = [Type::Int, Type::Float, Type::Number];
        let instants =
            [Type::Date, Type::LocalTime, Type::Time, Type::LocalDateTime, Type::DateTime];
        Some(match self {
            Self::Any => return None,
            Self::Int => vec![Type::Int],
            Self::Number => numbers.to_vec(),
            Self::Text => vec![Type::Text],
            Self::List => vec![list_of(Type::Any)],
            Self::Map => vec![Type::Map],
            Self::Node => vec![Type::Node(None)],
            Self::Edge => vec![Type::Edge(None)],
            Self::Path => vec![Type::Path],
            Self::Point => vec![Type::Point],
            Self::Element => vec![Type::Node(None), Type::Edge(None)],
            Self::Keyed => vec![Type::Map, Type::Node(None), Type::Edge(None)],
            Self::Sequence => vec![Type::Text, Type::Bytes, list_of(Type::Any)],
            Self::Container => vec![Type::Text, Type::Bytes, list_of(Type::Any), Type::Map],
            Self::Scalar => [&numbers[..], &[Type::Bool, Type::Text]].concat(),
            Self::NumberOrText => [&numbers[..], &[Type::Text]].concat(),
            Self::NumberOrDuration => [&numbers[..], &[Type::Duration]].concat(),
            Self::Printable => {
                [&numbers[..], &[Type::Bool, Type::Text, Type::Duration, Type::Point], &instants]
                    .concat()
            }
            Self::Instant => instants.to_vec(),
            Self::InstantSource => [&[Type::Text, Type::Map], &instants[..]].concat(),
            Self::DurationSource => vec![Type::Text, Type::Map, Type::Duration],
            Self::Zone => vec![Type::Text, Type::Map],
        })
    }
}

fn list_of(item: Type) -> Type {
    Type::List(Box::new(item))
}

/// Declares an enum of functions. Each row gives the names, the least number of arguments, and what each may be.
macro_rules! functions {
    ($(#[$doc:meta])* $enum:ident { $($variant:ident: $name:literal $(| $alias:literal)*, $least:literal, [$($takes:ident),*];)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $enum {
            $($variant,)*
        }

        impl $enum {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Finds a function by any of its names, in any case.
            pub fn named(name: &str) -> Option<Self> {
                const NAMES: &[(&str, $enum)] = &[$(($name, $enum::$variant), $(($alias, $enum::$variant),)*)*];
                NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, function)| function)
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The types that an argument may have at compile time, apart from null. `None` allows any.
            pub fn accepts(self, position: usize) -> Option<Vec<Type>> {
                self.parameters().get(position)?.types()
            }

            fn required(self) -> usize {
                match self {
                    $(Self::$variant => $least,)*
                }
            }

            fn parameters(self) -> &'static [Takes] {
                match self {
                    $(Self::$variant => &[$(Takes::$takes),*],)*
                }
            }
        }
    };
}

functions! {
    /// A function of the values of one row.
    Function {
        Coalesce: "coalesce", 1, [Any];
        NullIf: "nullIf", 2, [Any, Any];
        ValueType: "valueType", 1, [Any];
        Timestamp: "timestamp", 0, [];
        RandomUuid: "randomUUID", 0, [];

        Id: "id", 1, [Element];
        ElementId: "elementId", 1, [Element];
        Labels: "labels", 1, [Node];
        Type: "type", 1, [Edge];
        StartNode: "startNode", 1, [Edge];
        EndNode: "endNode", 1, [Edge];
        Properties: "properties", 1, [Keyed];
        Keys: "keys", 1, [Keyed];
        Length: "length", 1, [Path];
        Nodes: "nodes", 1, [Path];
        Relationships: "relationships", 1, [Path];

        // openCypher has `range` refuse an argument of the wrong type only when it runs.
        Range: "range", 2, [Any, Any, Any];
        Head: "head", 1, [List];
        Last: "last", 1, [List];
        Tail: "tail", 1, [List];
        Reverse: "reverse", 1, [Sequence];
        Size: "size", 1, [Sequence];
        IsEmpty: "isEmpty", 1, [Container];

        ToBoolean: "toBoolean", 1, [Scalar];
        ToInteger: "toInteger", 1, [Scalar];
        ToFloat: "toFloat", 1, [NumberOrText];
        ToString: "toString", 1, [Printable];
        ToBooleanOrNull: "toBooleanOrNull", 1, [Any];
        ToIntegerOrNull: "toIntegerOrNull", 1, [Any];
        ToFloatOrNull: "toFloatOrNull", 1, [Any];
        ToStringOrNull: "toStringOrNull", 1, [Any];
        ToBooleanList: "toBooleanList", 1, [List];
        ToIntegerList: "toIntegerList", 1, [List];
        ToFloatList: "toFloatList", 1, [List];
        ToStringList: "toStringList", 1, [List];

        ToLower: "toLower" | "lower", 1, [Text];
        ToUpper: "toUpper" | "upper", 1, [Text];
        Trim: "trim" | "btrim", 1, [Text, Text];
        LTrim: "ltrim", 1, [Text, Text];
        RTrim: "rtrim", 1, [Text, Text];
        Left: "left", 2, [Text, Int];
        Right: "right", 2, [Text, Int];
        Substring: "substring", 2, [Text, Int, Int];
        Replace: "replace", 3, [Text, Text, Text];
        Split: "split", 2, [Text, Sequence];
        CharLength: "char_length" | "character_length", 1, [Text];

        Abs: "abs", 1, [Number];
        Ceil: "ceil" | "ceiling", 1, [Number];
        Floor: "floor", 1, [Number];
        Round: "round", 1, [Number, Number, Text];
        Sign: "sign", 1, [Number];
        Sqrt: "sqrt", 1, [Number];
        Exp: "exp", 1, [Number];
        Log: "log" | "ln", 1, [Number];
        Log10: "log10", 1, [Number];
        E: "e", 0, [];
        Pi: "pi", 0, [];
        Rand: "rand", 0, [];
        IsNan: "isNaN", 1, [Number];
        Sin: "sin", 1, [Number];
        Cos: "cos", 1, [Number];
        Tan: "tan", 1, [Number];
        Cot: "cot", 1, [Number];
        Asin: "asin", 1, [Number];
        Acos: "acos", 1, [Number];
        Atan: "atan", 1, [Number];
        Atan2: "atan2", 2, [Number, Number];
        Sinh: "sinh", 1, [Number];
        Cosh: "cosh", 1, [Number];
        Tanh: "tanh", 1, [Number];
        Degrees: "degrees", 1, [Number];
        Radians: "radians", 1, [Number];
        Haversin: "haversin", 1, [Number];

        Point: "point", 1, [Keyed];
        Distance: "point.distance" | "distance", 2, [Point, Point];
        WithinBBox: "point.withinBBox", 3, [Point, Point, Point];
        CosineSimilarity: "vector.similarity.cosine", 2, [List, List];
        EuclideanSimilarity: "vector.similarity.euclidean", 2, [List, List];

        Date: "date", 0, [InstantSource];
        DateTransaction: "date.transaction", 0, [Zone];
        DateStatement: "date.statement", 0, [Zone];
        DateRealtime: "date.realtime", 0, [Zone];
        DateTruncate: "date.truncate", 1, [Text, Instant, Map];
        LocalTime: "localtime", 0, [InstantSource];
        LocalTimeTransaction: "localtime.transaction", 0, [Zone];
        LocalTimeStatement: "localtime.statement", 0, [Zone];
        LocalTimeRealtime: "localtime.realtime", 0, [Zone];
        LocalTimeTruncate: "localtime.truncate", 1, [Text, Instant, Map];
        Time: "time", 0, [InstantSource];
        TimeTransaction: "time.transaction", 0, [Zone];
        TimeStatement: "time.statement", 0, [Zone];
        TimeRealtime: "time.realtime", 0, [Zone];
        TimeTruncate: "time.truncate", 1, [Text, Instant, Map];
        LocalDateTime: "localdatetime", 0, [InstantSource];
        LocalDateTimeTransaction: "localdatetime.transaction", 0, [Zone];
        LocalDateTimeStatement: "localdatetime.statement", 0, [Zone];
        LocalDateTimeRealtime: "localdatetime.realtime", 0, [Zone];
        LocalDateTimeTruncate: "localdatetime.truncate", 1, [Text, Instant, Map];
        DateTime: "datetime", 0, [InstantSource];
        DateTimeTransaction: "datetime.transaction", 0, [Zone];
        DateTimeStatement: "datetime.statement", 0, [Zone];
        DateTimeRealtime: "datetime.realtime", 0, [Zone];
        DateTimeTruncate: "datetime.truncate", 1, [Text, Instant, Map];
        DateTimeFromEpoch: "datetime.fromEpoch", 2, [Int, Int];
        DateTimeFromEpochMillis: "datetime.fromEpochMillis", 1, [Int];
        Duration: "duration", 1, [DurationSource];
        DurationBetween: "duration.between", 2, [Instant, Instant];
        DurationInMonths: "duration.inMonths", 2, [Instant, Instant];
        DurationInDays: "duration.inDays", 2, [Instant, Instant];
        DurationInSeconds: "duration.inSeconds", 2, [Instant, Instant];
    }
}

functions! {
    /// A function of the values of a group of rows.
    AggregateFunction {
        // With no argument, this is `count(*)`.
        Count: "count", 0, [Any];
        Sum: "sum", 1, [NumberOrDuration];
        Avg: "avg", 1, [NumberOrDuration];
        Min: "min", 1, [Any];
        Max: "max", 1, [Any];
        Collect: "collect" | "collect_list", 1, [Any];
        StDev: "stDev" | "stdev_samp", 1, [Number];
        StDevP: "stDevP" | "stdev_pop", 1, [Number];
        PercentileCont: "percentileCont" | "percentile_cont", 2, [Number, Number];
        PercentileDisc: "percentileDisc" | "percentile_disc", 2, [Number, Number];
    }
}

impl Function {
    /// How many arguments the function takes.
    pub fn arity(self) -> RangeInclusive<usize> {
        match self {
            Self::Coalesce => 1..=usize::MAX,
            _ => self.required()..=self.parameters().len(),
        }
    }

    /// The type of the result, given those of the arguments.
    pub fn result(self, arguments: &[Type]) -> Type {
        use Function as F;
        let first = arguments.first().unwrap_or(&Type::Any);
        match self {
            F::Coalesce => arguments.iter().fold(Type::Null, |so_far, next| either(&so_far, next)),
            F::NullIf | F::Reverse => first.clone(),
            F::Head | F::Last => match first {
                Type::List(item) => (**item).clone(),
                _ => Type::Any,
            },
            F::Tail => match first {
                Type::List(_) => first.clone(),
                _ => list_of(Type::Any),
            },
            F::Abs => same_number(first),
            F::StartNode | F::EndNode => Type::Node(None),
            F::Properties => Type::Map,
            F::Point => Type::Point,

            F::Nodes => list_of(Type::Node(None)),
            F::Relationships => list_of(Type::Edge(None)),
            F::ToBooleanList => list_of(Type::Bool),
            F::Range | F::ToIntegerList => list_of(Type::Int),
            F::ToFloatList => list_of(Type::Float),
            F::Labels | F::Keys | F::Split | F::ToStringList => list_of(Type::Text),

            F::IsEmpty | F::IsNan | F::WithinBBox | F::ToBoolean | F::ToBooleanOrNull => Type::Bool,
            F::Id | F::Length | F::Size | F::CharLength | F::Sign | F::Timestamp => Type::Int,
            F::ToInteger | F::ToIntegerOrNull => Type::Int,
            F::ToFloat | F::ToFloatOrNull | F::Ceil | F::Floor | F::Round | F::Rand => Type::Float,
            F::Sqrt | F::Exp | F::Log | F::Log10 | F::E | F::Pi | F::Degrees | F::Radians => {
                Type::Float
            }
            F::Sin | F::Cos | F::Tan | F::Cot | F::Asin | F::Acos | F::Atan | F::Atan2 => {
                Type::Float
            }
            F::Sinh | F::Cosh | F::Tanh | F::Haversin => Type::Float,
            F::Distance | F::CosineSimilarity | F::EuclideanSimilarity => Type::Float,
            F::ValueType
            | F::RandomUuid
            | F::ElementId
            | F::Type
            | F::ToString
            | F::ToStringOrNull => Type::Text,
            F::ToLower | F::ToUpper | F::Trim | F::LTrim | F::RTrim => Type::Text,
            F::Left | F::Right | F::Substring | F::Replace => Type::Text,

            F::Date | F::DateTransaction | F::DateStatement | F::DateRealtime | F::DateTruncate => {
                Type::Date
            }
            F::Time | F::TimeTransaction | F::TimeStatement | F::TimeRealtime | F::TimeTruncate => {
                Type::Time
            }
            F::LocalTime
            | F::LocalTimeTransaction
            | F::LocalTimeStatement
            | F::LocalTimeRealtime
            | F::LocalTimeTruncate => Type::LocalTime,
            F::LocalDateTime
            | F::LocalDateTimeTransaction
            | F::LocalDateTimeStatement
            | F::LocalDateTimeRealtime
            | F::LocalDateTimeTruncate => Type::LocalDateTime,
            F::DateTime
            | F::DateTimeTransaction
            | F::DateTimeStatement
            | F::DateTimeRealtime
            | F::DateTimeTruncate
            | F::DateTimeFromEpoch
            | F::DateTimeFromEpochMillis => Type::DateTime,
            F::Duration
            | F::DurationBetween
            | F::DurationInMonths
            | F::DurationInDays
            | F::DurationInSeconds => Type::Duration,
        }
    }

    /// Whether the result can be null, given which of the arguments can.
    pub fn may_be_null(self, nullable_arguments: &[bool]) -> bool {
        use Function as F;
        match self {
            F::Coalesce => nullable_arguments.iter().all(|&nullable| nullable),
            F::ValueType => false,
            F::NullIf | F::Head | F::Last | F::Split => true,
            F::ToBoolean | F::ToInteger | F::ToFloat => true,
            F::ToBooleanOrNull | F::ToIntegerOrNull | F::ToFloatOrNull | F::ToStringOrNull => true,
            F::Point | F::Distance | F::WithinBBox => true,
            _ => nullable_arguments.contains(&true),
        }
    }

    /// Whether the same arguments give the same result throughout one statement.
    pub fn is_deterministic(self) -> bool {
        !matches!(
            self,
            Self::Rand
                | Self::RandomUuid
                | Self::DateRealtime
                | Self::LocalTimeRealtime
                | Self::TimeRealtime
                | Self::LocalDateTimeRealtime
                | Self::DateTimeRealtime
        )
    }

    /// Whether the function may read the record of a node or edge.
    pub fn reads_graph(self) -> bool {
        matches!(
            self,
            Self::ElementId
                | Self::Labels
                | Self::Type
                | Self::StartNode
                | Self::EndNode
                | Self::Properties
                | Self::Keys
                | Self::Point
        )
    }
}

impl AggregateFunction {
    /// How many arguments the function takes.
    pub fn arity(self) -> RangeInclusive<usize> {
        self.required()..=self.parameters().len()
    }

    /// The type of the result, given those of the arguments.
    pub fn result(self, arguments: &[Type]) -> Type {
        let first = arguments.first().unwrap_or(&Type::Any);
        match (self, first) {
            (Self::Count, _) | (Self::Sum, Type::Int | Type::Null) => Type::Int,
            // The sum of no values is the integer 0, whatever their type.
            (Self::Sum, Type::Float | Type::Number) => Type::Number,
            (Self::Avg, Type::Int | Type::Float | Type::Number) => Type::Float,
            (Self::Avg, Type::Duration) => Type::Duration,
            (Self::Sum | Self::Avg, _) => Type::Any,
            (Self::Min | Self::Max, _) => first.clone(),
            (Self::Collect, _) => list_of(first.clone()),
            (Self::StDev | Self::StDevP | Self::PercentileCont, _) => Type::Float,
            (Self::PercentileDisc, _) => same_number(first),
        }
    }

    /// Whether the result is null for a group with no values.
    pub fn may_be_null(self) -> bool {
        !matches!(self, Self::Count | Self::Sum | Self::Collect | Self::StDev | Self::StDevP)
    }
}

fn same_number(argument: &Type) -> Type {
    match argument {
        Type::Int | Type::Float => argument.clone(),
        _ => Type::Number,
    }
}

/// A type that holds the values of both.
fn either(a: &Type, b: &Type) -> Type {
    match (a, b) {
        _ if a == b => a.clone(),
        (Type::Null, other) | (other, Type::Null) => other.clone(),
        (Type::Int | Type::Float | Type::Number, Type::Int | Type::Float | Type::Number) => {
            Type::Number
        }
        (Type::List(a), Type::List(b)) => list_of(either(a, b)),
        (Type::Node(_), Type::Node(_)) => Type::Node(None),
        (Type::Edge(_), Type::Edge(_)) => Type::Edge(None),
        _ => Type::Any,
    }
}
