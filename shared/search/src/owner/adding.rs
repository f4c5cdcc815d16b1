//! Entries that join a database are divided as its others were, and none is a second copy, which `--remove` would leave behind.

use std::collections::HashMap;
use std::num::NonZero;

use sigdb_database::{Builder, Database};
use sigdb_input::{Split, gist, is_file_name, window_of};
use sigdb_sketch::Sketch;

use crate::Result;
use crate::error::require;

/// How a database's sequences were divided into entries, which holds for those that are added too.
#[derive(Clone, Copy, Default)]
pub(crate) struct Division {
    pub(crate) by_file: bool,
    pub(crate) window: Option<NonZero<usize>>,
    pub(crate) for_loci: bool,
}

impl Division {
    /// Where the database hasn't stored that, most of its entries' names show it.
    pub(crate) fn of(database: &Database) -> Result<Self> {
        let (window, for_loci) = (database.window(), database.parameters().has_loci());
        if let Some(by_file) = database.is_by_file().or(for_loci.then_some(true)) {
            return Ok(Self {
                by_file,
                window,
                for_loci,
            });
        }
        let names = database.names()?;
        let are_most = |count: usize| 2 * count >= names.len();
        let windows = Vec::from_iter(names.iter().filter_map(|name| window_of(name)));
        let widest = windows
            .iter()
            .filter(|(_, first, _)| *first == 1)
            .filter_map(|&(.., last)| NonZero::new(last))
            .max();
        Ok(Self {
            by_file: are_most(names.iter().filter(|name| is_file_name(name)).count()),
            window: window.or(widest.filter(|_| are_most(windows.len()))),
            for_loci,
        })
    }
}

/// The names that a database keeps, by the [`gist`] of their last part. A file may come again compressed, or from another folder.
pub(super) struct KeptNames(HashMap<Option<String>, Vec<String>>);

fn own_gist(name: &str) -> Option<String> {
    gist(name.rsplit('/').next().unwrap_or(name))
}

impl KeptNames {
    pub(super) fn of(builder: &Builder) -> Self {
        let mut names = HashMap::<_, Vec<_>>::new();
        for name in builder.kept_names() {
            names.entry(own_gist(name)).or_default().push(name.into());
        }
        Self(names)
    }

    /// Gives whether an entry is new. A file that names no sample, as `contigs.fa` doesn't, gets its longer name, and so does a
    /// record whose name is taken. Fails if its name is then another entry's.
    pub(super) fn admit(
        &self,
        sketch: &mut Sketch,
        split: Split,
        builder: &Builder,
    ) -> Result<bool> {
        if self.0.is_empty() {
            return Ok(true);
        }
        let (own, longer) = (own_gist(&sketch.name), sketch.longer_name.take());
        let mut alike = self.0.get(&own).into_iter().flatten().chain(&longer);
        if alike.any(|name| builder.has_entry(name, &sketch.digest)) {
            return Ok(false);
        }
        let is_taken_record = split == Split::Record && builder.had_name(&sketch.name);
        let is_common = !sketch.from_table && (is_taken_record || gist(&sketch.name).is_none());
        if let Some(longer) = longer.filter(|longer| is_common || builder.had_name(longer)) {
            sketch.name = longer;
        }
        require!(
            !builder.had_name(&sketch.name),
            "the database has an entry {0} already, with other content. If this is another sample, rename it; to replace that entry, give --remove {0} too",
            sketch.name
        );
        Ok(true)
    }
}
