//! Which samples become queries, and what the user is told of each before it is encrypted.

use std::collections::HashMap;

use sigdb_input::Collection;
use sigdb_protocol::Progress;
use sigdb_sketch::{Parameters, Sketch};

use crate::error::About;
use crate::notices::isolates::{self, IsolateNotices};
use crate::notices::{Examples, Listener, input, queries};
use crate::{Error, ErrorKind, NoticeKind, Result, Scores, Step};

/// Samples that are open, and wait for the parameters to be sketched with.
pub(crate) struct OpenSamples<'a> {
    pub(crate) collection: Collection,
    pub(crate) min_count: u32,
    pub(crate) name: String,
    pub(crate) listener: &'a Listener,
}

/// The samples that become queries, and those that don't.
pub(crate) struct Selection {
    pub(crate) queries: Vec<Sketch>,
    /// For allele distances, the scores that stand for the others.
    pub(crate) not_judged: Vec<Scores>,
}

impl OpenSamples<'_> {
    /// The queries to search for on this machine: those that keep a k-mer. There is at least one.
    pub(crate) fn for_here(&self, parameters: &Parameters) -> Result<Selection> {
        let objection = |sketch: &Sketch| {
            let empty = sketch.filter.magnitude() == 0;
            empty.then(|| self.why_empty(sketch, parameters))
        };
        let fault = match parameters.has_loci() {
            true => ["has no loci", "have no loci"],
            false => ["has no k-mers", "have no k-mers"],
        };
        self.select(parameters, fault, objection)
    }

    /// The queries to send to an owner. There is at least one.
    ///
    /// The owner chose the parameters, and sees which queries come. It could choose parameters that
    /// keep one k-mer alone, so only a query's length may decide whether it goes.
    pub(crate) fn for_owner(&self, parameters: &Parameters) -> Result<Selection> {
        let objection = |sketch: &Sketch| why_too_short(sketch, parameters);
        self.select(parameters, ["is too short", "are too short"], objection)
    }

    /// The queries that `objection` has nothing against. `fault` words it for one, and for many.
    fn select(
        &self,
        parameters: &Parameters,
        fault: [&str; 2],
        objection: impl Fn(&Sketch) -> Option<String>,
    ) -> Result<Selection> {
        let (usable, unusable): (Vec<_>, Vec<_>) = self
            .sketch(parameters)?
            .into_iter()
            .partition(|sketch| objection(sketch).is_none());
        let [one, many] = fault;
        if usable.is_empty() {
            let reason = unusable.first().and_then(&objection);
            let reason = reason.as_deref().unwrap_or(NO_BASES);
            return Err(ErrorKind::NoQuery(format!("the query {one}: {reason}"))).about(&self.name);
        }
        let left_out = Examples::from_iter(unusable.iter().map(|sketch| &sketch.name));
        left_out.tell(
            self.listener,
            NoticeKind::LeftOut,
            &format!("query {one} and is left out"),
            &format!("queries {many} and are left out"),
        );

        if parameters.has_loci() {
            let mut notices = IsolateNotices::default();
            usable
                .iter()
                .for_each(|sketch| notices.note(sketch, parameters));
            isolates::notice_unused(&self.collection, parameters, self.listener);
            notices.tell(["query", "queries"], self.listener);
            let stand_in = |sketch: &Sketch| {
                Some(Scores::not_judged(
                    parameters,
                    &sketch.name,
                    objection(sketch)?,
                ))
            };
            let not_judged = unusable.iter().filter_map(stand_in).collect();
            return Ok(Selection {
                queries: usable,
                not_judged,
            });
        }
        for sketch in &usable {
            match sketch.filter.magnitude() {
                0 => self.listener.notice(NoticeKind::Sparse, format_args!(
                    "the query {} has no k-mers, so every score will be 0: {}. It is encrypted all \
                     the same, since holding it back would tell the owner which k-mers it lacks",
                    sketch.name,
                    self.why_empty(sketch, parameters)
                )),
                _ => queries::advise(sketch, self.min_count, parameters, self.listener),
            }
        }
        Ok(Selection {
            queries: usable,
            not_judged: Vec::new(),
        })
    }

    fn sketch(&self, parameters: &Parameters) -> Result<Vec<Sketch>> {
        let (mut sketches, mut names) = (Vec::new(), HashMap::new());
        let meter = self.listener.start(Step::Sketching);
        let others = self.collection.sketch(
            parameters,
            false,
            &|fraction| meter.advance(fraction),
            |mut sketch| {
                let namesakes: &mut u32 = names.entry(sketch.name.clone()).or_default();
                *namesakes += 1;
                if *namesakes > 1 {
                    sketch.name += &format!("#{namesakes}");
                }
                sketches.push(sketch);
                Ok::<_, Error>(())
            },
        )?;
        input::notice_other_sketches(others, parameters, self.listener);
        Ok(sketches)
    }

    fn why_empty(&self, sketch: &Sketch, parameters: &Parameters) -> String {
        let (bases, skipped, scaled) = (sketch.bases, sketch.skipped_kmers, parameters.scaled());
        if let Some(reason) = why_too_short(sketch, parameters) {
            reason
        } else if sketch.from_table {
            "every call in its row is missing".into()
        } else if parameters.has_loci() {
            format!(
                "its {bases} bases are too few, in too many pieces, or repeated; for a file with an isolate in each record, give --queries record"
            )
        } else if self.min_count > 1 {
            format!(
                "none that it keeps is seen {} times; lower --min-count",
                self.min_count
            )
        } else if sketch.from_signature {
            format!("the database keeps 1 k-mer in {scaled}, and the signature has none of those")
        } else if skipped > 0 && (scaled == 1 || skipped > bases / 2) {
            format!("{skipped} were skipped for a letter other than ACGT")
        } else if scaled > 1 {
            format!(
                "the database keeps 1 k-mer in {scaled}, and none of those in its {bases} bases; {SMALLER_SCALED}"
            )
        } else {
            format!(
                "each of its records is shorter than k, which is {}",
                parameters.k()
            )
        }
    }
}

const NO_BASES: &str = "it holds no bases";
const SMALLER_SCALED: &str = "to find short sequences, index with --window or a smaller --scaled";

/// Why a query of this length is of no use, if it is shorter than k or expects less than one hash.
fn why_too_short(sketch: &Sketch, parameters: &Parameters) -> Option<String> {
    let (bases, k, scaled) = (sketch.bases, parameters.k(), parameters.scaled());
    // Rounded up, so that an owner who tries many values of `scaled` finds only a power of two.
    let about = bases.checked_next_power_of_two().unwrap_or(u64::MAX);
    match bases {
        // A signature's length is only guessed from its hashes, so it tells of its content. A
        // table's row has none.
        _ if sketch.from_signature || sketch.from_table => None,

        0 => Some(NO_BASES.into()),
        _ if bases < k as u64 => Some(format!("it has {bases} bases, and k is {k}")),
        _ if about < scaled && parameters.has_loci() => Some(format!(
            "it has {bases} bases, and this database compares whole isolates"
        )),
        _ if about < scaled => Some(format!(
            "it has {bases} bases, and the database keeps 1 k-mer in {scaled}; {SMALLER_SCALED}"
        )),
        _ => None,
    }
}
