//! What an owner is told of the entries that it has indexed.

use sigdb_input::Survey;
use sigdb_report::count;
use sigdb_sketch::{Parameters, Sketch};

use crate::NoticeKind;
use crate::notices::input;
use crate::notices::isolates::IsolateNotices;
use crate::notices::{Examples, Listener};

/// The entries that each notice is about.
#[derive(Default)]
pub(crate) struct EntryNotices {
    empty: Examples,
    sparse: Examples,
    full: Examples,
    partial: Examples,

    by_header: Examples,
    renamed: Examples,
    repeated: Examples,
    cut: u64,
    skipped: u64,
    isolates: IsolateNotices,
}

impl EntryNotices {
    pub(crate) fn note(&mut self, sketch: &Sketch, parameters: &Parameters) {
        let (name, magnitude) = (&sketch.name, sketch.filter.magnitude());
        self.cut += u64::from(
            parameters
                .max_bases()
                .is_some_and(|most| sketch.bases > most),
        );

        if sketch.is_named_by_header {
            self.by_header.push(name);
        }
        if input::overfills(magnitude, parameters) {
            self.full.push(name);
        }
        if parameters.has_loci() {
            return self.isolates.note(sketch, parameters);
        }
        self.skipped += sketch.skipped_kmers;
        if magnitude == 0 {
            return self.empty.push(name);
        }
        if sketch.short_records > 0 {
            self.partial.push(name);
        }
        if parameters.few_hashes(magnitude).is_some() {
            self.sparse.push(name);
        }
    }

    pub(crate) fn note_renamed(&mut self, stored: &str) {
        self.renamed.push(stored);
    }

    pub(crate) fn note_repeated(&mut self, name: &str) {
        self.repeated.push(name);
    }

    /// `survey` is what chose `scaled`, unless the user did or the database had one.
    pub(crate) fn tell(
        &self,
        parameters: &Parameters,
        survey: Option<&Survey>,
        listener: &Listener,
    ) {
        if let Some(most) = parameters.max_bases().filter(|_| self.cut > 0) {
            let entries = count(self.cut, "entry was", "entries were");
            listener.notice(
                NoticeKind::PartlyUsed,
                format_args!("{entries} cut to the first {most} bases"),
            );
        }
        self.isolates.tell(["entry", "entries"], listener);

        input::notice_skipped("the entries", self.skipped, listener);
        let few = format!(
            "under {} k-mers, 1 in {}, which is too few to be found reliably",
            Parameters::FEW_HASHES,
            parameters.scaled()
        );
        for (examples, kind, one, many) in [
            (
                &self.full,
                NoticeKind::Overfull,
                "entry fills most of its filter, which blurs its scores (raise --filter-bits or --scaled)",
                "entries fill most of their filters, which blurs their scores (raise --filter-bits or --scaled)",
            ),
            (
                &self.partial,
                NoticeKind::PartlyUsed,
                "entry has records that are empty or shorter than k",
                "entries have records that are empty or shorter than k",
            ),
            (
                &self.empty,
                NoticeKind::Sparse,
                "entry keeps no k-mers and will match nothing",
                "entries keep no k-mers and will match nothing",
            ),
            (
                &self.sparse,
                NoticeKind::Sparse,
                &format!("entry keeps {few} (give short entries a database of their own)"),
                &format!("entries keep {few} (give short entries a database of their own)"),
            ),
            (
                &self.by_header,
                NoticeKind::Renamed,
                "entry shares the first word of its header with another, and is named by all of it",
                "entries share the first word of their headers, and are named by all of them",
            ),
            (
                &self.repeated,
                NoticeKind::LeftOut,
                "entry is in the database already",
                "entries are in the database already",
            ),
            (
                &self.renamed,
                NoticeKind::Renamed,
                "entry has the name of an earlier one and is numbered, or named by its file too",
                "entries have the names of earlier ones and are numbered, or named by their files too",
            ),
        ] {
            examples.tell(listener, kind, one, many);
        }
        if let Some(survey) = survey.filter(|survey| survey.entries > 1 && !parameters.has_loci()) {
            self.tell_cause(survey, parameters.scaled(), listener);
        }
    }

    /// Names the entry that made the others coarse, if that is in doubt or did harm.
    fn tell_cause(&self, survey: &Survey, scaled: u64, listener: &Listener) {
        let (longest, longest_name) = (survey.longest, &survey.longest_name);
        let advice = match survey.longest_is_reads {
            _ if scaled == 1 => return,
            true => {
                "it is raw reads, whose errors count as further DNA, so assemble it or index it apart"
            }
            false if !self.sparse.is_empty() || !self.empty.is_empty() => {
                "index it apart, or cut it up with --window"
            }
            false => return,
        };
        listener.notice(NoticeKind::Sparse, format_args!(
            "the longest entry, {longest_name}, counts as {longest} bases and sets scaled to {scaled} for all; {advice}"
        ));
    }
}
