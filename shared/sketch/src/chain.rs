//! An assembly in finer pieces than its filter's loci, by which two near isolates' differences are counted.
//!
//! Each contig is cut at anchors that are some 128 bases apart, and that no parameter changes. A *link* is the
//! hash of one stretch, from an anchor to the end of the next, and a *chain* is the links in order. A change
//! replaces a link or a few, between others that stay. A gap in a draft hides only the stretch that it cuts.

use crate::bases::{is_base, reverse_complement};
use crate::kmers::SEED;

const K: usize = 21;
/// One k-mer in this many is an anchor.
pub(crate) const SPACING: u64 = 128;
/// Stands before each run of whole stretches.
pub(crate) const BREAK: u32 = 0;

/// A link has 24 bits: 23 that name the stretch, and a lowest that says which strand it was read on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chain {
    pub(crate) links: Vec<u32>,
    /// The bases in its stretches.
    seen: u64,
    bases: u64,
}

impl Chain {
    /// The share of the assembly that lies in its stretches.
    pub(crate) fn seen(&self) -> f64 {
        self.seen as f64 / self.bases.max(1) as f64
    }

    pub(crate) fn add(&mut self, contig: &[u8]) {
        let (mut last_anchor, mut reverse) = (None, Vec::new());
        self.bases += contig.len() as u64;
        for_each_anchor(
            contig,
            SPACING,
            |Anchor { end, known, .. }| match last_anchor
                .replace(end - K)
                .map(|start| &contig[start..end])
            {
                Some(stretch) if stretch.len() <= known => {
                    reverse_complement(stretch, &mut reverse);
                    let hash = mur3::murmurhash3_x64_128(stretch.min(&reverse), SEED).0;
                    let name = ((hash >> 41) as u32).max(1);
                    self.links
                        .push(name << 1 | u32::from(stretch > &reverse[..]));
                    self.seen += (stretch.len() - K) as u64;
                }
                _ if self.links.last() == Some(&BREAK) => {}
                _ => self.links.push(BREAK),
            },
        );
    }
}

/// A k-mer that sampling keeps.
pub(crate) struct Anchor {
    /// It is the same for either strand, and no other k-mer has it.
    pub(crate) hash: u64,
    /// The place after its last base.
    end: usize,
    /// How many letters in a row before that are A, C, G or T.
    known: usize,
}

/// Gives `each` about one of a contig's k-mers in `spacing`, in order.
pub(crate) fn for_each_anchor(contig: &[u8], spacing: u64, mut each: impl FnMut(Anchor)) {
    let (mut forward, mut backward, mut known) = (0u64, 0u64, 0);
    let most = u64::MAX / spacing;
    for (end, &letter) in (1..).zip(contig) {
        // A, C, T and G are 0 to 3, so each pairs with the one that is two away.
        let base = u64::from(letter >> 1 & 3);
        forward = (forward << 2 | base) & ((1 << (2 * K)) - 1);
        backward = backward >> 2 | (base ^ 2) << (2 * K - 2);
        known = if is_base(letter) { known + 1 } else { 0 };
        let hash = (forward.min(backward) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if hash <= most && known >= K {
            each(Anchor { hash, end, known });
        }
    }
}

/// A sample's chain, ready to be compared with many others.
pub(crate) struct IndexedChain {
    links: Vec<u32>,
    /// The name of each link, and its place, in the order of the names.
    sorted: Vec<(u32, u32)>,
}

/// How two chains compare.
pub(crate) struct Alignment {
    /// The places at which they were seen to differ.
    pub(crate) differences: u32,
    /// The links that both have, and that each has.
    pub(crate) shared: usize,
    pub(crate) own: [usize; 2],
    /// The links in which a change would show, or does: each chain has them once.
    pub(crate) compared: usize,
    /// The links of each, with a repeated one counted once.
    pub(crate) distinct: [usize; 2],
}

/// What is known of one link.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// A break, or a link of which either chain has several.
    Unused,
    /// Each chain has it once, the other at this place.
    Pinned(usize),
    /// The other chain lacks it.
    Novel,
    /// The other has another link in its place.
    Changed,
}

impl Standing {
    fn is_novel(self) -> bool {
        matches!(self, Self::Novel | Self::Changed)
    }
}

impl IndexedChain {
    pub(crate) fn new(links: &[u32]) -> Self {
        let padding = links.iter().rev().take_while(|&&link| link == BREAK);
        let links = &links[..links.len() - padding.count()];
        let (links, sorted) = (links.to_vec(), by_name(links));
        Self { links, sorted }
    }

    /// A difference is where the two agree up to some link, from one that each has just once, and then part,
    /// one of them to a link that the other lacks altogether. So a gap is none, nor is a contig that only one has.
    ///
    /// Differences within about `locus_bases` are at one place, as they would mostly be in one locus of a filter.
    pub(crate) fn align(&self, other: &[u32], locus_bases: u64) -> Alignment {
        let unmatched = |links: &[u32]| {
            Vec::from_iter(links.iter().map(|&link| {
                if link == BREAK {
                    Standing::Unused
                } else {
                    Standing::Novel
                }
            }))
        };
        let (mut ours, mut theirs) = (unmatched(&self.links), unmatched(other));
        let (other_sorted, mut shared) = (by_name(other), 0);
        let mut namesakes = self.sorted.chunk_by(|a, b| a.0 == b.0).peekable();
        for there in other_sorted.chunk_by(|a, b| a.0 == b.0) {
            while namesakes.next_if(|here| here[0].0 < there[0].0).is_some() {}
            let Some(here) = namesakes.next_if(|here| here[0].0 == there[0].0) else {
                continue;
            };
            shared += here.len().min(there.len());
            here.iter()
                .for_each(|&(_, place)| ours[place as usize] = Standing::Unused);
            there
                .iter()
                .for_each(|&(_, place)| theirs[place as usize] = Standing::Unused);
            if let ([(_, i)], [(_, j)]) = (here, there) {
                ours[*i as usize] = Standing::Pinned(*j as usize);
            }
        }

        let pins = ours.iter().enumerate().filter_map(|(i, link)| match *link {
            Standing::Pinned(j) => Some([i, j]),
            _ => None,
        });
        let pins = Vec::from_iter(pins);
        for &pin in &pins {
            for step in [1, -1] {
                if let Some([i, j]) = self.parting(other, &ours, pin, step)
                    && (ours[i].is_novel() || theirs[j].is_novel())
                {
                    (ours[i], theirs[j]) = (Standing::Changed, Standing::Changed);
                }
            }
        }
        let apart = locus_bases.div_ceil(SPACING) as usize;
        let changed = |links: &[Standing]| {
            links
                .iter()
                .filter(|&&link| link == Standing::Changed)
                .count()
        };
        Alignment {
            compared: pins.len() + changed(&ours).min(changed(&theirs)),
            distinct: [&self.sorted, &other_sorted]
                .map(|sorted| sorted.chunk_by(|a, b| a.0 == b.0).count()),
            // An insertion that a gap cuts in two is one place in the chain that lacks it.
            differences: places(&ours, apart).min(places(&theirs, apart)),
            shared,
            own: [self.sorted.len(), other_sorted.len()],
        }
    }

    /// The places of the first links that differ, going from a pin by `step` in this chain. There are none if a
    /// break or the next pin comes first, or if the links behind the pin differ, as after a name shared by chance.
    fn parting(
        &self,
        other: &[u32],
        ours: &[Standing],
        [i, j]: [usize; 2],
        step: isize,
    ) -> Option<[usize; 2]> {
        let strand = (self.links[i] ^ other[j]) & 1;
        let their_step = if strand == 0 { step } else { -step };
        let at = |steps: isize| {
            let [i, j] = [
                i.checked_add_signed(steps * step)?,
                j.checked_add_signed(steps * their_step)?,
            ];
            let [own, theirs] = [*self.links.get(i)?, *other.get(j)?];
            (own != BREAK && theirs != BREAK).then_some(([i, j], own == theirs ^ strand))
        };
        at(-1).filter(|&(_, agree)| agree)?;
        let mut ahead = (1..).map_while(at);
        let (places, agree) =
            ahead.find(|&([i, _], agree)| !agree || ours[i] != Standing::Unused)?;
        (!agree).then_some(places)
    }
}

fn by_name(links: &[u32]) -> Vec<(u32, u32)> {
    let named = links.iter().zip(0..).filter(|&(&link, _)| link != BREAK);
    let mut sorted = Vec::from_iter(named.map(|(link, place)| (link >> 1, place)));
    sorted.sort_unstable_by_key(|&(name, _)| name);
    sorted
}

/// The runs of novel links that have a changed one, but for those that start under `apart` links after one that counts.
fn places(links: &[Standing], apart: usize) -> u32 {
    let (mut places, mut start, mut counted_to) = (0, 0, 0);
    for run in links.chunk_by(|a, b| a.is_novel() == b.is_novel()) {
        if start >= counted_to && run.contains(&Standing::Changed) {
            (places, counted_to) = (places + 1, start + apart);
        }
        start += run.len();
    }
    places
}
