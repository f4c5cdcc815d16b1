//! Giving the rows of an owner's spreadsheet to its entries, and choosing what queriers see of them.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use sigdb_api::{place_of_title, titles_in};
use sigdb_database::{Builder, Metadata, PublicInfo};
use sigdb_input::Spreadsheet;
use sigdb_report::count;

use crate::error::{require, unusable};
use crate::notices::{Examples, Listener};
use crate::{Database, NoticeKind, Result};

/// The most characters in a description or a contact. Every result carries both.
const LONGEST_WORDS: usize = 1_000;

/// What an indexer was asked to say of a database. What it wasn't asked stays as it was.
#[derive(Clone, Debug, Default)]
pub(crate) struct MetadataOptions {
    pub(crate) table: Option<PathBuf>,
    pub(crate) publish: Option<Vec<String>>,
    pub(crate) description: Option<String>,
    pub(crate) contact: Option<String>,
}

/// Those options, checked as far as they can be before the entries are known.
pub(crate) struct CheckedMetadata<'a> {
    public_info: PublicInfo,
    table: Option<(&'a Path, Spreadsheet)>,
    /// What the entries have that the table has no row for. With none, the metadata is not touched.
    metadata: Option<Metadata>,
}

impl MetadataOptions {
    pub(crate) fn is_empty(&self) -> bool {
        self.table.is_none()
            && self.publish.is_none()
            && self.description.is_none()
            && self.contact.is_none()
    }

    /// `before` is the version whose entries stay. A table replaces all its metadata, unless
    /// entries are `adding`: then the table may have their rows alone.
    pub(crate) fn check(
        &self,
        before: Option<&Database>,
        adding: bool,
    ) -> Result<CheckedMetadata<'_>> {
        let mut public_info = before
            .map(Database::public_info)
            .cloned()
            .unwrap_or_default();
        for (given, words, flag) in [
            (
                &self.description,
                &mut public_info.description,
                "--description",
            ),
            (&self.contact, &mut public_info.contact, "--contact"),
        ] {
            if let Some(given) = given.as_deref().map(str::trim) {
                require!(
                    given.chars().count() <= LONGEST_WORDS,
                    "{flag} has over {LONGEST_WORDS} characters; shorten it"
                );
                *words = (!given.is_empty()).then(|| given.into());
            }
        }
        let table = self
            .table
            .as_deref()
            .map(|path| Spreadsheet::read(path).map(|sheet| (path, sheet)));
        let table = table.transpose()?;
        if table.is_none() && self.publish.is_none() && !adding {
            return Ok(CheckedMetadata {
                public_info,
                table,
                metadata: None,
            });
        }

        let kept = before.filter(|_| adding || table.is_none());
        let mut metadata = kept
            .map(Database::metadata)
            .transpose()?
            .unwrap_or_default();
        for title in table.iter().flat_map(|(_, sheet)| &sheet.titles) {
            if place_of_title(&metadata.titles, title).is_none() {
                metadata.titles.push(title.clone());
            }
        }
        public_info.published = choose(
            self.publish.as_ref().unwrap_or(&public_info.published),
            &metadata.titles,
        )?;
        let metadata = Some(metadata).filter(|metadata| !metadata.titles.is_empty());
        Ok(CheckedMetadata {
            public_info,
            table,
            metadata,
        })
    }
}

/// The titles that are asked for, in any case. One text may list several, with commas between.
fn choose(asked: &[String], titles: &[String]) -> Result<Vec<String>> {
    let mut chosen = Vec::new();
    for wanted in asked.iter().flat_map(|text| titles_in(text, titles)) {
        require!(
            !titles.is_empty(),
            "--publish needs a table of metadata; give one with --metadata"
        );
        let place = place_of_title(titles, wanted).ok_or_else(|| {
            unusable(format_args!(
                "the metadata has no column {wanted} to publish; give --publish some of {}",
                titles.join(", ")
            ))
        })?;
        chosen.extend((!chosen.contains(&titles[place])).then(|| titles[place].clone()));
    }
    require!(
        chosen.len() <= PublicInfo::MOST_PUBLISHED,
        "at most {} columns can be published",
        PublicInfo::MOST_PUBLISHED
    );
    Ok(chosen)
}

impl CheckedMetadata<'_> {
    /// Gives all this to a builder that has all its entries.
    pub(crate) fn apply(self, builder: &mut Builder, listener: &Listener) -> Result<()> {
        builder.describe(self.public_info.description, self.public_info.contact);
        let Some(mut metadata) = self.metadata else {
            return Ok(());
        };
        let names = builder.names()?;
        if let Some((path, sheet)) = &self.table {
            add_rows(&mut metadata, &names, path, sheet, listener)?;
            let short = sheet
                .short
                .iter()
                .filter(|_| !self.public_info.published.is_empty());
            Examples::from_iter(short.map(|line| format!("line {line}"))).tell(
                listener,
                NoticeKind::Published,
                "row has too few cells; if one is missing in the middle, a private cell may be published",
                "rows have too few cells; if one is missing in the middle, a private cell may be published",
            );
        }
        let bare = names
            .iter()
            .filter(|&name| !metadata.rows.contains_key(name));
        let [one, many] = [
            "entry has no row of metadata",
            "entries have no row of metadata",
        ];
        Examples::from_iter(bare).tell(listener, NoticeKind::Unmatched, one, many);

        let private = count(
            metadata.titles.len() - self.public_info.published.len(),
            "column stays",
            "columns stay",
        );
        listener.notice(NoticeKind::Published, match &self.public_info.published[..] {
            [] => "queriers get none of the metadata; --publish names the columns that they may see".into(),
            titles => format!("queriers get each entry's {}, unless their tenant has fewer columns; {private} private", titles.join(", ")),
        });
        builder.set_metadata(metadata, self.public_info.published);
        Ok(())
    }
}

/// The column with the names is the first of those in which the most entries are found.
fn add_rows(
    metadata: &mut Metadata,
    names: &[String],
    path: &Path,
    sheet: &Spreadsheet,
    listener: &Listener,
) -> Result<()> {
    let found = |&column: &usize| {
        let cells = HashSet::<&str>::from_iter(sheet.rows.iter().map(|(_, cells)| &*cells[column]));
        let is_found = |name: &&String| spellings(name).any(|name| cells.contains(name));
        names.iter().filter(is_found).count()
    };
    let column = (0..sheet.titles.len()).rev().max_by_key(found).unwrap_or(0);
    let mut by_name = HashMap::<&str, Vec<_>>::new();
    for row in &sheet.rows {
        by_name.entry(&row.1[column]).or_default().push(row);
    }

    let places = Vec::from_iter(
        metadata
            .titles
            .iter()
            .map(|title| place_of_title(&sheet.titles, title)),
    );
    let mut used = HashSet::new();
    for name in names {
        let Some(rows) = spellings(name).find_map(|name| by_name.get(name)) else {
            continue;
        };
        let (line, cells) = rows[0];
        if let Some((other, _)) = rows.iter().find(|(_, other)| other != cells) {
            let path = path.display();
            return Err(unusable(format_args!(
                "{path}: lines {line} and {other} are both for {name}, and differ; keep one"
            )));
        }
        used.insert(&cells[column]);
        let row = metadata.rows.entry(name.clone()).or_default();
        row.resize(places.len(), String::new());
        for (cell, place) in row.iter_mut().zip(&places) {
            place
                .iter()
                .for_each(|&place| cell.clone_from(&cells[place]));
        }
    }
    let unused = sheet
        .rows
        .iter()
        .filter(|(_, cells)| !used.contains(&cells[column]));
    let unused =
        Examples::from_iter(unused.map(|(line, cells)| format!("{} (line {line})", cells[column])));
    let of = format!(
        "of {} (by its column {})",
        path.display(),
        sheet.titles[column]
    );
    let [one, many] = [
        format!("row {of} is for no entry"),
        format!("rows {of} are for no entry"),
    ];
    unused.tell(listener, NoticeKind::Unmatched, &one, &many);
    Ok(())
}

/// How a spreadsheet may spell an entry's name, the closest first: as it is, without a window's
/// range, and without each of a file's endings. `run3/iso.fasta.gz` is also `run3/iso.fasta` and `run3/iso`.
/// Last comes the first word of a name that is a whole header.
fn spellings(name: &str) -> impl Iterator<Item = &str> {
    const ENDINGS: [&str; 24] = [
        "bam", "bgz", "bz2", "embl", "fa", "fas", "fasta", "fastq", "fna", "fq", "fsa", "gb",
        "gbff", "gbk", "gfa", "gff", "gff3", "gz", "sam", "seq", "sig", "txt", "xz", "zst",
    ];
    let is_range = |text: &str| {
        text.contains('-')
            && text
                .bytes()
                .all(|byte| byte == b'-' || byte.is_ascii_digit())
    };
    let is_ending = |text: &str| {
        ENDINGS
            .iter()
            .any(|ending| ending.eq_ignore_ascii_case(text))
    };
    let shorter = std::iter::successors(Some(name), move |name| {
        let window = name.rsplit_once(':').filter(|(_, range)| is_range(range));
        let file = name
            .rsplit_once('.')
            .filter(|(_, ending)| is_ending(ending));
        window
            .or(file)
            .map(|(start, _)| start)
            .filter(|start| !start.is_empty())
    });
    let is_file = name
        .rsplit_once('.')
        .is_some_and(|(_, ending)| is_ending(ending));
    shorter.chain(
        name.split_once(' ')
            .filter(|_| !is_file)
            .map(|(word, _)| word),
    )
}
