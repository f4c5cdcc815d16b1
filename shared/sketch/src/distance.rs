//! From the two sections' counts to an allele distance. docs/protocol.md derives the formulas.

use crate::Parameters;
use crate::chain::Alignment;

/// Up to this distance two isolates are one strain, and have nearly all their DNA in common.
pub(crate) const NEAR: u32 = 200;
/// Two assemblies with fewer loci in common have no distance, however few each has.
const FEWEST_ANCHORED: f64 = 20.0;
/// Nor have two isolates of which a smaller share is compared: of their DNA, or of a table's loci.
const LEAST_COMPARED: f64 = 0.25;
/// So many loci of a table are enough, since an isolate lacks most of a whole-genome schema.
const ENOUGH_CALLS: f64 = 1_000.0;
/// About this share of a bacterium's changes lie outside the repeats that drafts collapse.
const OUTSIDE_REPEATS: f64 = 0.97;

/// How the loci of a query and an entry compare. A [`Standard`](crate::Standard) says whether that is enough to judge by.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The loci that both have, and whose alleles were compared.
    pub shared_loci: u32,
    /// For tables, how many of those have different alleles, or are undecided. For assemblies, an estimate of the
    /// places where they differ. `None` if under half of either's loci are shared.
    pub distance: Option<u32>,
    /// The differences that were seen, with nothing added for what was not compared or is undecided.
    pub least: u32,
    /// The loci at which a [new allele](crate::Allele) may or may not be the other's.
    pub undecided: u32,
    /// Whether more alleles agree than would by chance.
    pub agrees: bool,
    /// The loci of the query and of the entry. For assemblies, as many as they would have with no gaps.
    pub(crate) loci: [u32; 2],
    /// The percentage of each that was compared with the other.
    pub(crate) compared: [u8; 2],
    /// The share of the DNA that they have in common which lies in loci of both.
    covered: f64,
    /// The chance that a locus with different alleles is seen to differ.
    noticed: f64,
    /// The buckets that hold a different locus in each, by chance.
    strangers: f64,
    loci_per_change: f64,
}

impl Comparison {
    /// The comparison from each section's intersection, and its magnitude in the query and in the
    /// entry. Gives `None` unless `parameters` have loci, and two filters could give these counts.
    pub fn new(
        parameters: &Parameters,
        both: [u32; 2],
        query: [u32; 2],
        entry: [u32; 2],
    ) -> Option<Self> {
        let layout = parameters.layout()?;
        // A locus sets one slot in each section, so the rest of the second is the gauge.
        // Only a query's new allele sets none there, so that it agrees with nothing.
        let is_table = parameters.allele_naming().is_some();
        let new = if is_table {
            query[0].checked_sub(query[1])?
        } else {
            0
        };
        let gauge = |loci: u32, second: u32| {
            second
                .checked_sub(loci)
                .filter(|&level| level <= layout.gauge)
        };
        let gauges = [gauge(query[0] - new, query[1])?, gauge(entry[0], entry[1])?];
        let same = both[1].checked_sub(gauges[0].min(gauges[1]))?;
        let differing = both[0].checked_sub(same)?;
        let union = entry[0].checked_add(query[0].checked_sub(both[0])?)?;
        if both[0] > entry[0] || union > layout.buckets {
            return None;
        }

        let counts = BucketCounts {
            buckets: layout.buckets.into(),
            own: [query[0], entry[0]].map(f64::from),
            both: both[0].into(),
            differing: differing.into(),
            told_apart: 1.0 - 1.0 / f64::from(layout.alleles),
        };
        Some(match is_table {
            true => counts.of_tables(new.min(differing)),
            false => counts.of_assemblies(
                gauges.map(|level| 1.0 - f64::from(level) / f64::from(layout.gauge)),
            ),
        })
    }

    /// This comparison of two rows of a table, once their records have shown that so many alleles differ, and so
    /// many more are undecided.
    pub(crate) fn counted(self, differing: u32, undecided: u32) -> Self {
        Self {
            distance: self.distance.map(|_| differing + undecided),
            least: differing,
            undecided,
            agrees: differing < self.shared_loci,
            noticed: 1.0,
            ..self
        }
    }

    /// This comparison of two assemblies, with the distance that their chains give, if those cover enough.
    /// `seen` is the share of each that lies in its own.
    pub(crate) fn aligned(self, chains: &Alignment, seen: [f64; 2]) -> Self {
        let covered = covered(seen, chains.shared as f64, chains.own.map(|own| own as f64));
        if covered < LEAST_COMPARED {
            return self;
        }
        Self {
            distance: Some((f64::from(chains.differences) / covered).round() as u32),
            least: chains.differences,
            // The chain of a far longer assembly is cut short, which would overstate its share.
            compared: [0, 1].map(|side| match self.compared[side] {
                share @ ..75 => share,
                _ => percent(chains.compared as f64 / chains.distinct[side] as f64),
            }),
            covered,
            noticed: OUTSIDE_REPEATS,
            strangers: 0.0,
            loci_per_change: 1.0,
            ..self
        }
    }

    /// Whether its distance is a plain count of the loci that differ, as that of two tables' records is.
    pub fn is_exact(&self) -> bool {
        self.deviation_at(1) == 0.0
    }

    /// The standard deviation of the distance that these two would get, if it were truly this.
    pub fn deviation_at(&self, distance: u32) -> f64 {
        let (covered, noticed) = (self.covered, self.noticed);
        let seen_per_change = self.loci_per_change * noticed * covered;
        let per_change = (1.0 - covered) / covered + (1.0 - noticed) / seen_per_change;
        (f64::from(distance) * per_change + self.strangers / seen_per_change.powi(2)).sqrt()
    }
}

/// Rounded down. A share of nothing is 0.
fn percent(share: f64) -> u8 {
    ((100.0 * share + 1e-9) as u8).min(100)
}

/// The share of two assemblies' common DNA that lies in loci of both. Each has `own` loci, which take up the
/// share `seen` of it, and they have `shared` in common.
///
/// Their gaps hide least where they coincide, and most where they are independent. Junk contigs overstate
/// one's gaps. What those hide of the other is then bounded by how many of the other's loci are shared.
fn covered(seen: [f64; 2], shared: f64, own: [f64; 2]) -> f64 {
    let of_other = |side: usize| seen[side] * (shared / own[side].max(1.0)).powi(2);
    (seen[0] * seen[1]).max(of_other(0)).max(of_other(1))
}

/// Counts of buckets.
struct BucketCounts {
    buckets: f64,
    /// Those set in the query, and in the entry.
    own: [f64; 2],
    both: f64,
    /// Those set in both, whose alleles have different hashes.
    differing: f64,
    /// The chance that two different alleles do.
    told_apart: f64,
}

impl BucketCounts {
    /// Every locus has a bucket of its own, so only the alleles' hashes blur the count.
    fn of_tables(&self, undecided: u32) -> Comparison {
        let judged = self.is_most_of_each(self.both)
            && self.both >= (LEAST_COMPARED * self.buckets).min(ENOUGH_CALLS);
        let decided = self.both - f64::from(undecided);
        let differing = self.differing - f64::from(undecided);
        let least = (differing / self.told_apart).min(decided).round() as u32;
        let by_chance = decided * (1.0 - self.told_apart);
        Comparison {
            shared_loci: self.both as u32,
            distance: judged.then_some(least + undecided),
            least,
            undecided,
            agrees: self.both - differing > by_chance + 4.0 * by_chance.sqrt(),
            loci: self.own.map(|own| own as u32),
            compared: self.own.map(|own| percent(self.both / own)),
            covered: 1.0,
            noticed: self.told_apart,
            strangers: 0.0,
            loci_per_change: 1.0,
        }
    }

    /// `seen` is the share of the query, and of the entry, that lies in its own loci.
    fn of_assemblies(&self, seen: [f64; 2]) -> Comparison {
        let [query, entry] = self.own;
        // A locus that the other's gaps cut spoils its bucket there, and can meet no stranger.
        let private =
            |own: f64, seen_of_other: f64| (own * kept_by_gaps(seen_of_other) - self.both).max(0.0);
        let in_neither = (self.buckets - query - entry + self.both).max(1.0);
        let strangers =
            (private(query, seen[1]) * private(entry, seen[0]) / in_neither).min(self.both);
        let shared = self.both - strangers;

        let covered = covered(seen, shared, self.own);
        let (loads, common) = self.loads(shared);
        // The share of their common loci that have a bucket to themselves in both.
        let alone = (common - loads[0] - loads[1]).exp();
        let differing = (self.differing / self.told_apart - strangers).max(0.0);

        let judged =
            self.is_most_of_each(shared) && shared >= FEWEST_ANCHORED && covered >= LEAST_COMPARED;
        Comparison {
            shared_loci: shared.round() as u32,
            distance: judged.then(|| (differing / alone / covered / 2.0).round() as u32),
            least: (differing / alone / 2.0).round() as u32,
            undecided: 0,
            agrees: true,
            loci: [0, 1].map(|side| without_gaps(self.own[side], seen[side])),
            compared: [0, 1]
                .map(|side| percent(common / loads[side] / kept_by_gaps(seen[1 - side]))),
            covered,
            noticed: alone * self.told_apart,
            strangers,
            loci_per_change: 2.0,
        }
    }

    fn is_most_of_each(&self, shared: f64) -> bool {
        self.own.iter().all(|&own| 2.0 * shared >= own)
    }

    /// How many loci there are for each bucket: of the query's and of the entry's, and of those that they have in
    /// common, if `shared` of those have a bucket to themselves in both.
    fn loads(&self, shared: f64) -> ([f64; 2], f64) {
        // With x loci to a bucket, e^−x of them are alone. Each x is found by repeated substitution.
        let solve = |step: &dyn Fn(f64) -> f64| (0..20).fold(0.0, |x, _| step(x));
        let [query, entry] = self
            .own
            .map(|own| solve(&|x| (own / self.buckets * x.exp()).min(1.0)));
        let common = solve(&|common| {
            (shared / self.buckets * (query + entry - common).exp()).min(query.min(entry))
        });
        ([query, entry], common)
    }
}

/// The share of its loci that an assembly keeps, if the share `seen` of its bases lies in them. Gaps hit long
/// stretches more often, so those that leave x² of the bases leave x of the loci.
pub(crate) fn kept_by_gaps(seen: f64) -> f64 {
    seen.max(1.0 / 256.0).sqrt()
}

/// The loci that such an assembly would have with no gaps.
pub(crate) fn without_gaps(loci: f64, seen: f64) -> u32 {
    (loci / kept_by_gaps(seen)) as u32
}
