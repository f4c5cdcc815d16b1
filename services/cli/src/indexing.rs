//! From sequence files to a database, with notices of what was left out.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use sigdb_database::{Builder, Database, Labels};
use sigdb_protocol::Progress;
use sigdb_sketch::{Collection, Parameters, Split, Survey};

use crate::options::SketchOptions;
use crate::terminal::{self, Bar, Examples, count};

/// Sequence files, and the parameters that suit them.
pub(crate) struct Surveyed {
    pub(crate) collection: Collection,
    pub(crate) survey: Survey,
    pub(crate) parameters: Parameters,
}

/// Opens sequence files, and says which files in folders are none.
pub(crate) fn open(paths: &[impl AsRef<Path>], split: Option<Split>) -> Result<Collection> {
    let collection = Collection::open(paths, split)?;
    let mut passed_over = Examples::default();
    collection
        .passed_over()
        .iter()
        .for_each(|path| passed_over.push(path.display()));
    passed_over.notice(
        "file holds no DNA in a format that sigdb reads, and is passed over",
        "files hold no DNA in a format that sigdb reads, and are passed over",
    );
    Ok(collection)
}

impl Surveyed {
    pub(crate) fn open(paths: &[impl AsRef<Path>], options: &SketchOptions) -> Result<Self> {
        let names = Vec::from_iter(paths.iter().map(|path| path.as_ref().display().to_string()));
        Self::new(open(paths, options.entries)?, &names.join(", "), options)
    }

    pub(crate) fn new(collection: Collection, name: &str, options: &SketchOptions) -> Result<Self> {
        let (preset, overrides) = (options.preset.unwrap_or_default(), options.overrides());
        // A bad flag shouldn't have to wait for the first pass.
        preset.parameters(1, &overrides)?;

        let collection = collection.with_windows(options.window.map(Into::into));
        let bar = Bar::new("Reading");
        let survey = collection.survey(&|fraction| bar.advance(fraction))?;
        ensure!(
            survey.longest > 0,
            "{name}: there are no sequences to index"
        );
        let parameters = survey.parameters(preset, &overrides).with_context(|| {
            format!(
                "for entries of up to {} bases, give a smaller --filter-bits or a larger --scaled",
                survey.longest
            )
        })?;
        Ok(Self {
            collection,
            survey,
            parameters,
        })
    }

    pub(crate) fn index(&self, path: &Path, labels: Labels) -> Result<Database> {
        fill(
            Builder::create(path, self.parameters, labels, false)?,
            &self.collection,
        )
    }
}

/// Adds every entry, and commits.
pub(crate) fn fill(mut builder: Builder, collection: &Collection) -> Result<Database> {
    let (parameters, keep_sequences) = (*builder.parameters(), builder.keeps_sequences());
    let [mut empty, mut full, mut partial, mut renamed] = <[Examples; 4]>::default();
    let (mut cut, mut skipped) = (0u64, 0);

    let bar = Bar::new("Indexing");
    collection.sketch(
        &parameters,
        keep_sequences,
        &|fraction| bar.advance(fraction),
        |sketch| {
            let (name, magnitude) = (sketch.name.clone(), sketch.filter.magnitude());
            cut += u64::from(
                parameters
                    .max_bases()
                    .is_some_and(|most| sketch.bases > most),
            );
            skipped += sketch.skipped_kmers;
            if sketch.short_records > 0 && magnitude > 0 {
                partial.push(&name);
            }
            let stored = builder.add(sketch)?;
            if magnitude == 0 {
                empty.push(&stored);
            } else if overfills(magnitude, &parameters) {
                full.push(&stored);
            }
            if stored != name {
                renamed.push(&stored);
            }
            anyhow::Ok(())
        },
    )?;
    let database = builder.commit()?;
    drop(bar);

    if let Some(most) = parameters.max_bases().filter(|_| cut > 0) {
        terminal::notice(format_args!(
            "{} cut to the first {most} bases",
            count(cut, "entry was", "entries were")
        ));
    }
    notice_skipped("the entries", skipped);
    full.notice("entry fills most of its filter, which blurs its scores (raise --filter-bits or --scaled)", "entries fill most of their filters, which blurs their scores (raise --filter-bits or --scaled)");
    partial.notice(
        "entry has records that are empty or shorter than k",
        "entries have records that are empty or shorter than k",
    );
    empty.notice(
        "entry keeps no k-mers and will match nothing",
        "entries keep no k-mers and will match nothing",
    );
    renamed.notice(
        "entry has the name of an earlier one and is numbered",
        "entries have the names of earlier ones and are numbered",
    );
    Ok(database)
}

pub(crate) fn notice_skipped(place: &str, skipped: u64) {
    if skipped > 0 {
        let kmers = count(skipped, "k-mer was", "k-mers were");
        terminal::notice(format_args!(
            "in {place}, {kmers} skipped for a letter other than ACGT"
        ));
    }
}

/// Whether most slots are set, so that most of any intersection is collisions.
pub(crate) fn overfills(magnitude: u32, parameters: &Parameters) -> bool {
    magnitude > parameters.filter_bits() / 2
}
