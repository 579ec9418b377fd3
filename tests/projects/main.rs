//! Schemas as projects keep them: in several files and folders, and with any valid names.

mod checked;
mod generated;
mod sources;
