//! From sequence files to a database, with notices of what was left out.

use std::collections::HashSet;
use std::path::Path;

use sigdb_database::{Builder, Database};
use sigdb_input::{Collection, Survey};
use sigdb_protocol::Progress;
use sigdb_sketch::Parameters;

use super::adding::{Division, KeptNames};
use super::metadata::CheckedMetadata;
use crate::error::{About, require};
use crate::notices::entries::EntryNotices;
use crate::notices::{Examples, Listener, input, isolates};
use crate::{Error, NoticeKind, Preset, Result, Sketching, Step};

/// Sequence files, and the parameters that suit them.
pub(crate) struct Surveyed {
    pub(crate) collection: Collection,
    pub(crate) survey: Survey,
    pub(crate) parameters: Parameters,
}

/// Opens sequence files, divided into entries as `sketching` says, and else as `usual`.
pub(crate) fn open_entries(
    paths: &[impl AsRef<Path>],
    sketching: &Sketching,
    usual: Division,
    listener: &Listener,
) -> Result<Collection> {
    let mut collection = listener.watch(Collection::open(paths, sketching.entries)?);
    let can_be_cut = !paths.is_empty() && !collection.has_signatures();
    let remembered = usual.window.filter(|_| can_be_cut);
    if let (None, Some(bases)) = (sketching.window, remembered) {
        listener.notice(
            NoticeKind::Windows,
            format_args!(
                "what is added is cut into windows of {bases} bases, as the database's entries are"
            ),
        );
    }
    collection = collection.with_windows(sketching.window.or(remembered).map(Into::into));
    if usual.for_loci {
        collection = collection.for_loci()?;
    } else if usual.by_file {
        collection = collection.by_file();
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
        let usual = Division {
            for_loci: preset == Preset::Outbreak,
            ..Division::default()
        };
        let collection = open_entries(paths, sketching, usual, listener)?.with_loci(loci.into());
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
            "{}: there are no sequences to index",
            names.join(", ")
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

/// Adds every entry, and commits. `survey` is what chose `scaled`, if anything did. Fails if over half of the names that the database `had` would go.
pub(crate) fn fill(
    mut builder: Builder,
    collection: &Collection,
    survey: Option<&Survey>,
    metadata: CheckedMetadata<'_>,
    had: Vec<String>,
    listener: &Listener,
) -> Result<Database> {
    let (parameters, keep_sequences) = (*builder.parameters(), builder.keeps_sequences());
    let (mut notices, mut added) = (EntryNotices::default(), HashSet::new());

    let mut kept = None;
    let meter = listener.start(Step::Indexing);
    let others = collection.sketch(
        &parameters,
        keep_sequences,
        &|fraction| meter.advance(fraction),
        |mut sketch| {
            let name = sketch.name.clone();
            let kept = kept.get_or_insert_with(|| KeptNames::of(&builder));
            if !kept.admit(&mut sketch, collection.split(), &builder)? {
                notices.note_repeated(&name);
                return Ok(());
            }
            notices.note(&sketch, &parameters);
            let stored = builder.add(sketch)?;
            if stored != name {
                notices.note_renamed(&stored);
            }
            added.extend(parameters.has_loci().then_some(stored));
            Ok::<_, Error>(())
        },
    )?;
    let gone = names_gone(had, &mut builder)?;
    metadata.apply(&mut builder, listener)?;
    listener.go_on()?;
    let (database, mut flawed) = builder.commit_with_flaws()?;
    drop(meter);

    gone.tell(
        listener,
        NoticeKind::Replaced,
        "entry is no longer in the database",
        "entries are no longer in the database",
    );
    input::notice_other_sketches(others, &parameters, listener);
    isolates::notice_unused(collection, &parameters, listener);
    notices.tell(&parameters, survey, listener);
    flawed.retain(|(name, _)| added.is_empty() || added.contains(name));
    isolates::notice_flawed(&flawed, listener);
    Ok(database)
}

/// Those of the names that a database `had` which its new version lacks. Fails if they are over half.
fn names_gone(mut had: Vec<String>, builder: &mut Builder) -> Result<Examples> {
    let entries = had.len();
    if entries > 0 {
        let staying = HashSet::<_>::from_iter(builder.names()?);
        had.retain(|name| !staying.contains(name));
    }
    require!(
        2 * had.len() <= entries,
        "{} of the database's {entries} entries would go, so nothing is changed; give --add to keep them, or --replace to drop them",
        had.len()
    );
    Ok(Examples::from_iter(had))
}
