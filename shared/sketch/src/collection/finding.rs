//! Finding a collection's files, in folders and lists, and sorting them by what they hold.

use std::io;
use std::path::Path;

use walkdir::WalkDir;

use super::{Collection, Input};
use crate::ReadError;
use crate::read::{Content, Source, Table, listed_paths};

impl Collection {
    /// Gives whether `path` is one file of sequences or signatures.
    pub(super) fn add(&mut self, path: &Path, may_be_list: bool) -> Result<bool, ReadError> {
        if path.is_dir() {
            return self.add_folder(path).map(|()| false);
        }
        let source = Source::new(path)?;
        match Content::of(&source)? {
            Content::Unusable(ReadError::UnknownFormat(_)) if may_be_list => listed_paths(&source)?
                .iter()
                .try_for_each(|path| self.add(path, false).map(drop))
                .map(|()| false),
            content => self.push(content, source).map(|()| true),
        }
    }

    pub(super) fn push(&mut self, content: Content, source: Source) -> Result<(), ReadError> {
        match content {
            Content::Unusable(error) => return Err(error),
            Content::Blank => self.push(Content::Records(Content::BLANK_READER), source)?,
            Content::Records(reader) => self.sources.push(Input { source, reader }),
            Content::Signatures => self.signature_files.push(source),
            Content::Table => {
                let mut table = Table::examine(source)?;
                // Some tools write a table for each sample, each with thousands of titles.
                if let Some(last) = self
                    .tables
                    .last()
                    .filter(|last| last.columns == table.columns)
                {
                    table.columns = last.columns.clone();
                }
                self.tables.push(table);
            }
        }
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path) -> Result<(), ReadError> {
        let (mut found, mut tables) = (false, Vec::new());
        let walk = WalkDir::new(folder)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter();
        // A database's kept sequences would read as genomes.
        let hidden = |item: &walkdir::DirEntry| {
            let name = item.file_name().as_encoded_bytes();
            name.starts_with(b".")
                || name == b"lost+found"
                || (item.file_type().is_dir() && item.path().join("sigdb.json").exists())
        };
        for item in walk.filter_entry(|item| item.depth() == 0 || !hidden(item)) {
            let item = item.map_err(|error| ReadError::Io {
                path: error.path().unwrap_or(folder).into(),
                cause: error
                    .into_io_error()
                    .unwrap_or_else(|| io::Error::other("its links make a loop")),
            })?;
            if item.file_type().is_file() {
                let source = Source::new(item.path())?;
                match Content::of(&source)? {
                    Content::Blank | Content::Unusable(_) => self.passed_over.push(source.path),
                    Content::Table => tables.push(source),
                    content => {
                        self.push(content, source)?;
                        found = true;
                    }
                }
            }
        }
        match (found, &tables[..]) {
            (false, []) => return Err(ReadError::Empty(folder.into())),
            (false, _) => tables
                .into_iter()
                .try_for_each(|table| self.push(Content::Table, table))?,
            (true, _) => self
                .tables_passed_over
                .extend(tables.into_iter().map(|table| table.path)),
        }
        Ok(())
    }
}
