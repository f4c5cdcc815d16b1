//! Giving the rows of an owner's spreadsheet to its entries, and choosing what queriers see of them.

use std::path::{Path, PathBuf};

use sigdb_api::{place_of_title, titles_in};
use sigdb_database::{Builder, Metadata, PublicInfo};
use sigdb_input::{Joined, Spreadsheet, Wanted};
use sigdb_report::count;

use crate::error::{About, require, unusable};
use crate::notices::{Examples, Listener};
use crate::{Database, NoticeKind, Result};

/// The most characters in a description or a contact. Every result carries both.
const LONGEST_WORDS: usize = 1_000;

/// What an indexer was asked to say of a database. What it wasn't asked stays as it was.
#[derive(Clone, Debug, Default)]
pub(crate) struct MetadataOptions {
    pub(crate) table: Option<PathBuf>,
    pub(crate) names_in: Option<String>,
    pub(crate) allow_missing_rows: bool,
    pub(crate) publish: Option<Vec<String>>,
    pub(crate) description: Option<String>,
    pub(crate) contact: Option<String>,
}

/// Those options, checked as far as they can be before the entries are known.
pub(crate) struct CheckedMetadata<'a> {
    options: &'a MetadataOptions,
    /// Its published titles are as they were asked for.
    public_info: PublicInfo,
    table: Option<(&'a Path, Spreadsheet)>,
    /// What the entries have that the table has no row for. With none, the metadata is not touched.
    metadata: Option<Metadata>,
    /// Whether entries are added, which alone need rows then.
    adding: bool,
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
        require!(
            self.table.is_some() || (self.names_in.is_none() && !self.allow_missing_rows),
            "--names-in and --allow-missing-rows are for a table of metadata; give one with --metadata"
        );
        let table = self
            .table
            .as_deref()
            .map(|path| Spreadsheet::read(path).map(|sheet| (path, sheet)));
        let table = table.transpose()?;
        let mut metadata = None;
        if table.is_some() || self.publish.is_some() || adding {
            let kept = before.filter(|_| adding || table.is_none());
            let kept = metadata.insert(
                kept.map(Database::metadata)
                    .transpose()?
                    .unwrap_or_default(),
            );
            public_info.published = self.publish.clone().unwrap_or(public_info.published);
            // A mistyped title shouldn't have to wait until the entries are read.
            if let Some((path, sheet)) = &table {
                let is_there = |title: &str| {
                    sheet.may_have(title) || place_of_title(&kept.titles, title).is_some()
                };
                let lists = public_info.published.iter().filter(|text| !is_there(text));
                for title in lists.flat_map(|text| titles_in(text, &[])) {
                    require!(
                        is_there(title),
                        "{} has no column {title} to publish",
                        path.display()
                    );
                }
            } else {
                choose(&public_info.published, &kept.titles)?;
            }
        }
        Ok(CheckedMetadata {
            options: self,
            public_info,
            table,
            metadata,
            adding,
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
        let has_any = |metadata: &Metadata| self.table.is_some() || !metadata.titles.is_empty();
        let Some(mut metadata) = self.metadata.filter(has_any) else {
            return Ok(());
        };
        let (names, asked) = (builder.names()?, self.public_info.published);
        let published = match &self.table {
            Some((path, sheet)) => {
                let listed = asked
                    .iter()
                    .flat_map(|text| titles_in(text, &[]).chain([text.as_str()]));
                let joined = sheet.join(Wanted {
                    names: &names,
                    may_be_headers: builder.parameters().locus_count().is_none(),
                    needs_row: &|name| {
                        !(self.options.allow_missing_rows
                            || (self.adding && builder.had_name(name)))
                    },
                    titles: &Vec::from_iter(listed),
                    names_in: self.options.names_in.as_deref(),
                })?;
                let header = format!("{}, whose header is {}", path.display(), joined.header);
                listener.notice(
                    NoticeKind::Published,
                    format_args!("{header}, has the entries' names under {}", joined.names_in),
                );
                add_rows(&mut metadata, &names, path, joined, listener);
                choose(&asked, &metadata.titles).about(header)?
            }
            None => choose(&asked, &metadata.titles)?,
        };
        let bare = names
            .iter()
            .filter(|&name| !metadata.rows.contains_key(name));
        let [one, many] = [
            "entry has no row of metadata",
            "entries have no row of metadata",
        ];
        Examples::from_iter(bare).tell(listener, NoticeKind::Unmatched, one, many);

        let private = count(
            metadata.titles.len() - published.len(),
            "column stays",
            "columns stay",
        );
        listener.notice(NoticeKind::Published, match &published[..] {
            [] => "queriers get none of the metadata; --publish names the columns that they may see".into(),
            titles => format!("queriers get each entry's {}, unless their tenant has fewer columns; {private} private", titles.join(", ")),
        });
        builder.set_metadata(metadata, published);
        Ok(())
    }
}

/// An entry keeps its cells under the titles that the table lacks.
fn add_rows(
    metadata: &mut Metadata,
    names: &[String],
    path: &Path,
    joined: Joined,
    listener: &Listener,
) {
    let mut place = |title: &String| {
        place_of_title(&metadata.titles, title).unwrap_or_else(|| {
            metadata.titles.push(title.clone());
            metadata.titles.len() - 1
        })
    };
    let places = Vec::from_iter(joined.titles.iter().map(&mut place));
    for (name, cells) in names.iter().zip(joined.rows) {
        let Some(cells) = cells else { continue };
        let row = metadata.rows.entry(name.clone()).or_default();
        row.resize(metadata.titles.len(), String::new());
        for (&place, cell) in places.iter().zip(cells) {
            row[place] = cell;
        }
    }
    let unused = joined
        .unused
        .iter()
        .map(|(line, name)| format!("{name} (line {line})"));
    let path = path.display();
    let [one, many] = [
        format!("row of {path} is for no entry"),
        format!("rows of {path} are for no entry"),
    ];
    Examples::from_iter(unused).tell(listener, NoticeKind::Unmatched, &one, &many);
}
