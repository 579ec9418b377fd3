//! Random schemas as plain trees, their Cap'n Proto text, and values that fit them.

use std::fmt::Write;

use capngraph::Value;
use fastrand::Rng;

pub type Plain = Value<'static>;

/// The fields of a struct or a group.
#[derive(Clone, Debug, Default)]
pub struct Body(pub Vec<Member>);

#[derive(Clone, Debug)]
pub struct Member {
    /// No other member of the schema has it, now or earlier.
    pub name: String,
    /// Whether it belongs to the body's union.
    pub in_union: bool,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Fields are numbered in the order of their ranks.
    Field {
        ty: Type,
        rank: u32,
    },
    Optional {
        bits: u8,
        rank: u32,
    },
    Group(Body),
}

#[derive(Clone, Debug)]
pub enum Type {
    Void,
    Bool,
    Int { bits: u8, default: i8 },
    Float,
    Text,
    List(Box<Type>),
    Struct(String, Body),
}

/// Makes new parts of a schema.
pub struct Generator {
    pub rng: Rng,
    pub counter: u32,
}

impl Generator {
    pub fn next(&mut self) -> u32 {
        self.counter += 1;
        self.counter
    }

    pub fn name(&mut self) -> String {
        format!("f{}", self.next())
    }

    pub fn body(&mut self, depth: u8) -> Body {
        let has_union = self.rng.u8(..3) > 0;
        let plain = self.rng.usize(usize::from(!has_union)..3);
        // A union of two could be an optional, which has a kind of its own here.
        let members = if has_union { self.rng.usize(3..5) } else { 0 };
        Body((0..plain + members).map(|at| self.member(at >= plain, depth)).collect())
    }

    pub fn member(&mut self, in_union: bool, depth: u8) -> Member {
        let kind = match self.rng.u8(..10) {
            0..3 if depth > 0 => Kind::Group(self.body(depth - 1)),
            3 => Kind::Optional { bits: self.bits(), rank: self.next() },
            4 if in_union => Kind::Field { ty: Type::Void, rank: self.next() },
            _ => Kind::Field { ty: self.ty(depth), rank: self.next() },
        };
        Member { name: self.name(), in_union, kind }
    }

    fn bits(&mut self) -> u8 {
        8 << self.rng.u8(..4)
    }

    fn ty(&mut self, depth: u8) -> Type {
        match self.rng.u8(..9) {
            0 if depth > 0 => Type::Struct(format!("S{}", self.next()), self.body(depth - 1)),
            1 if depth > 0 => {
                Type::List(Type::Struct(format!("S{}", self.next()), self.body(depth - 1)).into())
            }
            2 => Type::Bool,
            3 => Type::Float,
            4 | 5 => Type::Text,
            _ => Type::Int { bits: self.bits(), default: self.rng.i8(-1..2) },
        }
    }
}

impl Member {
    /// The rank of its first field. The member with the lowest is a union's default.
    pub fn rank(&self) -> u32 {
        match &self.kind {
            Kind::Field { rank, .. } | Kind::Optional { rank, .. } => *rank,
            Kind::Group(body) => body.0.iter().map(Self::rank).min().unwrap(),
        }
    }

    /// The group, or the struct that the field holds.
    pub fn body_mut(&mut self) -> Option<&mut Body> {
        match &mut self.kind {
            Kind::Group(body) | Kind::Field { ty: Type::Struct(_, body), .. } => Some(body),
            Kind::Field { ty: Type::List(element), .. } => match &mut **element {
                Type::Struct(_, body) => Some(body),
                _ => None,
            },
            _ => None,
        }
    }

    fn random_value(&self, rng: &mut Rng) -> Plain {
        match &self.kind {
            Kind::Field { ty: Type::Text | Type::List(_) | Type::Struct(..), .. }
            | Kind::Optional { .. }
                if rng.u8(..5) == 0 =>
            {
                Value::Null
            }
            Kind::Field { ty, .. } => ty.random_value(rng),
            Kind::Optional { bits, .. } => random_int(*bits, rng),
            Kind::Group(body) => body.random_value(rng),
        }
    }

    /// The value that the member has, given what it had. `None` gives the default.
    fn complete(&self, value: Option<&Plain>) -> Plain {
        match (&self.kind, value) {
            (Kind::Group(body), _) => body.complete(value.unwrap_or(&Value::Null)),
            (Kind::Field { ty, .. }, Some(value)) => ty.complete(value),
            (Kind::Optional { .. }, Some(value)) => value.clone(),
            (Kind::Field { ty: Type::Void, .. }, None) => true.into(),
            (Kind::Field { ty: Type::Bool, .. }, None) => false.into(),
            (Kind::Field { ty: Type::Int { default, .. }, .. }, None) => (*default).into(),
            (Kind::Field { ty: Type::Float, .. }, None) => 0.0.into(),
            (_, None) => Value::Null,
        }
    }
}

fn random_int(bits: u8, rng: &mut Rng) -> Plain {
    (rng.i64(..) >> (64 - bits)).into()
}

impl Type {
    fn random_value(&self, rng: &mut Rng) -> Plain {
        match self {
            Self::Void => true.into(),
            Self::Bool => rng.bool().into(),
            Self::Int { bits, .. } => random_int(*bits, rng),
            Self::Float => (rng.f64() * 100.0).into(),
            Self::Text => format!("text {}", rng.u16(..)).into(),
            Self::List(element) => (0..rng.usize(..3)).map(|_| element.random_value(rng)).collect(),
            Self::Struct(_, body) => body.random_value(rng),
        }
    }

    fn complete(&self, value: &Plain) -> Plain {
        match (self, value) {
            (Self::Struct(_, body), Value::Map(_)) => body.complete(value),
            (Self::List(element), Value::List(items)) => {
                items.iter().map(|item| element.complete(item)).collect()
            }
            _ => value.clone(),
        }
    }

    /// The type's name. The structs that it needs are added to `declarations`.
    fn declare(&self, declarations: &mut String) -> String {
        match self {
            Self::Int { bits, default: 0 } => format!("Int{bits}"),
            Self::Int { bits, default } => format!("Int{bits} = {default}"),
            Self::Float => "Float64".into(),
            Self::List(element) => format!("List({})", element.declare(declarations)),
            Self::Struct(name, body) => {
                let fields = body.declare_fields(0, declarations);
                writeln!(declarations, "struct {name} {{ {fields}}}").unwrap();
                name.clone()
            }
            plain => format!("{plain:?}"),
        }
    }
}

pub fn entry<'v>(map: &'v Plain, name: &str) -> Option<&'v Plain> {
    let Value::Map(entries) = map else { return None };
    entries.iter().find(|(other, _)| other == name).map(|(_, value)| value)
}

impl Body {
    pub fn random_value(&self, rng: &mut Rng) -> Plain {
        let members: Vec<_> = self.0.iter().filter(|member| member.in_union).collect();
        let active = rng.choice(members);
        let plain = self.0.iter().filter(|member| !member.in_union);
        let entries = plain.chain(active).map(|m| (m.name.clone().into(), m.random_value(rng)));
        self.complete(&Value::Map(entries.collect()))
    }

    /// The map that a record should read as, sorted by name. Entries that the body lacks go, and
    /// those that `map` lacks get their defaults.
    pub fn complete(&self, map: &Plain) -> Plain {
        let union = || self.0.iter().filter(|member| member.in_union);
        let active = union().find(|member| entry(map, &member.name).is_some());
        let active = active.or(union().min_by_key(|member| member.rank()));
        let members = self.0.iter().filter(|member| !member.in_union).chain(active);
        let mut entries: Vec<(std::borrow::Cow<'static, str>, _)> =
            members.map(|m| (m.name.clone().into(), m.complete(entry(map, &m.name)))).collect();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        Value::Map(entries)
    }

    /// The fields of a struct, numbered from `first_number`.
    pub fn declare_fields(&self, first_number: usize, declarations: &mut String) -> String {
        let mut ranks = Vec::new();
        self.collect_ranks(&mut ranks);
        let number = |rank: u32| first_number + ranks.iter().filter(|other| **other < rank).count();
        self.declare(&number, declarations)
    }

    fn collect_ranks(&self, ranks: &mut Vec<u32>) {
        for member in &self.0 {
            match &member.kind {
                Kind::Field { rank, .. } => ranks.push(*rank),
                Kind::Optional { rank, .. } => ranks.extend([rank; 2]),
                Kind::Group(body) => body.collect_ranks(ranks),
            }
        }
    }

    fn declare(&self, number: &dyn Fn(u32) -> usize, declarations: &mut String) -> String {
        let mut plain = String::new();
        let mut union = String::new();
        for Member { name, in_union, kind } in &self.0 {
            let text = match kind {
                Kind::Field { ty, rank } => {
                    format!("{name} @{} :{}; ", number(*rank), ty.declare(declarations))
                }
                Kind::Optional { bits, rank } => {
                    let none = number(*rank);
                    format!(
                        "{name} :union {{ none @{none} :Void; some @{} :Int{bits}; }} ",
                        none + 1
                    )
                }
                Kind::Group(body) => {
                    format!("{name} :group {{ {}}} ", body.declare(number, declarations))
                }
            };
            if *in_union { &mut union } else { &mut plain }.push_str(&text);
        }
        if union.is_empty() { plain } else { format!("{plain}union {{ {union}}} ") }
    }
}
