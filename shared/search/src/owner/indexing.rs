//! From sequence files to a database, with notices of what was left out.

use std::collections::HashSet;
use std::path::Path;

use sigdb_database::{Builder, Database};
use sigdb_input::{Collection, Survey};
use sigdb_protocol::Progress;
use sigdb_sketch::Parameters;

use super::metadata::CheckedMetadata;
use crate::error::{About, require};
use crate::notices::entries::EntryNotices;
use crate::notices::{Listener, input, isolates};
use crate::{Error, NoticeKind, Preset, Result, Sketching, Step};

/// Sequence files, and the parameters that suit them.
pub(crate) struct Surveyed {
    pub(crate) collection: Collection,
    pub(crate) survey: Survey,
    pub(crate) parameters: Parameters,
}

/// Opens sequence files, divided into entries as those of the database `before` are, if they are for one.
pub(crate) fn open_entries(
    paths: &[impl AsRef<Path>],
    sketching: &Sketching,
    before: Option<&Database>,
    listener: &Listener,
) -> Result<Collection> {
    let mut collection = listener.watch(Collection::open(paths, sketching.entries)?);
    let can_be_cut = !paths.is_empty() && !collection.has_signatures();
    let remembered = before.and_then(Database::window).filter(|_| can_be_cut);
    if let (None, Some(bases)) = (sketching.window, remembered) {
        listener.notice(
            NoticeKind::Windows,
            format_args!(
                "what is added is cut into windows of {bases} bases, as the database's entries are"
            ),
        );
    }
    collection = collection.with_windows(sketching.window.or(remembered).map(Into::into));
    let for_loci = before.map_or(sketching.preset == Some(Preset::Outbreak), |before| {
        before.parameters().has_loci()
    });
    if for_loci {
        collection = collection.for_loci()?;
    }
    input::notice_files(&collection, listener);
    Ok(collection)
}

impl Surveyed {
    pub(crate) fn open(
        paths: &[impl AsRef<Path>],
        sketching: &Sketching,
        loci: &[String],
        listener: &Listener,
    ) -> Result<Self> {
        let (preset, overrides) = (sketching.preset.unwrap_or_default(), sketching.overrides);
        let collection = open_entries(paths, sketching, None, listener)?.with_loci(loci.into());
        require!(
            loci.is_empty() || collection.has_tables(),
            "--loci is for allele tables"
        );
        // A bad value shouldn't have to wait for the first pass.
        preset.parameters(1, &overrides)?;

        let meter = listener.start(Step::Reading);
        let survey = collection.survey(&|fraction| meter.advance(fraction))?;
        let names = Vec::from_iter(paths.iter().map(|path| path.as_ref().display().to_string()));
        require!(
            survey.longest > 0 || collection.has_tables(),
            "{}: there are no sequences to index{}",
            names.join(", "),
            match survey.absent_records {
                0 => String::new(),
                _ => format!(", since the records {}", input::ABSENT),
            }
        );
        let parameters = survey.parameters(preset, &overrides).about(match collection.has_tables() {
            true => names.join(", "),
            false => format!("for entries of up to {} bases, give a smaller --filter-bits or a larger --scaled", survey.longest),
        })?;
        if let (None, 1, records @ 2.., false) = (
            sketching.entries,
            survey.entries,
            survey.records,
            survey.longest_is_reads,
        ) {
            listener.notice(NoticeKind::Grouped, format_args!(
                "the only entry is all {records} records of {}; unless they are pieces of one genome, give --entries record",
                survey.longest_name
            ));
        }
        Ok(Self {
            collection,
            survey,
            parameters,
        })
    }
}

/// Adds every entry, and commits. `survey` is what chose `scaled`, if anything did.
pub(crate) fn fill(
    mut builder: Builder,
    collection: &Collection,
    survey: Option<&Survey>,
    metadata: CheckedMetadata<'_>,
    listener: &Listener,
) -> Result<Database> {
    let (parameters, keep_sequences) = (*builder.parameters(), builder.keeps_sequences());
    let (mut notices, mut added) = (EntryNotices::default(), HashSet::new());

    let meter = listener.start(Step::Indexing);
    let unfit = collection.sketch(
        &parameters,
        keep_sequences,
        &|fraction| meter.advance(fraction),
        |sketch| {
            notices.note(&sketch, &parameters);
            let (name, stored) = (sketch.name.clone(), builder.add(sketch)?);
            if stored != name {
                notices.note_renamed(&stored);
            }
            added.extend(parameters.has_loci().then_some(stored));
            Ok::<_, Error>(())
        },
    )?;
    metadata.apply(&mut builder, listener)?;
    listener.go_on()?;
    let (database, mut flawed) = builder.commit_with_flaws()?;
    drop(meter);

    input::notice_unfit(unfit, &parameters, listener);
    isolates::notice_unused(collection, &parameters, listener);
    notices.tell(&parameters, survey, listener);
    flawed.retain(|(name, _)| added.is_empty() || added.contains(name));
    isolates::notice_flawed(&flawed, listener);
    Ok(database)
}
