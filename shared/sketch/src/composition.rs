//! How many of a sequence's k-mers are of kinds that unrelated sequences share easily.
//! docs/protocol.md has the model.

/// A k-mer that has this many bases or more outside every pair of letters is not skewed.
const CLASSES: usize = 7;
/// Few genomes have under 15% G and C, or over 85%.
const LEAST_MINORITY: f64 = 0.15;
/// The longest unit of a simple repeat, such as the CAG of CAGCAGCAG.
const LONGEST_UNIT: usize = 6;

/// What the k-mers of a query are like, as far as that bears on matches by chance.
///
/// Two unrelated genomes that are both 80% A and T share many k-mers, and so do two that both have
/// a run of CACACA. The default says nothing, and the query is then taken for ordinary DNA.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Composition {
    /// Number c is the share of the k-mers that are made of two letters but for c bases. The last is
    /// the share that are simple repeats, which the others leave out. All are in 65,535ths.
    shares: [u16; CLASSES + 1],
}

impl Composition {
    /// The length of [`Self::to_bytes`].
    pub const BYTES: usize = 2 * (CLASSES + 1);

    /// Its eight shares, big-endian. The default is all zeros.
    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        std::array::from_fn(|i| self.shares[i / 2].to_be_bytes()[i % 2])
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: [u8; Self::BYTES]) -> Self {
        let shares = std::array::from_fn(|i| u16::from_be_bytes([bytes[2 * i], bytes[2 * i + 1]]));
        Self { shares }
    }

    fn share(&self, class: usize) -> f64 {
        f64::from(self.shares[class]) / f64::from(u16::MAX)
    }

    /// The share of the k-mers that are simple repeats: a unit of up to six bases, over and over.
    pub fn repeats(&self) -> f64 {
        self.share(CLASSES)
    }

    /// For each class of skewed k-mers, its share, and the chance that one of them stands at a given
    /// place of an unrelated entry.
    ///
    /// The querier doesn't know the entry's composition. So each k-mer is given the one that makes
    /// it likeliest, up to 85% of two letters, or up to the query's own skew if that is greater.
    pub(crate) fn skewed(&self, k: usize) -> [(f64, f64); CLASSES] {
        let below = |class: usize| self.share(class) * (CLASSES - class) as f64;
        let shortfall = (0..CLASSES).map(below).sum::<f64>() / (1.0 - self.repeats()).max(1e-9);
        let own = (CLASSES as f64 - shortfall).max(0.0) / k as f64;
        let least = own.min(LEAST_MINORITY);
        std::array::from_fn(|class| {
            let few = class.min(k / 2);
            let minority = (few as f64 / k as f64).max(least);
            let chance =
                (minority / 2.0).powi(few as i32) * ((1.0 - minority) / 2.0).powi((k - few) as i32);
            (self.share(class), chance)
        })
    }
}

/// Counts k-mers by their class, for a [`Composition`].
#[derive(Default)]
pub(crate) struct Census {
    counts: [u64; CLASSES + 1],
    total: u64,
}

impl Census {
    pub(crate) fn add(&mut self, kmer: &[u8]) {
        self.total += 1;
        if is_repeat(kmer) {
            self.counts[CLASSES] += 1;
        } else if let class @ ..CLASSES = outside_a_pair(kmer) {
            self.counts[class] += 1;
        }
    }

    /// Shares are rounded up, which can only raise a p-value.
    pub(crate) fn finish(&self) -> Composition {
        let share = |count: u64| (count * u64::from(u16::MAX)).div_ceil(self.total.max(1)) as u16;
        Composition {
            shares: self.counts.map(share),
        }
    }
}

/// The number of bases that are not among its two commonest letters.
fn outside_a_pair(kmer: &[u8]) -> usize {
    let mut counts = b"ACGT".map(|base| kmer.iter().filter(|&&letter| letter == base).count());
    counts.sort_unstable();
    kmer.len() - counts[2] - counts[3]
}

/// Whether, laid against itself shifted by a unit, it agrees far more often than it differs. A
/// repeat with a changed base or two passes, and of random 15-mers about one in 2,500 does.
fn is_repeat(kmer: &[u8]) -> bool {
    let lead = (kmer.len() / 2).max(7);
    (1..=LONGEST_UNIT.min(kmer.len())).any(|unit| {
        let agree = kmer
            .iter()
            .zip(&kmer[unit..])
            .filter(|(a, b)| a == b)
            .count();
        2 * agree >= kmer.len() - unit + lead
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kmers_fall_in_their_classes() {
        let mut census = Census::default();
        for kmer in [
            "ATTTAATATTAAATA",
            "AGGAGAAGCGGAAAG",
            "CAGCAGCAGCAGCAG",
            "ATATATCTATATATA",
            "GATTACAGCTCCGAT",
        ] {
            census.add(kmer.as_bytes());
        }
        let composition = census.finish();
        assert_eq!(
            composition.shares.map(|share| share / 13_107),
            [1, 1, 0, 0, 0, 0, 0, 2]
        );
        assert_eq!(Composition::from_bytes(composition.to_bytes()), composition);
    }
}
