//! Weighs the node types whose keys the values of an end match.

use std::cmp::Reverse;

use super::{EndColumn, KeyField};
use crate::files::error::{Result, quoted};
use crate::files::infer::types::{Rank, Types};
use crate::files::names;
use crate::files::titles::{self, NounClass};

/// Whether the values of an end, which match the keys of a type, are meant as those keys.
#[derive(PartialEq)]
enum Match {
    Meant,
    ByChance,
    Unclear,
}

impl EndColumn {
    /// Judges the `rows` that match the keys of a type which the title does not name.
    ///
    /// Ids often count from 1, so a `userId` beside a `movieId` matches movies by chance, while a
    /// `friend_id` beside a `user_id` does name users.
    fn judge(&self, types: &Types, node: usize, rows: u64, partner: Option<&Self>) -> Match {
        let class = NounClass::of(&self.noun);
        if class == NounClass::Role || partner.is_some_and(|partner| partner.noun == self.noun) {
            return Match::Meant;
        }
        let all = self.rows_where(|_| true);
        let is_partners_type =
            partner.is_some_and(|partner| partner.named_type(types) == Some(node));
        let type_class = NounClass::of(&types.all[node].name);
        let by_chance_if = |holds: bool| if holds { Match::ByChance } else { Match::Meant };
        if self.has_text_match {
            by_chance_if(is_partners_type && rows * 2 < all)
        } else if class.is_person() && type_class == NounClass::AnyPerson {
            Match::Meant
        } else if class.is_entity() {
            by_chance_if(
                is_partners_type
                    || (type_class.is_entity() && class.is_person() != type_class.is_person()),
            )
        } else if is_partners_type && rows * 10 >= all * 9 && self.has_small_match {
            Match::Unclear
        } else {
            by_chance_if(is_partners_type && rows * 10 < all * 9)
        }
    }

    /// The type that the file's name suggests for this end, as `person_likes_post` does.
    fn type_in_file_name(&self, types: &Types) -> Option<usize> {
        let words = names::stem_words(&self.file.type_names[0]);
        let mut mentioned = words.iter().filter_map(|word| types.find_node(word));
        if self.side == 0 { mentioned.next() } else { mentioned.next_back() }
    }

    /// Whether the words of the title or the file's name speak for `node` and against `rival`, which
    /// has the same keys. A `follower_id` names users rather than movies.
    fn favours(&self, types: &Types, [node, rival]: [usize; 2], partner: Option<&Self>) -> bool {
        let rival_name = &types.all[rival].name;
        let is_person = NounClass::of(&types.all[node].name).is_person();
        if titles::names_social_tie(&self.title) {
            return is_person && NounClass::of(rival_name) == NounClass::Thing;
        }
        if titles::names_kindred(&self.title) {
            return partner.is_some_and(|partner| partner.named_type(types) == Some(node));
        }
        // People also follow pages and topics.
        titles::names_social_tie(&self.file.type_names[0])
            && is_person
            && titles::names_rated_thing(rival_name)
    }

    /// The fields that hold the rows which `chosen` lacks, best first, each with its number of rows.
    pub(super) fn contenders(
        &self,
        types: &Types,
        chosen: &[KeyField],
        partner: Option<&Self>,
    ) -> Vec<(KeyField, u64)> {
        let named = self.named_type(types);
        let mut fields: Vec<_> = self.rows.keys().flatten().copied().collect();
        fields.sort_unstable();
        fields.dedup();
        let mut found: Vec<_> = fields
            .into_iter()
            .map(|field| (field, self.rows_where(|all| all.contains(&field))))
            .collect();
        found.retain(|&(field @ (node, candidate), rows)| {
            let ty = &types.all[node];
            // Import could not tell two types apart by a key that both have.
            let overlaps = |all: &[KeyField]| {
                all.contains(&field) && chosen.iter().any(|other| all.contains(other))
            };
            let is_allowed = match named {
                Some(named) => named == node,
                None => {
                    self.given_type.is_none()
                        && self.judge(types, node, rows, partner) != Match::ByChance
                }
            };
            is_allowed
                && ty.key.is_none_or(|key| key == ty.candidates[candidate].field)
                && self.rows_where(overlaps) == 0
        });
        let all = found.clone();
        found.retain(|&((node, _), rows)| {
            let is_favoured = |&((other, _), count): &(KeyField, u64)| {
                other != node && count >= rows && self.favours(types, [other, node], partner)
            };
            !all.iter().any(is_favoured)
        });
        let likely = self.type_in_file_name(types);
        found.sort_by_key(|&((node, candidate), rows)| {
            (Reverse(rows), likely != Some(node), types.all[node].candidates[candidate].rank)
        });
        found
    }

    /// Stops if the best of the contenders is not clearly the one that is meant.
    pub(super) fn check_choice(
        &self,
        types: &Types,
        contenders: &[(KeyField, u64)],
        partner: Option<&Self>,
    ) -> Result<()> {
        let [(best @ (node, _), rows), others @ ..] = contenders else { return Ok(()) };
        let is_key_like =
            |(node, candidate): KeyField| types.all[node].candidates[candidate].rank <= Rank::First;
        let is_rival = |(other, count): &&(KeyField, u64)| {
            other.0 != *node
                && count == rows
                && is_key_like(*other) >= is_key_like(*best)
                && self.rows_where(|all| all.contains(best) && all.contains(other)) > 0
        };
        let name = &types.all[*node].name;
        let alternative = match others.iter().find(is_rival) {
            Some(((rival, _), _)) if self.type_in_file_name(types) != Some(*node) => {
                types.all[*rival].name.clone()
            }
            _ if self.named_type(types).is_none()
                && self.judge(types, *node, *rows, partner) == Match::Unclear =>
            {
                names::type_name(&self.noun)
            }
            _ => return Ok(()),
        };
        let flag = self.type_flag();
        Err(self.file.ambiguous_header(format!(
            "the keys in column {} could be those of {name} or of {alternative}; pass {flag} {name} or \
             {flag} {alternative}",
            quoted(&self.title)
        )))
    }
}
