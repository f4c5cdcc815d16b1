//! How fast exact scores give a database's entries away, and so how many queries it can afford.

use sigdb_database::{Database, Error};
use sigdb_lwe::Sizes;
use sigdb_sketch::Parameters;

use crate::Scheme;

/// Entries are stored in the order of their handles, which is random, so the first ones are a fair sample.
const SAMPLE: usize = 4_096;
/// What a cheat gets of one entry under BFV if it knows its pack's others: 23 bits of each of eight.
const BFV_BITS: u32 = 184;
/// The same from a Paillier pack under the largest key.
const PACK_BITS: u32 = 4_088;

/// What the entries of a database of similarities stand to lose to a cheat that wastes nothing.
///
/// It is about each entry alone. What near-identical entries have in common is read sooner.
#[derive(Clone, Debug)]
pub struct Exposure {
    parameters: Parameters,
    /// How many entries each base is in: two if they are windows.
    copies: u32,
    /// Those of the entries that have anything to hide.
    magnitudes: Vec<u32>,
    /// The percentage of those that may be more exposed than this says.
    percent_left_out: usize,
}

impl Exposure {
    /// Reads the entries' magnitudes. Fails if a chunk can't be read.
    pub fn of(database: &Database) -> Result<Self, Error> {
        let (mut magnitudes, mut chunks) = (Vec::new(), 0..database.chunks());
        while magnitudes.len() < SAMPLE
            && let Some(index) = chunks.next()
        {
            let chunk = database.chunk(index)?;
            let each = chunk.entries().iter().map(|entry| entry.filter.magnitude());
            magnitudes.extend(each.filter(|&magnitude| magnitude > 0));
        }
        Ok(Self {
            parameters: *database.parameters(),
            copies: 1 + u32::from(database.window().is_some()),
            magnitudes,
            // A sample's 4% is under the whole's 5% by three standard deviations.
            percent_left_out: if chunks.is_empty() { 5 } else { 4 },
        })
    }

    /// The queries under any of these schemes that could read a whole entry. For 95% of the entries it takes at least so many.
    pub fn queries_to_read(&self, schemes: &[Scheme], packed: bool) -> f64 {
        let slots = self.parameters.filter_bits();
        let of_entry = |&magnitude: &u32| {
            let leak = |scheme: &Scheme| match scheme {
                Scheme::Paillier if packed => PACK_BITS,
                Scheme::Paillier => magnitude.ilog2() + 1,
                Scheme::Lwe => Sizes::new(slots as usize).map_or(u32::MAX, Sizes::body_bits),
                Scheme::Bfv => BFV_BITS,
            };
            // A filter that keeps most k-mers has more bits than its sequence, whose bases have two each.
            let bases = f64::from(magnitude) * self.parameters.scaled() as f64;
            let secret = information(slots, magnitude).min(2.0 * bases)
                / f64::from(self.parameters.hashes() * self.copies);
            secret / f64::from(schemes.iter().map(leak).max().unwrap_or(0))
        };
        let mut queries = Vec::from_iter(self.magnitudes.iter().map(of_entry));
        queries.sort_by(f64::total_cmp);
        let least = queries.get(queries.len() * self.percent_left_out / 100);
        least.copied().unwrap_or(f64::INFINITY)
    }

    /// The most queries that give a cheat under a tenth of an entry, for 95% of the entries.
    pub fn safe_total(&self, schemes: &[Scheme]) -> u32 {
        ((self.queries_to_read(schemes, false) / 10.0).ceil() - 1.0) as u32
    }
}

/// The bits that tell a filter from the others with its magnitude: log₂ of the binomial coefficient.
fn information(slots: u32, magnitude: u32) -> f64 {
    let (all, set) = (f64::from(slots), f64::from(magnitude));
    let clear = all - set;
    // Stirling's formula, as a lower bound. A full filter has no secret, and makes this NaN.
    let bits = set * (all / set).log2() + clear * (all / clear).log2()
        - (8.0 * set * clear / all).log2() / 2.0;
    bits.max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parameters(scaled: u64, hashes: u64) -> Parameters {
        let mut overrides = sigdb_sketch::Overrides::default();
        (overrides.filter_bits, overrides.scaled, overrides.hashes) =
            (Some(100_000), Some(scaled), Some(hashes));
        sigdb_sketch::Preset::default()
            .parameters(1_000, &overrides)
            .unwrap()
    }

    #[test]
    fn an_entry_has_no_more_to_hide_than_its_bases_and_a_window_is_read_twice() {
        let total = |hashes, copies| {
            let gene = Exposure {
                parameters: parameters(1, hashes),
                copies,
                ..exposure(&[(1_000 * hashes as u32, 1)])
            };
            gene.safe_total(&[Scheme::Lwe])
        };
        assert_eq!([total(1, 1), total(4, 1), total(1, 2)], [9, 9, 4]);
    }

    fn exposure(magnitudes: &[(u32, usize)]) -> Exposure {
        let each = magnitudes
            .iter()
            .flat_map(|&(magnitude, entries)| vec![magnitude; entries]);
        Exposure {
            parameters: parameters(250, 1),
            copies: 1,
            magnitudes: each.collect(),
            percent_left_out: 5,
        }
    }

    #[test]
    fn the_information_is_within_a_bit_below_the_exact_count() {
        for (slots, magnitude) in [
            (100_000, 1),
            (100_000, 200),
            (100_000, 18_000),
            (64, 63),
            (64, 64),
        ] {
            let terms = (0..magnitude).map(|i| (f64::from(slots - i) / f64::from(i + 1)).log2());
            let short_by = terms.sum::<f64>() - information(slots, magnitude);
            assert!((-1e-6..1.0).contains(&short_by), "{magnitude}: {short_by}");
        }
    }

    #[test]
    fn the_total_goes_by_the_leakiest_scheme_and_by_all_but_the_smallest_twentieth() {
        use Scheme::*;
        let totals = |exposure: Exposure| {
            [&[Paillier][..], &[Paillier, Lwe], &[Bfv, Lwe]]
                .map(|schemes| exposure.safe_total(schemes))
        };
        assert_eq!(totals(exposure(&[(18_000, 95), (200, 5)])), [453, 339, 36]);
        assert_eq!(totals(exposure(&[(18_000, 94), (200, 6)])), [25, 10, 1]);
        assert_eq!(totals(exposure(&[(1, 1)])), [1, 0, 0]);
        assert_eq!(totals(exposure(&[])), [u32::MAX; 3]);
        assert_eq!(
            exposure(&[(18_000, 1)])
                .queries_to_read(&[Paillier], true)
                .round(),
            17.0
        );
    }
}
