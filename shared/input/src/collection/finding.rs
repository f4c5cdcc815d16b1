//! Finding a collection's files, in folders, archives and lists, and sorting them by what they hold.

use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::beside::members_beside;
use super::groups::Input;
use super::item::{DATABASE_MARK, Found, is_hidden};
use super::list::listed_paths;
use super::unpacking::unpack;
use crate::content::{FileContent, Rewritten};
use crate::error::ReadError;
use crate::file::{Source, Spool};
use crate::formats::{content_of, fastx};
use crate::table::AlleleTable;

/// A collection's files by what they hold, and those that were left out. Its methods of these names say more.
#[derive(Default)]
pub(super) struct SortedFiles {
    pub(super) sequences: Vec<Input>,
    pub(super) signatures: Vec<Source>,
    pub(super) tables: Vec<AlleleTable>,
    pub(super) passed_over: Vec<PathBuf>,
    pub(super) unread: Vec<ReadError>,
    pub(super) archives: Vec<PathBuf>,
    pub(super) tables_passed_over: Vec<PathBuf>,
    pub(super) spool: Spool,
}

impl SortedFiles {
    /// Its files of sequences, then of signatures, then its tables.
    pub(super) fn all(&self) -> impl Iterator<Item = &Source> {
        let sequences = self.sequences.iter().map(|input| &input.source);
        let tables = self.tables.iter().map(|table| &table.source);
        sequences.chain(&self.signatures).chain(tables)
    }

    /// Tells `progress` what fraction of all its files so many bytes are.
    pub(super) fn on_bytes(&self, progress: &(dyn Fn(f64) + Sync)) -> impl Fn(u64) + Sync {
        let total = self.all().map(|source| source.len).sum::<u64>().max(1);
        move |bytes| progress(bytes as f64 / total as f64)
    }

    /// Gives whether `path` is one file of sequences or signatures.
    pub(super) fn add(&mut self, path: &Path, may_be_list: bool) -> Result<bool, ReadError> {
        if path.is_dir() {
            let files = self.walk(path)?;
            return self.add_folder(path, files).map(|()| false);
        }
        let source = Source::new(path)?;
        match content_of(&source)? {
            FileContent::Unusable(ReadError::UnknownFormat(_)) if may_be_list => {
                listed_paths(&source)?
                    .iter()
                    .try_for_each(|path| self.add(path, false).map(drop))
                    .map(|()| false)
            }
            FileContent::Archive => self.push(FileContent::Archive, source).map(|()| false),
            content => self.push(content, source).map(|()| true),
        }
    }

    pub(super) fn push(&mut self, content: FileContent, source: Source) -> Result<(), ReadError> {
        match content {
            FileContent::Unusable(error) => return Err(error),
            FileContent::Archive => self.add_folder(&source.path, unpack(&source, &self.spool)?)?,
            // A blank file is FASTA with no records.
            FileContent::Blank => self.push(FileContent::Records(&fastx::FASTA), source)?,
            FileContent::Records(reader) => self.sequences.push(Input { source, reader }),
            FileContent::Signatures => self.signatures.push(source),
            FileContent::Table(rewritten) => {
                let table = self.examine(source, rewritten.as_ref())?;
                self.tables.push(table);
            }
        }
        Ok(())
    }

    fn examine(
        &self,
        source: Source,
        rewritten: Option<&Rewritten>,
    ) -> Result<AlleleTable, ReadError> {
        let mut table = AlleleTable::examine(source, rewritten, &self.spool)?;
        // Some tools write a table for each sample, each with thousands of titles.
        if let Some(last) = self.tables.last()
            && last.columns == table.columns
        {
            table.columns = last.columns.clone();
        }
        Ok(table)
    }

    /// The files in a folder and below it, and then those in its archives.
    fn walk(&mut self, folder: &Path) -> Result<Vec<Found>, ReadError> {
        let (mut files, mut archives) = (Vec::new(), Vec::new());
        let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name();
        let hidden = |item: &walkdir::DirEntry| {
            is_hidden(item.file_name())
                || (item.file_type().is_dir() && item.path().join(DATABASE_MARK).exists())
        };
        let is_shown = |item: &walkdir::DirEntry| item.depth() == 0 || !hidden(item);
        for item in walk.into_iter().filter_entry(is_shown) {
            let item = item.map_err(|error| {
                let path = error.path().unwrap_or(folder).to_owned();
                let looped = || io::Error::other("its links make a loop");
                ReadError::io(path, error.into_io_error().unwrap_or_else(looped))
            })?;
            if item.file_type().is_file() {
                let source = Source::new(item.path())?;
                match content_of(&source)? {
                    FileContent::Archive => archives.push(source),
                    content => files.push(Found::new(source, content)),
                }
            }
        }
        let mut members = members_beside(&files, archives, &self.spool, &mut self.archives)?;
        files.append(&mut members);
        Ok(files)
    }

    fn add_folder(&mut self, folder: &Path, files: Vec<Found>) -> Result<(), ReadError> {
        let (mut sequence_files, mut tables) = (0, Vec::new());
        let (tables_before, unread_before) = (self.tables.len(), self.unread.len());
        for file in files {
            match file {
                Found::Usable(source, FileContent::Table(table)) => tables.push((source, table)),
                Found::Usable(source, content) => {
                    self.push(content, source)?;
                    sequence_files += 1;
                }
                Found::Unread(error) => return Err(ReadError::InFolder(error.into())),
                Found::Unusable(path, advice) => {
                    self.passed_over.push(path);
                    self.unread.extend(advice);
                }
            }
        }
        let mut rows = 0;
        for (source, table) in tables {
            let path = source.path.clone();
            match self.examine(source, table.as_ref()) {
                examined if sequence_files > 0 => {
                    rows += examined.map_or(0, |table| table.samples);
                    self.tables_passed_over.push(path);
                }
                Err(other_table @ ReadError::Unread { .. }) => {
                    self.passed_over.push(path);
                    self.unread.push(other_table);
                }
                examined => self.tables.push(examined?),
            }
        }
        if rows > sequence_files {
            let reason = "it has sequences, and allele tables with more rows than those have files; give the paths of the ones to use";
            return Err(ReadError::Unsuited(folder.into(), reason.into()));
        }
        if sequence_files == 0 && self.tables.len() == tables_before {
            let advice = self.unread.drain(unread_before..).next();
            return Err(advice.unwrap_or_else(|| ReadError::Empty(folder.into())));
        }
        Ok(())
    }
}
