//! Reads the clauses that write.

use super::lexer::Kind;
use super::parser::{Parser, unsupported};
use super::tree::{Change, ClauseKind, ExprKind, LabelsKind, Name, Path, Spanned, Update};
use crate::error::{Code, Error, Result};

impl<'a> Parser<'a> {
    pub fn writing_clause(&mut self) -> Result<Option<ClauseKind<'a>>> {
        let words = ["CREATE", "MERGE", "SET", "REMOVE", "DELETE", "DETACH", "NODETACH", "FOREACH"];
        if !self.is_any_word(0, &words) {
            return Ok(None);
        }
        self.first_write = self.first_write.or(Some(self.span()));
        let clause = if self.eat_word("CREATE") {
            ClauseKind::Create(self.separated(Self::new_path)?)
        } else if self.eat_word("MERGE") {
            self.merge()?
        } else if self.eat_word("SET") {
            ClauseKind::Update(self.updates(true)?)
        } else if self.eat_word("REMOVE") {
            ClauseKind::Update(self.updates(false)?)
        } else if self.eat_word("FOREACH") {
            self.expect(Kind::OpenParen, "`(`")?;
            let (variable, list) = self.variable_in_list()?;
            self.expect(Kind::Pipe, "`|`")?;
            let clauses = self.nested(Self::clauses)?;
            self.expect(Kind::CloseParen, "another clause or `)`")?;
            ClauseKind::Foreach { variable, list, clauses }
        } else {
            let detach = !self.eat_word("NODETACH") && self.eat_word("DETACH");
            self.expect_word("DELETE")?;
            ClauseKind::Delete { detach, targets: self.separated(Self::expression)? }
        };
        Ok(Some(clause))
    }

    /// Reads a path that may be created, and notes its labels.
    fn new_path(&mut self) -> Result<Path<'a>> {
        let path = self.path()?;
        for labels in path.nodes.iter().filter_map(|node| node.value.labels.as_ref()) {
            let operands = match &labels.value {
                LabelsKind::All(operands) => operands,
                _ => std::slice::from_ref(labels),
            };
            for operand in operands {
                if let LabelsKind::Name(name) = &operand.value {
                    self.written_labels.push(name.value.clone());
                }
            }
        }
        Ok(path)
    }

    fn merge(&mut self) -> Result<ClauseKind<'a>> {
        let path = Box::new(self.new_path()?);
        let mut on_create = Vec::new();
        let mut on_match = Vec::new();
        while self.eat_word("ON") {
            let updates = if self.eat_word("CREATE") {
                &mut on_create
            } else if self.eat_word("MATCH") {
                &mut on_match
            } else {
                return Err(self.unexpected("CREATE or MATCH"));
            };
            self.expect_word("SET")?;
            updates.extend(self.updates(true)?);
        }
        Ok(ClauseKind::Merge { path, on_create, on_match })
    }

    /// Reads the items of a `SET`, or else of a `REMOVE`.
    fn updates(&mut self, is_set: bool) -> Result<Vec<Update<'a>>> {
        self.separated(|parser| parser.update(is_set))
    }

    fn update(&mut self, is_set: bool) -> Result<Update<'a>> {
        let start = self.span();
        let written = self.postfix()?;
        let (target, value) = match &*written.kind {
            ExprKind::Variable(_) if self.eat(Kind::Colon) || self.eat_word("IS") => {
                (written, Change::Labels { add: is_set, names: self.label_names(is_set)? })
            }
            ExprKind::Variable(_) if !is_set => {
                return Err(self.unexpected("`.property` or `:Label`"));
            }
            ExprKind::Variable(_) => {
                let replace = !self.eat(Kind::PlusEqual);
                if replace {
                    self.expect(Kind::Equal, "`.property`, `:Label`, `=` or `+=`")?;
                }
                (written, Change::Properties { replace, value: self.expression()? })
            }
            _ => {
                let (target, key) = match written.into_kind() {
                    ExprKind::Property(target, key) => (target, key),
                    ExprKind::Index(target, index) => match &*index.kind {
                        ExprKind::Text(key) => {
                            (target, Spanned { value: key.to_string().into(), span: index.span })
                        }
                        _ => {
                            let message = "the name of a property to change cannot be computed; \
                                use `SET n += $map`, in which a null removes a property";
                            return Err(unsupported(message, index.span));
                        }
                    },
                    _ => {
                        let message = "expected a variable or a property to change";
                        return Err(Error::syntax(
                            Code::UnexpectedSyntax,
                            message,
                            self.since(start),
                        ));
                    }
                };
                if is_set {
                    self.expect(Kind::Equal, "`=`")?;
                }
                (target, Change::Property(key, is_set.then(|| self.expression()).transpose()?))
            }
        };
        Ok(Update { target, change: Spanned { value, span: self.since(start) } })
    }

    fn label_names(&mut self, are_added: bool) -> Result<Vec<Name<'a>>> {
        let mut names = vec![self.label_name()?];
        while self.eat(Kind::Colon) {
            names.push(self.label_name()?);
        }
        if are_added {
            self.written_labels.extend(names.iter().map(|name| name.value.clone()));
        }
        Ok(names)
    }
}
