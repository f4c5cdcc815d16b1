//! Loci from an assembly, with no reference genome.
//!
//! An *anchor* is a k-mer that the sampling keeps. Each of its two strands starts a locus, which is
//! known by the anchor as that strand reads it. The allele is the sequence from there to the end of
//! the next anchor. So any one change alters two loci, one from each side, even if it makes or
//! destroys an anchor, and DNA that is gained or lost alters none but at its ends.

use crate::bases::{is_base, reverse_complement};
use crate::kmers::{self, SEED};
use crate::parameters::layout::SlotLayout;
use crate::{Filter, Parameters};

#[derive(Clone, Copy, PartialEq)]
enum Bucket {
    Empty,
    /// One locus, with this hash of its allele.
    Single(u8),
    /// It is left out. It has a locus whose allele is unknown, or two loci, of which another genome
    /// might have only the other. A repeated anchor's loci always meet, and so end here too.
    Spoilt,
}

/// One assembly's loci, as its contigs arrive.
pub(crate) struct Anchored {
    layout: SlotLayout,
    buckets: Vec<Bucket>,
    /// The bases in stretches whose sequence is known from anchor to anchor.
    seen: u64,
    bases: u64,
}

impl Anchored {
    pub(crate) fn new(layout: SlotLayout) -> Self {
        Self {
            layout,
            buckets: vec![Bucket::Empty; layout.buckets as usize],
            seen: 0,
            bases: 0,
        }
    }

    /// Adds a contig's loci.
    pub(crate) fn add(&mut self, parameters: &Parameters, contig: &[u8]) {
        let (k, mut anchors, mut reverse) = (parameters.k(), Vec::new(), Vec::new());
        self.bases += contig.len() as u64;
        kmers::for_each_hash(parameters, contig, |_, start| anchors.push(start));
        for pair in anchors.windows(2) {
            let stretch = &contig[pair[0]..pair[1] + k];
            let known = stretch
                .iter()
                .fold(true, |known, &letter| known & is_base(letter));
            self.seen += u64::from(known) * (stretch.len() - k) as u64;
            reverse_complement(stretch, &mut reverse);
            for strand in [stretch, &reverse] {
                self.place(&strand[..k], known.then_some(strand));
            }
        }
        // The outermost two loci run off the contig.
        if let (Some(&first), Some(&last)) = (anchors.first(), anchors.last()) {
            reverse_complement(&contig[first..first + k], &mut reverse);
            self.place(&reverse, None);
            self.place(&contig[last..last + k], None);
        }
    }

    fn place(&mut self, anchor: &[u8], allele: Option<&[u8]>) {
        // The hash's first half chose the anchor.
        let hash = |bases| mur3::murmurhash3_x64_128(bases, SEED).1;
        let bucket = &mut self.buckets[(hash(anchor) % u64::from(self.layout.buckets)) as usize];
        *bucket = match allele {
            Some(allele) if *bucket == Bucket::Empty => Bucket::Single(hash(allele) as u8),
            _ => Bucket::Spoilt,
        };
    }

    /// Sets the assembly's slots. With no loci it sets none.
    pub(crate) fn finish(self, filter: &mut Filter) {
        for (index, bucket) in (0..).zip(self.buckets) {
            if let Bucket::Single(allele) = bucket {
                self.layout.insert(filter, index, allele.into());
            }
        }
        if filter.magnitude() > 0 {
            self.layout
                .set_gauge(filter, self.bases - self.seen, self.bases);
        }
    }
}
