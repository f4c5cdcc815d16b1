//! Notices for a database of loci: isolates whose distances will be doubtful, and what of an allele
//! table is not compared.

use sigdb_input::Collection;
use sigdb_sketch::{Parameters, Sketch};

use crate::NoticeKind;
use crate::notices::{Examples, Listener};

/// Genomes of one species differ in length by less than this factor.
const USUAL_SPREAD: f64 = 1.5;
/// A draft from short reads usually has under 300 contigs, and each end hides some 1,000 bases.
const MANY_CONTIGS: u64 = 500;
/// With fewer slots than this for each anchor, over a third of the loci are lost to shared buckets.
const FEWEST_SLOTS_PER_ANCHOR: u64 = 40;
/// An isolate lacks most of a whole-genome schema, and has a distance all the same.
const PLENTY_OF_CALLS: u32 = 1_500;

/// In one sketch, several isolates have every anchor repeated, and so no loci.
pub(crate) const SEVERAL_ISOLATES: &str =
    "for a file with an isolate in each record, give --entries record or --queries record";

/// The entries or queries that each notice is about.
#[derive(Default)]
pub(crate) struct IsolateNotices {
    empty: Examples,
    longer: Examples,
    shorter: Examples,
    fragmented: Examples,
    crowded: Examples,
    half_called: Examples,
}

impl IsolateNotices {
    pub(crate) fn note(&mut self, sketch: &Sketch, parameters: &Parameters) {
        let (name, bases, contigs) = (&sketch.name, sketch.bases, sketch.contigs);
        let Some(typical) = parameters.typical_bases().filter(|_| bases > 0) else {
            // Each call sets two slots.
            let calls = sketch.filter.magnitude() / 2;
            let loci = parameters.locus_names().unwrap_or_default().len();
            match calls {
                0 => self.empty.push(name),
                _ if 2 * (calls as usize) < loci && calls < PLENTY_OF_CALLS => self
                    .half_called
                    .push(format_args!("{name} ({calls} of {loci})")),
                _ => {}
            }
            return;
        };
        let ratio = bases as f64 / typical as f64;
        let with_length = format!("{name} ({bases} bases)");
        if ratio > USUAL_SPREAD {
            self.longer.push(with_length);
        } else if ratio < 1.0 / USUAL_SPREAD {
            self.shorter.push(with_length);
        } else if bases / parameters.scaled() * FEWEST_SLOTS_PER_ANCHOR
            > u64::from(parameters.filter_bits())
        {
            self.crowded.push(name);
        }
        if sketch.filter.magnitude() == 0 {
            self.empty.push(name);
        } else if contigs > MANY_CONTIGS {
            self.fragmented.push(format_args!("{name} ({contigs})"));
        }
    }

    /// `noun` is what one of them is called, and what several are.
    pub(crate) fn tell(&self, noun: [&str; 2], parameters: &Parameters, listener: &Listener) {
        let typical = format!(
            "than the database's typical {} bases",
            parameters.typical_bases().unwrap_or_default()
        );
        let (is, has) = (["is", "are"], ["has", "have"]);
        for (examples, kind, verb, rest) in [
            (&self.longer, NoticeKind::Unlike, is, format!("far longer {typical}, as a mixed sample or another species is")),
            (&self.shorter, NoticeKind::Unlike, is, format!("far shorter {typical}, as a plasmid, a part or another species is")),
            (&self.fragmented, NoticeKind::Sparse, is, "in very many contigs, whose ends hide differences, so distances will be rough and may be low".into()),
            (&self.crowded, NoticeKind::Overfull, has, "too many loci for the filter, which blurs distances (raise --filter-bits or --scaled)".into()),
            (&self.half_called, NoticeKind::Sparse, has, "calls for under half of the loci, which may be too few for a distance".into()),
            (&self.empty, NoticeKind::Sparse, has, match parameters.typical_bases() { Some(_) => format!("no loci, and will have no distances ({SEVERAL_ISOLATES})"), None => "no loci, and will have no distances".into() }),
        ] {
            let [one, many] = [0, 1].map(|number| format!("{} {} {rest}", noun[number], verb[number]));
            examples.tell(listener, kind, &one, &many);
        }
    }
}

/// Says which files of reads and which columns of allele tables are left out, which loci the tables lack, and which
/// tables write alleles in two ways.
pub(crate) fn notice_unused(collection: &Collection, parameters: &Parameters, listener: &Listener) {
    let unused = collection.unused(parameters);
    Examples::from_iter(unused.reads).tell(
        listener,
        NoticeKind::LeftOut,
        "file has reads, and is passed over for the assemblies",
        "files have reads, and are passed over for the assemblies",
    );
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
            unused.mixed_tables,
            "table has both numbered and hashed alleles, and one allele written in both ways counts as a difference",
            "tables have both numbered and hashed alleles, and one allele written in both ways counts as a difference",
        ),
    ] {
        Examples::from_iter(names).tell(listener, NoticeKind::PartlyUsed, one, many);
    }
}
