//! Finding a collection's files, in folders, archives and lists, and sorting them by what they hold.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::unpacking::unpack;
use super::{Collection, Input};
use crate::ReadError;
use crate::read::{Content, Source, Table, is_for_dna, listed_paths};

/// A folder with this file is a database, whose kept sequences would read as genomes.
pub(super) const DATABASE_MARK: &str = "sigdb.json";

pub(super) fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || name == "lost+found"
}

/// A file in a folder or an archive.
pub(super) enum Found {
    Usable(Source, Content),
    /// It is passed over. If it may hold DNA all the same, it has the error that says how to get at that.
    Unusable(PathBuf, Option<ReadError>),
}

impl Found {
    pub(super) fn new(source: Source, content: Content) -> Self {
        match content {
            Content::Unusable(error @ ReadError::Unread { what, .. }) if is_for_dna(what) => {
                Self::Unusable(source.path, Some(error))
            }
            Content::Blank | Content::Unusable(_) => Self::nothing(source.path),
            content => Self::Usable(source, content),
        }
    }

    pub(super) fn nothing(path: PathBuf) -> Self {
        Self::Unusable(path, None)
    }
}

impl Collection {
    /// Gives whether `path` is one file of sequences or signatures.
    pub(super) fn add(&mut self, path: &Path, may_be_list: bool) -> Result<bool, ReadError> {
        if path.is_dir() {
            let files = self.walk(path)?;
            return self.add_folder(path, files).map(|()| false);
        }
        let source = Source::new(path)?;
        match Content::of(&source)? {
            Content::Unusable(ReadError::UnknownFormat(_)) if may_be_list => listed_paths(&source)?
                .iter()
                .try_for_each(|path| self.add(path, false).map(drop))
                .map(|()| false),
            Content::Archive => self.push(Content::Archive, source, false).map(|()| false),
            content => self.push(content, source, false).map(|()| true),
        }
    }

    pub(super) fn push(
        &mut self,
        content: Content,
        source: Source,
        in_folder: bool,
    ) -> Result<(), ReadError> {
        match content {
            Content::Unusable(error) => return Err(error),
            Content::Archive => self.add_folder(&source.path, unpack(&source, &self.spool)?)?,
            Content::Blank => {
                self.push(Content::Records(Content::BLANK_READER), source, in_folder)?
            }
            Content::Records(reader) => self.sources.push(Input {
                source,
                reader,
                in_folder,
            }),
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

    /// The files in a folder and below it, and then those in its archives.
    fn walk(&mut self, folder: &Path) -> Result<Vec<Found>, ReadError> {
        let (mut files, mut archives) = (Vec::new(), Vec::new());
        let walk = WalkDir::new(folder)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter();
        let hidden = |item: &walkdir::DirEntry| {
            is_hidden(item.file_name())
                || (item.file_type().is_dir() && item.path().join(DATABASE_MARK).exists())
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
                    Content::Archive => archives.push(source),
                    content => files.push(Found::new(source, content)),
                }
            }
        }
        let mut members = self.members_of(archives, &files);
        files.append(&mut members);
        Ok(files)
    }

    fn add_folder(&mut self, folder: &Path, files: Vec<Found>) -> Result<(), ReadError> {
        let (mut found, mut tables, unread_before) = (false, Vec::new(), self.unread.len());
        for file in files {
            match file {
                Found::Usable(source, Content::Table) => tables.push(source),
                Found::Usable(source, content) => {
                    self.push(content, source, true)?;
                    found = true;
                }
                Found::Unusable(path, advice) => {
                    self.passed_over.push(path);
                    self.unread.extend(advice);
                }
            }
        }
        match (found, &tables[..]) {
            (false, []) if self.unread.len() > unread_before => {
                return Err(self.unread.swap_remove(unread_before));
            }
            (false, []) => return Err(ReadError::Empty(folder.into())),
            (false, _) => tables
                .into_iter()
                .try_for_each(|table| self.push(Content::Table, table, true))?,
            (true, _) => self
                .tables_passed_over
                .extend(tables.into_iter().map(|table| table.path)),
        }
        Ok(())
    }
}
