//! Which names are visible, what is known of their slots, and which slots have been read.

use foldhash::HashMap;

use crate::error::{Code, Error, Result, Span};
use crate::ir::{Slot, ValueType, Variable};
use crate::report::{closest, quoted};
use crate::syntax::tree::Name;

/// The names of one query, comprehension or loop.
#[derive(Default)]
pub(super) struct Frame<'a> {
    pub names: HashMap<&'a str, Slot>,
    /// Whether the frames around this one are hidden from it.
    pub is_closed: bool,
}

/// One use of a variable.
#[derive(Clone, Copy)]
pub(super) struct Read<'a> {
    pub name: &'a str,
    pub slot: Slot,
    /// The frame that has the name, or `None` if no grouping can hide the use.
    pub frame: Option<usize>,
    pub span: Span,
}

/// A point in the checking, to compare a later one with.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    first_slot: Slot,
    reads: usize,
    narrowings: usize,
}

impl Mark {
    /// Whether the slot existed before the mark.
    pub fn is_outer(self, slot: Slot) -> bool {
        slot < self.first_slot
    }
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    frames: Vec<Frame<'a>>,
    /// Each slot, with what is known of it where it is bound.
    variables: Vec<Variable>,
    /// What is known of each slot at the current point.
    values: Vec<ValueType>,
    /// What was known of slots before later clauses narrowed them, oldest first.
    narrowings: Vec<(Slot, ValueType)>,
    reads: Vec<Read<'a>>,
}

impl<'a> Scope<'a> {
    pub fn into_variables(self) -> Vec<Variable> {
        self.variables
    }

    pub fn push(&mut self, is_closed: bool) {
        self.frames.push(Frame { names: HashMap::default(), is_closed });
    }

    pub fn pop(&mut self) -> Frame<'a> {
        self.frames.pop().unwrap_or_default()
    }

    /// The position of the innermost frame.
    pub fn level(&self) -> usize {
        self.frames.len() - 1
    }

    pub fn innermost(&mut self) -> &mut Frame<'a> {
        let level = self.level();
        &mut self.frames[level]
    }

    /// The frames whose names are visible, from the innermost, each with its position.
    fn visible_frames(&self) -> impl Iterator<Item = (usize, &Frame<'a>)> {
        let mut is_visible = true;
        let frames = self.frames.iter().enumerate().rev();
        frames.take_while(move |(_, frame)| std::mem::replace(&mut is_visible, !frame.is_closed))
    }

    /// Every visible name, in no particular order. A shadowed one appears more than once.
    pub fn visible_names(&self) -> impl Iterator<Item = &'a str> {
        self.visible_frames().flat_map(|(_, frame)| frame.names.keys().copied())
    }

    fn locate(&self, name: &str) -> Option<(usize, Slot)> {
        self.visible_frames().find_map(|(level, frame)| Some((level, *frame.names.get(name)?)))
    }

    pub fn find(&self, name: &str) -> Option<Slot> {
        self.locate(name).map(|(_, slot)| slot)
    }

    /// Finds a variable, and notes that it is read.
    pub fn try_read(&mut self, name: &'a str, span: Span) -> Option<Slot> {
        let (level, slot) = self.locate(name)?;
        self.reads.push(Read { name, slot, frame: Some(level), span });
        Some(slot)
    }

    pub fn read(&mut self, name: &'a Name<'a>) -> Result<Slot> {
        self.try_read(&name.value, name.span).ok_or_else(|| self.undefined(name))
    }

    /// Notes a read of a slot that the query does not name.
    pub fn read_slot(&mut self, slot: Slot, span: Span) {
        self.reads.push(Read { name: "", slot, frame: None, span });
    }

    #[cold]
    pub fn undefined(&self, name: &Name<'_>) -> Error {
        let shown = quoted(&name.value);
        let message = if self.frames.iter().any(|frame| frame.names.contains_key(&*name.value)) {
            format!("the subquery does not import {shown}; list it in `CALL (...) {{ }}`")
        } else if self.variables.iter().any(|variable| variable.name == name.value) {
            format!(
                "the variable {shown} is not in scope here; WITH and subqueries keep only what they list"
            )
        } else {
            format!("the variable {shown} is not defined")
        };
        let literals = ["true", "false", "null"];
        let suggestion = closest(&name.value, self.visible_names().chain(literals));
        Error::syntax(Code::UndefinedVariable, message, name.span).suggesting(suggestion)
    }

    /// Makes a slot that no name stands for yet. `name` is for descriptions.
    pub fn new_slot(&mut self, name: &str, value: ValueType) -> Slot {
        self.values.push(value.clone());
        self.variables.push(Variable { name: name.into(), value });
        Slot(self.variables.len() as u32 - 1)
    }

    pub fn name_if_anonymous(&mut self, slot: Slot, name: &str) {
        let variable = &mut self.variables[slot.0 as usize];
        if variable.name.is_empty() {
            variable.name = name.into();
        }
    }

    /// Makes a slot for a name, which hides any outer variable of that name.
    pub fn shadow(&mut self, name: &'a str, value: ValueType) -> Slot {
        let slot = self.new_slot(name, value);
        self.innermost().names.insert(name, slot);
        slot
    }

    /// Makes a slot for a name that must be new.
    pub fn declare(&mut self, name: &'a Name<'a>, value: ValueType) -> Result<Slot> {
        self.require_unbound(&name.value, name.span)?;
        Ok(self.shadow(&name.value, value))
    }

    pub fn declare_or_anonymous(
        &mut self,
        name: Option<&'a Name<'a>>,
        value: ValueType,
    ) -> Result<Slot> {
        match name {
            Some(name) => self.declare(name, value),
            None => Ok(self.new_slot("", value)),
        }
    }

    pub fn require_unbound(&self, name: &str, span: Span) -> Result<()> {
        if self.find(name).is_none() {
            return Ok(());
        }
        let message = format!("the variable {} is already defined; use another name", quoted(name));
        Err(Error::syntax(Code::VariableAlreadyBound, message, span))
    }

    pub fn value(&self, slot: Slot) -> &ValueType {
        &self.values[slot.0 as usize]
    }

    /// Replaces what is known of a slot where it is bound.
    pub fn define(&mut self, slot: Slot, value: ValueType) {
        self.variables[slot.0 as usize].value = value.clone();
        self.values[slot.0 as usize] = value;
    }

    pub fn make_nullable(&mut self, slot: Slot) {
        self.variables[slot.0 as usize].value.nullable = true;
        self.values[slot.0 as usize].nullable = true;
    }

    /// Adds to what is known of a slot from here on.
    pub fn narrow(&mut self, slot: Slot, value: ValueType) {
        let before = std::mem::replace(&mut self.values[slot.0 as usize], value);
        self.narrowings.push((slot, before));
    }

    /// Forgets what has been learnt since the mark, because rows can get past without meeting it.
    pub fn widen(&mut self, mark: Mark) {
        for (slot, before) in self.narrowings.drain(mark.narrowings..).rev() {
            self.values[slot.0 as usize] = before;
        }
    }

    /// Goes back to what was known of each slot where it was bound, until the enclosing mark is widened.
    pub fn forget_narrowings(&mut self) {
        let mut slots: Vec<_> = self.narrowings.iter().map(|(slot, _)| *slot).collect();
        slots.sort_unstable();
        slots.dedup();
        for slot in slots {
            self.narrow(slot, self.variables[slot.0 as usize].value.clone());
        }
    }

    pub fn mark(&self) -> Mark {
        let first_slot = Slot(self.variables.len() as u32);
        Mark { first_slot, reads: self.reads.len(), narrowings: self.narrowings.len() }
    }

    /// The reads since the mark, of slots from before it.
    pub fn outer_reads(&self, mark: Mark) -> impl Iterator<Item = &Read<'a>> {
        self.reads[mark.reads..].iter().filter(move |read| mark.is_outer(read.slot))
    }

    /// Notes that the reads of the innermost frame since the mark happen before its grouping.
    pub fn exempt_from_grouping(&mut self, mark: Mark) {
        let level = self.level();
        for read in &mut self.reads[mark.reads..] {
            read.frame.take_if(|frame| *frame == level);
        }
    }

    /// Ends a subquery that began at the mark, and gives the outer slots that it read, ascending.
    pub fn leave_subquery(&mut self, mark: Mark) -> Vec<Slot> {
        self.widen(mark);
        let mut reads = self.reads.split_off(mark.reads);
        reads.retain(|read| mark.is_outer(read.slot));
        reads.sort_by_key(|read| read.slot);
        reads.dedup_by_key(|read| read.slot);
        self.reads.extend(&reads);
        reads.iter().map(|read| read.slot).collect()
    }
}
