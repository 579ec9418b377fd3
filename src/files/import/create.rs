//! Infers a schema, creates a store of it and loads the files, in one step.

use std::path::Path;

use capngraph_schema::Schema;

use super::{Import, Imported, Reading};
use crate::error::Error;
use crate::files::Inferred;
use crate::files::error::{FileError, Result};
use crate::graph::Options;
use crate::schema::model::Model;
use crate::schema::stored;
use crate::storage::{Txn, files};

/// What [`Import::create`] decided and loaded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Created {
    /// The schema, and how it was chosen.
    pub inferred: Inferred,
    /// The counts, and the warnings that inference has not already given.
    pub imported: Imported,
}

impl Import {
    /// Infers a schema from the files, and loads them into a new store at `path`. The store appears
    /// whole or not at all.
    ///
    /// The nodes of a type that no file lists are made from the edges that name them. A pipe is
    /// saved to a temporary file, since it is read twice. It needs the `compile` feature.
    ///
    /// ```
    /// use capngraph::Graph;
    /// use capngraph::files::Import;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # std::env::set_current_dir(&folder)?;
    /// std::fs::write("movies.csv", "movieId,title\n1,Alpha\n2,Beta\n")?;
    /// std::fs::write("ratings.csv", "userId,movieId,stars\n1,2,4.5\n")?;
    ///
    /// let created = Import::new().nodes("movies.csv").edges("ratings.csv").create("films.db")?;
    /// assert_eq!(created.imported.nodes["User"], 1);
    /// assert_eq!(Graph::open_existing("films.db")?.read()?.count_by_name("Rating")?, 1);
    /// # Ok::<(), capngraph::files::FileError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`] inside [`FileError::Graph`] if `path` has a store, and whatever
    /// [`infer`](Self::infer) and [`run`](Self::run) can fail with.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Created> {
        self.create_with_progress(path, |_| {})
    }

    /// Like [`create`](Self::create), and calls `progress` after every few thousand rows of both
    /// readings.
    pub fn create_with_progress(
        &self,
        path: impl AsRef<Path>,
        mut progress: impl FnMut(Reading<'_>),
    ) -> Result<Created> {
        let path = path.as_ref();
        if files::exists(path) {
            return Err(Error::AlreadyExists(path.into()).into());
        }
        let mut import = self.clone();
        import.creates_store = true;
        import.make_rereadable();
        let inferred = import.infer_with_progress(&mut progress)?;
        import.unlisted_types = inferred.unlisted_types.clone();

        let schema = compile(&inferred.schema)?;
        let model = Model::new(&schema).map_err(Error::from)?;
        let initialise = |txn: &mut Txn<'_>| stored::initialise(txn, &schema, &model);
        let is_new = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let new_folders: Vec<_> = path.ancestors().take_while(is_new).collect();
        let mut imported = Imported::default();
        let outcome = Options::new().create_filled(path, initialise, |graph| {
            imported = import.run_with_progress(&graph, &mut progress)?;
            Ok::<_, FileError>(())
        });
        if outcome.is_err() {
            // A folder that something else has meanwhile written to is not empty, and stays.
            new_folders.iter().for_each(|folder| _ = std::fs::remove_dir(folder));
        }
        outcome?;
        imported.warnings.retain(|warning| !inferred.warnings.contains(warning));
        Ok(Created { inferred, imported })
    }
}

fn compile(text: &str) -> Result<Schema, Error> {
    let folder = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
    let path = folder.path().join("schema.capnp");
    std::fs::write(&path, text).map_err(Error::io(&path))?;
    Ok(Schema::compile(&path)?)
}
