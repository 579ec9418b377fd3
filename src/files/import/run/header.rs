//! Settles which columns hold the ends of a file's edges, and that its first row is not an edge.

use super::{File, Run};
use crate::files::cell::Cell;
use crate::files::ends::{self, Confidence};
use crate::files::error::{Result, quoted};
use crate::files::import::binding::RowType;
use crate::files::layout::{self, Layout};
use crate::files::read::FileInfo;

impl Run<'_, '_, '_, '_> {
    /// Moves the ends to the columns that were chosen. Where another pair is close, the first two
    /// columns are taken with a warning if they are one of the two, since that is the custom. An open
    /// graph has no schema to vouch for them, so there the import stops.
    pub(super) fn apply_choice(
        &mut self,
        choice: ends::Choice,
        layout: &mut Layout,
        file_info: &FileInfo,
    ) -> Result<()> {
        let Some(doubt) = choice.doubt(layout) else {
            layout.set_ends(choice.columns);
            return Ok(());
        };
        let is_leading = |pair: [usize; 2]| pair.iter().all(|column| layout.is_end(*column));
        let leading = match choice.confidence {
            _ if self.catalog.is_open() => return Err(file_info.ambiguous_header(doubt)),
            _ if choice.is_leading => choice.columns,
            Confidence::Close(rival) if is_leading(rival) => rival,
            _ => return Err(file_info.ambiguous_header(doubt)),
        };
        self.warn(format!(
            "{}: it was read as with {}, but {doubt}",
            file_info.name,
            ends::flags(layout, leading)
        ));
        Ok(())
    }

    /// Refuses a header whose first cells are keys of nodes, since it is an edge that would be lost.
    pub(super) fn validate_ends(&mut self, file: &File<'_, '_>) -> Result<()> {
        let file_info = &file.scan.info;
        let Some(ends) = file.binding.plans.first().and_then(|plan| plan.ends.as_ref()) else {
            return Ok(());
        };
        let Some(titles) =
            file.binding.layout.doubtful_end_titles(&file.scan.input.dialect, file_info)
        else {
            return Ok(());
        };
        let filler = file.filler(&RowType::ONLY);
        let mut keys = 0;
        for (lookup, title) in ends.iter().zip(titles) {
            let mut found = [None];
            for info in lookup.types.iter().filter(|info| info.key().is_some()) {
                let key = filler.converter(lookup.end.column).key(info, Cell::Text(title));
                if let Some(key) = key.ok().filter(|key| !key.is_null() && found == [None]) {
                    self.loader.ids_of_keys(info.id, &[key], &mut found)?;
                }
            }
            let is_labelled = lookup.types.iter().any(|info| info.is_untyped())
                && self.label_keys.has_usual_key(self.loader, Cell::Text(title))?;
            keys += usize::from(found != [None] || is_labelled);
        }
        if keys == 2 {
            return Err(file_info.ambiguous_header(layout::keys_as_titles(titles)));
        } else if keys == 1 {
            let [from, to] = titles.map(quoted);
            self.warn(format!(
                "{}: {from} and {to} were taken for titles; if the file has no header, pass --no-header",
                file_info.name
            ));
        }
        Ok(())
    }
}
