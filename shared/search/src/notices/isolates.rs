//! Notices for a database of loci: isolates whose distances will be doubtful, and what of an allele
//! table is not compared.

use sigdb_input::Collection;
use sigdb_report::count;
use sigdb_sketch::{Flaw, Parameters, RepeatedContigs, Sketch};

use crate::NoticeKind;
use crate::notices::{Examples, Listener};

/// With fewer slots than this for each anchor, over a third of the loci are lost to shared buckets.
const FEWEST_SLOTS_PER_ANCHOR: u64 = 40;
/// A sound draft has a few short contigs that repeat longer ones, but they come to under this percentage of it.
const MANY_REPEATED: u64 = 2;

/// The assemblies that each notice is about.
#[derive(Default)]
pub(crate) struct IsolateNotices {
    repeating: Vec<String>,
    crowded: Examples,
}

impl IsolateNotices {
    pub(crate) fn note(&mut self, sketch: &Sketch, parameters: &Parameters) {
        let (
            name,
            RepeatedContigs {
                contigs, percent, ..
            },
        ) = (&sketch.name, sketch.repeated);
        if percent >= MANY_REPEATED {
            let contigs = count(contigs, "contig", "contigs");
            self.repeating
                .push(format!("{name} ({contigs}, {percent}% more DNA)"));
        }
        if sketch.bases / parameters.scaled() * FEWEST_SLOTS_PER_ANCHOR
            > u64::from(parameters.filter_bits())
        {
            self.crowded.push(name);
        }
    }

    /// `noun` is what one of them is called, and what several are.
    pub(crate) fn tell(&self, [one, many]: [&str; 2], listener: &Listener) {
        let has = [format!("{one} has"), format!("{many} have")];
        if let repeating @ [_, ..] = &self.repeating[..] {
            listener.notice(NoticeKind::Unlike, format_args!(
                "{} contigs that repeat longer ones, as a duplicated assembly or a mix of strains does: {}",
                count(repeating.len(), &has[0], &has[1]),
                repeating.join(", ")
            ));
        }
        let [one, many] = has.map(|has| has + " too many loci for the filter, which blurs distances (raise --filter-bits or --scaled)");
        self.crowded
            .tell(listener, NoticeKind::Overfull, &one, &many);
    }
}

/// Names every entry that falls short of its database's standard, with its figures.
pub(crate) fn notice_flawed(flawed: &[(String, Flaw)], listener: &Listener) {
    let Some((_, first)) = flawed.first() else {
        return;
    };
    let each = flawed.iter().map(|(name, flaw)| match flaw {
        Flaw::FewCalls { calls, .. } => format!("{name} ({calls})"),
        Flaw::Short(percent) | Flaw::Long(percent) => format!("{name} ({percent}%)"),
    });
    let (names, entries) = (Vec::from_iter(each).join(", "), flawed.len());
    match first {
        Flaw::FewCalls { loci, min_called, .. } => listener.notice(NoticeKind::Sparse, format_args!(
            "{} under {min_called}% of the {loci} loci that count, which is too few to judge: {names}",
            count(entries, "entry calls", "entries call")
        )),
        _ => listener.notice(NoticeKind::Unlike, format_args!(
            "{} far more or fewer loci than a typical one, as a mixed, incomplete or duplicated assembly does, and may not be judged: {names}",
            count(entries, "entry has", "entries have")
        )),
    }
}

/// Says which files of reads and which columns of allele tables are left out, which loci the tables lack, and which
/// tables have numbers of their own.
pub(crate) fn notice_unused(collection: &Collection, parameters: &Parameters, listener: &Listener) {
    let unused = collection.unused(parameters);
    for (names, one, many) in [
        (
            unused.other_columns,
            "column is no locus, and is passed over",
            "columns are no loci, and are passed over",
        ),
        (
            unused.unknown_loci,
            "locus is not one of the database's, and is passed over",
            "loci are not the database's, and are passed over",
        ),
        (
            unused.absent_loci,
            "of the database's loci is not in the table, and counts as missing",
            "of the database's loci are not in the table, and count as missing",
        ),
        (
            unused.with_local_numbers,
            "table marks alleles as new (INF- or *), whose numbers hold only within it; hash the alleles, or take the marks out if all tables come from one copy of the schema",
            "tables mark alleles as new (INF- or *), whose numbers hold only within each; hash the alleles, or take the marks out if all tables come from one copy of the schema",
        ),
    ] {
        Examples::from_iter(names).tell(listener, NoticeKind::PartlyUsed, one, many);
    }
}
