//! What the owner says of a database and of its entries, beside their sequences.
//!
//! Each chunk has two files of it: one with every column, and one with the published columns alone.
//! A search opens only the second, so what is private is never in its memory.

use std::collections::HashMap;
use std::io;

use serde::{Deserialize, Serialize};

use crate::builder::staging::Staging;
use crate::manifest::{ChunkInfo, Kind};
use crate::{Database, Digest, Error, PublicInfo};

/// For each of a chunk's entries, in order: its cell under each column, or none at all.
pub(crate) type Rows = Vec<Vec<String>>;

/// The owner's facts about its entries, such as where and when each was sampled.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metadata {
    /// The columns' titles.
    pub titles: Vec<String>,
    /// By an entry's name: its cell under each title.
    pub rows: HashMap<String, Vec<String>>,
}

/// A manifest's part of this.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct About {
    #[serde(flatten)]
    pub(crate) public_info: PublicInfo,
    /// The titles of all the columns.
    pub(crate) titles: Vec<String>,
    /// The size of all the chunks' files of published columns.
    pub(crate) published_bytes: u64,
}

impl About {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Writes each chunk's files of metadata. `names` are all the entries', in order.
    ///
    /// Fails if a title that the owner publishes is not among `metadata`'s.
    pub(crate) fn write(
        &mut self,
        metadata: &Metadata,
        mut names: &[String],
        chunks: &mut [ChunkInfo],
        staging: &mut Staging,
    ) -> io::Result<()> {
        let place = |title: &String| {
            let place = metadata.titles.iter().position(|other| other == title);
            place.ok_or_else(|| io::Error::other(format!("there is no column {title} to publish")))
        };
        let published: Vec<_> = self
            .public_info
            .published
            .iter()
            .map(place)
            .collect::<Result<_, _>>()?;
        let all = Vec::from_iter(0..metadata.titles.len());
        (self.titles, self.published_bytes) = (metadata.titles.clone(), 0);
        for chunk in chunks {
            let names = names
                .split_off(..chunk.entries)
                .expect("each entry has a name");
            let mut write = |columns: &[usize]| {
                if columns.is_empty() {
                    return io::Result::Ok((None, 0));
                }
                let json = serde_json::to_vec(&metadata.cells(names, columns))?;
                let digest = staging.write(Kind::Metadata, |file| file.write_all(&json))?;
                Ok((Some(digest), json.len() as u64))
            };
            let (public, bytes) = write(&published)?;
            (chunk.metadata, chunk.published) = (write(&all)?.0, public);
            self.published_bytes += bytes;
        }
        Ok(())
    }
}

impl Metadata {
    fn cells(&self, names: &[String], columns: &[usize]) -> Vec<Vec<&str>> {
        let cells = |name| {
            let row = self.rows.get(name)?;
            let cell = |&column: &usize| row.get(column).map_or("", String::as_str);
            Some(Vec::from_iter(columns.iter().map(cell)))
        };
        // A row of empty cells would show that the entry has private ones.
        let has_text = |cells: &Vec<&str>| cells.iter().any(|cell| !cell.is_empty());
        let row = |name| cells(name).filter(has_text).unwrap_or_default();
        names.iter().map(row).collect()
    }
}

impl Database {
    /// What queriers are told of it.
    pub fn public_info(&self) -> &PublicInfo {
        &self.manifest.about.public_info
    }

    /// The bytes that its entries' published cells add to a result.
    pub fn published_bytes(&self) -> u64 {
        self.manifest.about.published_bytes
    }

    /// All its entries' metadata, published or not. Fails if a file is missing or damaged.
    pub fn metadata(&self) -> Result<Metadata, Error> {
        let mut metadata = Metadata {
            titles: self.manifest.about.titles.clone(),
            rows: HashMap::new(),
        };
        for index in (0..self.chunks()).filter(|_| !metadata.titles.is_empty()) {
            let (chunk, rows) = (self.bare_chunk(index)?, self.metadata_of(index)?);
            let names = chunk.entries().iter().map(|entry| entry.name.clone());
            metadata
                .rows
                .extend(names.zip(rows).filter(|(_, cells)| !cells.is_empty()));
        }
        Ok(metadata)
    }

    pub(crate) fn metadata_of(&self, index: usize) -> Result<Rows, Error> {
        let info = &self.manifest.chunks[index];
        self.rows(info, info.metadata, &self.manifest.about.titles)
    }

    pub(crate) fn published_of(&self, info: &ChunkInfo) -> Result<Rows, Error> {
        self.rows(info, info.published, &self.public_info().published)
    }

    /// There are none if the chunk has no such file.
    fn rows(
        &self,
        info: &ChunkInfo,
        file: Option<Digest>,
        titles: &[String],
    ) -> Result<Rows, Error> {
        let Some(digest) = file else {
            return Ok(Rows::new());
        };
        let rows = serde_json::from_slice::<Rows>(&self.store.read_all(Kind::Metadata, digest)?);
        let fits = |cells: &Vec<String>| [0, titles.len()].contains(&cells.len());
        let sound = |rows: &Rows| rows.len() == info.entries && rows.iter().all(fits);
        let reason = "this is not the metadata that the manifest describes";
        let damaged = || self.store.damaged(&Kind::Metadata.file(digest), reason);
        rows.ok().filter(sound).ok_or_else(damaged)
    }
}
