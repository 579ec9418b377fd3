//! The fields of an inferred struct, named so that import finds them again.

use super::evidence::TypeEvidence;
use crate::files::names;

pub(super) struct Member {
    pub name: String,
    pub title: String,
    pub evidence: TypeEvidence,
    /// Whether the schema needs it. A column that only other types fill gives no field.
    pub is_used: bool,
}

/// The fields of a struct, in the order in which they were met.
#[derive(Default)]
pub(super) struct Members(pub Vec<Member>);

impl Members {
    /// The field that import will give each title. It adds those that are missing.
    pub fn bind(&mut self, titles: &[Option<&str>]) -> Vec<Option<usize>> {
        let known: Vec<_> = self.0.iter().map(|member| member.name.as_str()).collect();
        let mut found = names::match_fields(titles, &known);
        let new = titles.iter().enumerate().filter(|(at, _)| found[*at].is_none());
        let new: Vec<_> = new.filter_map(|(at, title)| Some((at, (*title)?))).collect();
        if new.is_empty() {
            return found;
        }
        let mut taken: foldhash::HashSet<_> = known.into_iter().map(names::fold).collect();
        let mut named = vec![None; new.len()];
        // A title that is a legal name keeps it.
        for exact in [true, false] {
            for ((_, title), name) in new.iter().zip(&mut named).filter(|(_, n)| n.is_none()) {
                let tries =
                    if exact { usize::from(names::field_name(title) == *title) } else { !0 };
                *name =
                    names::field_names(title).take(tries).find(|n| taken.insert(names::fold(n)));
            }
        }
        for ((at, title), name) in new.into_iter().zip(named.into_iter().flatten()) {
            found[at] = Some(self.0.len());
            self.0.push(Member {
                name,
                title: title.into(),
                evidence: TypeEvidence::for_title(title),
                is_used: true,
            });
        }
        found
    }
}
