//! An isolate's *record*: what an outbreak database keeps of it beside its filter, to count differences by.
//!
//! A filter has so few slots for each locus that two alleles now and then share one. A table's record has
//! three bytes for each allele. An assembly's has its filter's loci, and its [chain](crate::chain). An entry
//! whose sequence or row is no longer at hand has a record with only what its filter holds.
//! docs/formats.md has the bytes.

use crate::alleles::{Agreement, Calls, agreement};
use crate::chain::{IndexedChain, SPACING};
use crate::distance::NEAR;
use crate::parameters::layout::{FilterLoci, SlotLayout};
use crate::sketcher::Detail;
use crate::{Comparison, Filter, Parameters, Sketch};

/// The share of an assembly that lies in its chain is stored as so many parts.
const WHOLE: f64 = u16::MAX as f64;

/// A record's first byte, which says what it holds.
const FROM_FILTER: u8 = 0;
const WHOLE_RECORD: u8 = 1;
const WITH_NEW_ALLELES: u8 = 2;

impl Parameters {
    /// The bytes in an isolate's [record](Sketch::record), which are as many for each. It is 0 for k-mers.
    pub fn record_bytes(&self) -> usize {
        let Some(SlotLayout { buckets, .. }) = self.layout() else {
            return 0;
        };
        match self.typical_bases() {
            None => 1 + 3 * buckets as usize,
            Some(bases) => 5 + buckets as usize / 2 + 3 * links(bases),
        }
    }
}

/// A record has room for the chain of an assembly that is a quarter longer than is typical, up to 64 Mb.
fn links(typical_bases: u64) -> usize {
    (typical_bases.min(64_000_000) * 5 / 4 / SPACING) as usize + 16
}

impl Sketch {
    /// Its *record*, from which a [`Comparer`] counts differences more exactly than filters can.
    /// `parameters` are those that it was made with. Only loci have one, and otherwise this is empty.
    pub fn record(&self, parameters: &Parameters) -> Vec<u8> {
        write(parameters, &self.filter, &self.detail, 1)
    }

    /// Whether this row of a table has the calls of that record, whichever of them are marked as new.
    pub fn has_calls_of(&self, record: &[u8]) -> bool {
        let Detail::Alleles(calls) = &self.detail else {
            return false;
        };
        let theirs = triples(record.get(1..).unwrap_or_default());
        theirs
            .map(|hash| hash | 1)
            .eq(calls.hashes.iter().map(|hash| hash | 1))
    }

    /// All that a [`Comparer`] needs of it as a sample, in the room of two records. A table's row has its own
    /// record and its filter's, since an entry may have either. An assembly has one, with a longer chain.
    pub fn as_sample(&self, parameters: &Parameters) -> Vec<u8> {
        match parameters.typical_bases() {
            None => [self.record(parameters), self.filter.record(parameters)].concat(),
            Some(_) => write(parameters, &self.filter, &self.detail, 2),
        }
    }
}

impl Filter {
    /// A [record](Sketch::record) that holds only what this filter does.
    pub fn record(&self, parameters: &Parameters) -> Vec<u8> {
        write(parameters, self, &Detail::None, 1)
    }
}

/// A record that takes the `room` of so many.
fn write(parameters: &Parameters, filter: &Filter, detail: &Detail, room: usize) -> Vec<u8> {
    let Some(layout) = parameters.layout() else {
        return Vec::new();
    };
    let mut record = vec![match detail {
        Detail::None => FROM_FILTER,
        Detail::Alleles(calls) if calls.has_new => WITH_NEW_ALLELES,
        _ => WHOLE_RECORD,
    }];
    match (detail, parameters.typical_bases()) {
        (Detail::Alleles(calls), _) => push_triples(&mut record, &calls.hashes),
        (_, None) => push_triples(&mut record, &layout.read(filter).alleles),
        (_, Some(typical)) => {
            let loci = layout.read(filter);
            record.extend((loci.gauge as u16).to_le_bytes());
            record.extend(nibbles(&loci.alleles));
            if let Detail::Chain(chain) = detail {
                // What there is no room for counts as unseen, as a gap does.
                let kept = chain.links.len().min(room * links(typical));
                let seen = chain.seen() * kept as f64 / chain.links.len().max(1) as f64;
                record.extend(((seen * WHOLE) as u16).to_le_bytes());
                push_triples(&mut record, &chain.links[..kept]);
            }
        }
    }
    record.resize(room * parameters.record_bytes(), 0);
    record
}

fn push_triples(record: &mut Vec<u8>, numbers: &[u32]) {
    record.reserve(3 * numbers.len());
    numbers
        .iter()
        .for_each(|number| record.extend_from_slice(&number.to_le_bytes()[..3]));
}

fn triples(bytes: &[u8]) -> impl Iterator<Item = u32> {
    let triples = bytes.as_chunks().0.iter();
    triples.map(|&[low, middle, high]| u32::from_le_bytes([low, middle, high, 0]))
}

fn filled(buckets: &[u32]) -> u32 {
    buckets.iter().map(|&bucket| u32::from(bucket != 0)).sum()
}

fn nibbles(alleles: &[u32]) -> impl Iterator<Item = u8> {
    alleles
        .as_chunks()
        .0
        .iter()
        .map(|[low, high]| (low | high << 4) as u8)
}

/// Of some buckets: those that the entry fills, that both do, and that both fill alike.
#[derive(Clone, Copy, Default)]
struct Tally {
    entry: u32,
    both: u32,
    same: u32,
}

impl Tally {
    #[inline(always)]
    fn with(self, (query, entry): (u32, u32)) -> Self {
        Self {
            entry: self.entry + u32::from(entry != 0),
            both: self.both + u32::from((query != 0) & (entry != 0)),
            same: self.same + u32::from((query != 0) & (query == entry)),
        }
    }
}

/// One sample, ready to be compared with entries' [records](Sketch::record).
pub struct Comparer {
    parameters: Parameters,
    loci: FilterLoci,
    filled: u32,
    /// The loci that a row calls, with those of its new alleles, which fill no slot.
    called: u32,
    calls: Option<Calls>,
    /// With the share of the sample that lies in it.
    chain: Option<(IndexedChain, f64)>,
}

impl Comparer {
    /// Gives `None` unless `parameters`, which the sample was sketched with, have loci.
    pub fn new(parameters: &Parameters, sample: &Sketch) -> Option<Self> {
        Self::read(parameters, &sample.as_sample(parameters))
    }

    /// As [`Self::new`], from the bytes of [`Sketch::as_sample`]. Gives `None` for another length too.
    pub fn read(parameters: &Parameters, sample: &[u8]) -> Option<Self> {
        let (buckets, length) = (
            parameters.layout()?.buckets as usize,
            parameters.record_bytes(),
        );
        let (&kind, rest) = sample
            .split_first()
            .filter(|_| sample.len() == 2 * length)?;
        let (mut calls, mut chain) = (None, None);
        let loci = if parameters.typical_bases().is_some() {
            let (&gauge, rest) = rest.split_first_chunk()?;
            let (loci, rest) = rest.split_at(buckets / 2);
            let (&seen, links) = rest.split_first_chunk()?;
            let (links, seen) = (Vec::from_iter(triples(links)), u16::from_le_bytes(seen));
            chain =
                (kind != FROM_FILTER).then(|| (IndexedChain::new(&links), f64::from(seen) / WHOLE));
            FilterLoci {
                alleles: loci
                    .iter()
                    .flat_map(|byte| [byte & 15, byte >> 4])
                    .map(u32::from)
                    .collect(),
                gauge: u16::from_le_bytes(gauge).into(),
            }
        } else {
            let (own, of_filter) = rest.split_at(length - 1);
            calls = Some(Calls {
                hashes: triples(own).collect(),
                has_new: kind == WITH_NEW_ALLELES,
            });
            FilterLoci {
                alleles: triples(&of_filter[1..]).collect(),
                gauge: 0,
            }
        };
        Some(Self {
            parameters: *parameters,
            filled: filled(&loci.alleles),
            called: calls.as_ref().map_or(0, |calls| filled(&calls.hashes)),
            loci,
            calls,
            chain,
        })
    }

    /// How the sample compares with the entry that has this record, unless it is no record for these parameters.
    /// With `one_run`, the two are rows of one table, so their [local numbers](crate::Allele::Local) can be compared.
    pub fn compare(&self, record: &[u8], one_run: bool) -> Option<Comparison> {
        let (&kind, rest) = record
            .split_first()
            .filter(|_| record.len() == self.parameters.record_bytes())?;
        match (&self.calls, kind) {
            (None, FROM_FILTER | WHOLE_RECORD) => {
                self.compare_assemblies(rest, kind == WHOLE_RECORD)
            }
            (Some(calls), FROM_FILTER) => self.compare_with_filter(calls, rest),
            (Some(calls), WHOLE_RECORD | WITH_NEW_ALLELES) => {
                self.compare_rows(calls, rest, kind == WITH_NEW_ALLELES, one_run)
            }
            _ => None,
        }
    }

    fn compare_with_filter(&self, calls: &Calls, slots: &[u8]) -> Option<Comparison> {
        // A new allele is called, and is in no slot.
        let slot = |(&slot, &call): (&u32, &u32)| {
            if slot == 0 && call != 0 {
                u32::MAX
            } else {
                slot
            }
        };
        let own = self.loci.alleles.iter().zip(&calls.hashes).map(slot);
        let tally = own.zip(triples(slots)).fold(Tally::default(), Tally::with);
        let Tally { entry, both, same } = tally;
        Comparison::new(
            &self.parameters,
            [both, same],
            [self.called, self.filled],
            [entry; 2],
        )
    }

    fn compare_rows(
        &self,
        calls: &Calls,
        hashes: &[u8],
        has_new: bool,
        one_run: bool,
    ) -> Option<Comparison> {
        let pairs = || calls.hashes.iter().copied().zip(triples(hashes));
        let Tally {
            entry,
            both,
            mut same,
        } = pairs().fold(Tally::default(), Tally::with);
        let mut undecided = 0;
        if calls.has_new || has_new {
            same = 0;
            for (ours, theirs) in pairs().filter(|&(ours, theirs)| ours != 0 && theirs != 0) {
                let calls = [
                    (ours, calls.has_new && ours & 1 == 1),
                    (theirs, has_new && theirs & 1 == 1),
                ];
                let found = agreement(calls, one_run);
                same += u32::from(found == Agreement::Same);
                undecided += u32::from(found == Agreement::Undecided);
            }
        }
        let counts = Comparison::new(&self.parameters, [both, same], [self.called; 2], [entry; 2])?;
        Some(counts.counted(both - same - undecided, undecided))
    }

    fn compare_assemblies(&self, record: &[u8], has_chain: bool) -> Option<Comparison> {
        let (&gauge, rest) = record.split_first_chunk()?;
        let (loci, rest) = rest.split_at(self.loci.alleles.len() / 2);
        let pairs = self.loci.alleles.as_chunks().0.iter().zip(loci);
        let tally = pairs.fold(Tally::default(), |tally, (&[low, high], &byte)| {
            tally
                .with((low, (byte & 15).into()))
                .with((high, (byte >> 4).into()))
        });
        let (Tally { entry, both, same }, gauge) = (tally, u32::from(u16::from_le_bytes(gauge)));
        let by_filters = Comparison::new(
            &self.parameters,
            [both, same + gauge.min(self.loci.gauge)],
            [self.filled, self.filled + self.loci.gauge],
            [entry, entry + gauge],
        )?;
        // Far beyond that, few links would be left between the changes.
        let is_near = by_filters.distance.is_some_and(|distance| distance <= NEAR);
        let Some((chain, own_seen)) = self.chain.as_ref().filter(|_| has_chain && is_near) else {
            return Some(by_filters);
        };
        let (&seen, links) = rest.split_first_chunk()?;
        let seen = [*own_seen, f64::from(u16::from_le_bytes(seen)) / WHOLE];
        Some(by_filters.aligned(
            &chain.align(&Vec::from_iter(triples(links)), self.parameters.scaled()),
            seen,
        ))
    }
}
