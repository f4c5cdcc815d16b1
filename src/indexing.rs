//! From sequence files to a database, with notices of what was left out.

use std::collections::HashSet;
use std::path::Path;

use sigdb_database::{Builder, Database};
use sigdb_protocol::Progress;
use sigdb_report::count;
use sigdb_sketch::{Collection, Parameters, ReadError, Split, Survey};

use crate::error::{About, require};
use crate::event::Listener;
use crate::isolates::{self, Doubts};
use crate::metadata::Annotation;
use crate::notice::Examples;
use crate::{Error, NoticeKind, Preset, Result, Sketching, Step};

/// Sequence files, and the parameters that suit them.
pub(crate) struct Surveyed {
    pub(crate) collection: Collection,
    pub(crate) survey: Survey,
    pub(crate) parameters: Parameters,
}

/// Opens sequence files, and says which files in folders are none.
pub(crate) fn open(
    paths: &[impl AsRef<Path>],
    split: Option<Split>,
    listener: &Listener,
) -> Result<Collection> {
    let collection = Collection::open(paths, split)?;
    notice_passed_over(&collection, listener);
    Ok(collection)
}

fn notice_passed_over(collection: &Collection, listener: &Listener) {
    for (paths, one, many) in [
        (
            collection.passed_over(),
            "file holds no DNA in a format that sigdb reads, and is passed over",
            "files hold no DNA in a format that sigdb reads, and are passed over",
        ),
        (
            collection.tables_passed_over(),
            "allele table is passed over for the sequences in its folder (give its own path to use it)",
            "allele tables are passed over for the sequences in their folder (give their own paths to use them)",
        ),
    ] {
        let passed_over = Examples::from_iter(paths.iter().map(|path| path.display()));
        passed_over.tell(listener, NoticeKind::LeftOut, one, many);
    }
    let mut told = HashSet::new();
    for error in collection.unread() {
        if matches!(error, ReadError::Unread { what, .. } if told.insert(what)) {
            listener.notice(NoticeKind::LeftOut, error);
        }
    }
}

/// As [`open`], with the files divided into entries: whole isolates, if they are `for_loci`.
pub(crate) fn open_entries(
    paths: &[impl AsRef<Path>],
    sketching: &Sketching,
    for_loci: bool,
    listener: &Listener,
) -> Result<Collection> {
    let collection =
        open(paths, sketching.entries, listener)?.with_windows(sketching.window.map(Into::into));
    Ok(if for_loci {
        collection.for_loci()?
    } else {
        collection
    })
}

impl Surveyed {
    pub(crate) fn open(
        paths: &[impl AsRef<Path>],
        sketching: &Sketching,
        listener: &Listener,
    ) -> Result<Self> {
        let (preset, overrides) = (sketching.preset.unwrap_or_default(), sketching.overrides);
        let collection = open_entries(paths, sketching, preset == Preset::Outbreak, listener)?;
        // A bad value shouldn't have to wait for the first pass.
        preset.parameters(1, &overrides)?;

        let meter = listener.start(Step::Reading);
        let survey = collection.survey(&|fraction| meter.advance(fraction))?;
        let names = Vec::from_iter(paths.iter().map(|path| path.as_ref().display().to_string()));
        require!(
            survey.longest > 0 || collection.has_tables(),
            "{}: there are no sequences to index",
            names.join(", ")
        );
        let parameters = survey.parameters(preset, &overrides).about(match collection.has_tables() {
            true => names.join(", "),
            false => format!("for entries of up to {} bases, give a smaller --filter-bits or a larger --scaled", survey.longest),
        })?;
        Ok(Self {
            collection,
            survey,
            parameters,
        })
    }
}

/// Adds every entry, and commits.
pub(crate) fn fill(
    mut builder: Builder,
    collection: &Collection,
    annotation: Annotation<'_>,
    listener: &Listener,
) -> Result<Database> {
    let (parameters, keep_sequences) = (*builder.parameters(), builder.keeps_sequences());
    let [mut empty, mut full, mut partial, mut renamed] = <[Examples; 4]>::default();
    let (mut cut, mut skipped, mut doubts) = (0u64, 0, Doubts::default());

    let meter = listener.start(Step::Indexing);
    collection.sketch(
        &parameters,
        keep_sequences,
        &|fraction| meter.advance(fraction),
        |sketch| {
            let (name, magnitude) = (sketch.name.clone(), sketch.filter.magnitude());
            cut += u64::from(
                parameters
                    .max_bases()
                    .is_some_and(|most| sketch.bases > most),
            );
            if parameters.has_loci() {
                doubts.note(&sketch, &parameters);
            } else {
                skipped += sketch.skipped_kmers;
                if sketch.short_records > 0 && magnitude > 0 {
                    partial.push(&name);
                }
            }
            let stored = builder.add(sketch)?;
            if magnitude == 0 && !parameters.has_loci() {
                empty.push(&stored);
            } else if overfills(magnitude, &parameters) {
                full.push(&stored);
            }
            if stored != name {
                renamed.push(&stored);
            }
            Ok::<_, Error>(())
        },
    )?;
    annotation.apply(&mut builder, listener)?;
    let database = builder.commit()?;
    drop(meter);

    if let Some(most) = parameters.max_bases().filter(|_| cut > 0) {
        listener.notice(
            NoticeKind::PartlyUsed,
            format_args!(
                "{} cut to the first {most} bases",
                count(cut, "entry was", "entries were")
            ),
        );
    }
    isolates::notice_unused(collection, &parameters, listener);
    doubts.tell(["entry", "entries"], &parameters, listener);
    notice_skipped("the entries", skipped, listener);
    full.tell(
        listener,
        NoticeKind::Overfull,
        "entry fills most of its filter, which blurs its scores (raise --filter-bits or --scaled)",
        "entries fill most of their filters, which blurs their scores (raise --filter-bits or --scaled)",
    );
    partial.tell(
        listener,
        NoticeKind::PartlyUsed,
        "entry has records that are empty or shorter than k",
        "entries have records that are empty or shorter than k",
    );
    empty.tell(
        listener,
        NoticeKind::Sparse,
        "entry keeps no k-mers and will match nothing",
        "entries keep no k-mers and will match nothing",
    );
    renamed.tell(
        listener,
        NoticeKind::Renamed,
        "entry has the name of an earlier one and is numbered",
        "entries have the names of earlier ones and are numbered",
    );
    Ok(database)
}

pub(crate) fn notice_skipped(place: &str, skipped: u64, listener: &Listener) {
    if skipped > 0 {
        let kmers = count(skipped, "k-mer was", "k-mers were");
        listener.notice(
            NoticeKind::PartlyUsed,
            format_args!("in {place}, {kmers} skipped for a letter other than ACGT"),
        );
    }
}

/// Whether most slots are set, so that most of those shared with any other filter are shared by chance.
pub(crate) fn overfills(magnitude: u32, parameters: &Parameters) -> bool {
    magnitude > parameters.filter_bits() / 2
}
