//! A row of an allele table: its slots and hashes, and how two rows' calls compare.
//!
//! A caller that meets an allele which its schema lacks gives it the next free number, or none. Another run
//! may give that number to another allele. So a *new* allele differs from every allele with another, settled
//! number. Whether it is the same as another run's new allele, or as the one with its number, is *undecided*.

use crate::{Filter, Parameters, kmers};

/// What is called at a locus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allele<A> {
    /// One with a number or a hash that means the same in every table.
    Settled(A),
    /// A new one, with a number that holds only in its own table.
    Local(A),
    /// A new one with no number.
    Unnumbered,
}

/// For each locus, 24 bits of its allele's hash, or 0 if it is missing.
#[derive(Clone, Debug)]
pub(crate) struct Calls {
    pub(crate) hashes: Vec<u32>,
    /// Whether any allele is new. The lowest bit of each hash is then set just for those.
    pub(crate) has_new: bool,
}

/// The hash of every new allele that has no number.
const UNNUMBERED: u32 = 1;

impl Calls {
    /// Also sets the row's slots in `filter`, and gives the text that stands for its content.
    pub(crate) fn new<A: AsRef<str>>(
        parameters: &Parameters,
        alleles: &[Option<Allele<A>>],
        is_query: bool,
        filter: &mut Filter,
    ) -> (Self, Vec<u8>) {
        let named = parameters.locus_names().zip(parameters.layout());
        let (loci, layout) = named.expect("the parameters name their loci");
        let is_new = |allele: &Allele<A>| !matches!(allele, Allele::Settled(_));
        let has_new = alleles.iter().flatten().any(is_new);
        let (mut text, mut hashes) = (Vec::new(), vec![0; loci.len()]);
        for ((bucket, locus), allele) in (0..).zip(loci).zip(alleles) {
            let Some(allele) = allele else { continue };
            let name = match allele {
                Allele::Settled(name) | Allele::Local(name) => name.as_ref(),
                Allele::Unnumbered => "new",
            };
            // With the locus in the hash, two numbers that collide at one don't at every other.
            let start = text.len();
            for part in [locus, "\t", name, "\n"] {
                text.extend_from_slice(part.as_bytes());
            }
            let hash = kmers::hash(&text[start..]);
            match is_query && is_new(allele) {
                true => filter.set(bucket),
                false => layout.insert(filter, bucket, hash),
            }
            let short = (hash >> 40) as u32;
            hashes[bucket as usize] = match allele {
                _ if !has_new => short.max(1),
                Allele::Unnumbered => UNNUMBERED,
                _ => short.max(2) & !1 | u32::from(is_new(allele)),
            };
        }
        (Self { hashes, has_new }, text)
    }
}

/// How two calls at one locus compare.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Agreement {
    Same,
    Different,
    Undecided,
}

/// Each call is its hash, and whether it is new. With `one_run`, their numbers come from the same table.
pub(crate) fn agreement(
    [(ours, we_are_new), (theirs, they_are_new)]: [(u32, bool); 2],
    one_run: bool,
) -> Agreement {
    let is_same_number = ours | 1 == theirs | 1;
    let are_numbered = ours != UNNUMBERED && theirs != UNNUMBERED;
    let is_decided = match (we_are_new, they_are_new) {
        (false, false) => true,
        _ if one_run && are_numbered => true,
        (true, true) => false,
        _ => !is_same_number,
    };
    match (is_decided, is_same_number) {
        (false, _) => Agreement::Undecided,
        (true, true) => Agreement::Same,
        (true, false) => Agreement::Different,
    }
}
