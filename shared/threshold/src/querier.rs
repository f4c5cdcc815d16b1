//! The querier's steps.
//!
//! Until it has every lock, it checks nothing but lengths and the offer's range. Any check that depended
//! on its profile would let the owner test a choice, by spoiling a part of the permit and seeing whether a query came.

use rayon::prelude::*;
use sigdb_lattice::Instructions;
use subtle::{ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use crate::commit::{self, KEY_BYTES};
use crate::error::check_length;
use crate::hash::{Purpose, Secret, number, stream};
use crate::lock::{self, Pads, PassKey, Row, Share};
use crate::ring::{self, BLOCK_SLOTS, Factor, PolynomialBytes};
use crate::shape::{Count, slots};
use crate::tag::{Lanes, Tag};
use crate::terms::{NONCE_BYTES, ROW_BYTES};
use crate::transfer::{base, extension};
use crate::tree::{Leaves, Trees};
use crate::{Error, Kernel, Locks, Offer, Permit, Query, RecordKey, Request, Terms};

/// A querier that has sent its request, and waits for the permit.
///
/// It makes one query. Two under one secret would show the owner how their tags differ.
///
/// ```compile_fail,E0382
/// # use sigdb_threshold::{Kernel, Permit, Requested};
/// fn twice(requested: Requested, first: Permit, second: Permit) {
///     requested.query(first, Kernel::fastest());
///     requested.query(second, Kernel::fastest());
/// }
/// ```
pub struct Requested {
    terms: Terms,
    seed: Secret,
    choices: Zeroizing<Vec<u8>>,
    pub(crate) trees: Trees,
    /// The pad that it chose in each transfer.
    pub(crate) pads: Zeroizing<Vec<u128>>,
}

/// What a querier makes of a permit.
pub(crate) struct Tags {
    pub(crate) leaves: Leaves,
    pub(crate) marks: Vec<bool>,
    pub(crate) pass_key: PassKey,
}

impl Requested {
    /// Asks for the tags of this profile, without showing it.
    ///
    /// Fails if the offer has the wrong length, or holds something that is no key. Panics unless the
    /// profile has the terms' shape.
    pub fn new(terms: Terms, offer: Offer, choices: &[u8]) -> Result<(Self, Request), Error> {
        Self::from_seed(terms, offer, choices, Secret::new(sigdb_lattice::seed()))
    }

    pub(crate) fn from_seed(
        terms: Terms,
        Offer(offer): Offer,
        choices: &[u8],
        seed: Secret,
    ) -> Result<(Self, Request), Error> {
        let shape = terms.shape;
        shape.check(choices);
        check_length("offer", &offer, base::OFFER_BYTES)?;
        let (mut request, keys) = base::reply(&seed, &offer, &terms.digest)?;
        let x = extension::choices(&seed, terms.transfers(), Trees::paths(shape, choices));
        let t = extension::send_columns(&mut request, &keys, &x);
        let (salt, pads) =
            extension::send_check(&mut request, &base::digest(&offer, &terms.digest), &x, &t);
        let (choices, trees) = (Zeroizing::new(choices.to_vec()), Trees { shape, salt });
        Ok((
            Self {
                terms,
                seed,
                choices,
                trees,
                pads,
            },
            Request(request),
        ))
    }

    /// Encrypts the tags that the permit gives. Send the query whatever the profile is.
    ///
    /// Fails if the permit has the wrong length.
    pub fn query(self, permit: Permit, kernel: Kernel) -> Result<(Opener, Query), Error> {
        let tags = self.tags(&permit)?;
        Ok(self.encrypt(tags, kernel))
    }

    pub(crate) fn tags(&self, Permit(permit): &Permit) -> Result<Tags, Error> {
        let shape = self.terms.shape;
        let tree_bytes = shape.buckets * Trees::bucket_bytes(shape);
        check_length("permit", permit, 32 + tree_bytes + 16 * shape.pass_rows())?;
        let (trees, rows) = permit[32..].split_at(tree_bytes);
        let leaves = self.trees.regrow(trees, &self.choices, &self.pads);

        // If it lacks too many buckets there is no row for it, and it goes on with a pass key of 0.
        let pad = lock::pass_pad(&self.trees.salt, self.trees.sum_of_missing(&leaves));
        let (missing, mut pass_key) = (shape.buckets - slots(&self.choices), PassKey::new(0));
        for (j, &row) in rows.as_chunks().0.iter().enumerate() {
            pass_key.conditional_assign(&(u128::from_le_bytes(row) ^ pad), j.ct_eq(&missing));
        }
        let marks = shape.marks(&permit.as_chunks().0[0]);
        Ok(Tags {
            leaves,
            marks,
            pass_key,
        })
    }

    pub(crate) fn encrypt(self, tags: Tags, kernel: Kernel) -> (Opener, Query) {
        let (shape, mut query) = (self.terms.shape, vec![0; self.terms.query_bytes()]);
        let mut polynomials = query.as_chunks_mut().0;
        let secret = |&count: &Count| {
            let own = polynomials
                .split_off_mut(..=shape.blocks(count))
                .expect("a query has room for each count");
            let mut slots = Zeroizing::new(Vec::with_capacity(shape.buckets * shape.width(count)));
            slots.extend(shape.slot_tags(count, &tags.leaves, &tags.marks, Tag::default()));
            self.encrypt_count(count, &slots, own)
        };
        let opener = Opener {
            secrets: shape.counts().iter().map(secret).collect(),
            terms: self.terms,
            pass_key: tags.pass_key,
            instructions: Instructions::of(kernel),
        };
        (opener, Query(query))
    }

    /// Writes b_key and then each bⱼ, and gives s.
    fn encrypt_count(&self, count: Count, slots: &[Tag], query: &mut [PolynomialBytes]) -> Factor {
        // Each polynomial has a stream for its error, and the first one's starts with s.
        let stream = |index| {
            stream(
                Purpose::QuerySeed,
                &[&self.seed[..], &[count as u8], &number(index)],
            )
        };
        let mut first = stream(0);
        let secret = ring::widened(&ring::ternary(&mut first));
        ring::write(
            &ring::noisy_product(&ring::for_key(), &secret, &mut first),
            &mut query[0],
        );
        let blocks = query[1..].par_iter_mut().zip(slots.par_chunks(BLOCK_SLOTS));
        blocks.enumerate().for_each(
            #[inline(never)]
            |(j, (bytes, slots))| {
                let mut b = ring::noisy_product(&ring::for_block(j), &secret, &mut stream(1 + j));
                for (coefficient, lane) in
                    b.iter_mut().zip(slots.iter().flat_map(|tag| tag.scaled()))
                {
                    *coefficient = coefficient.wrapping_add(lane);
                }
                ring::write(&b, bytes);
            },
        );
        Factor::new(&secret)
    }
}

/// A querier that has sent its query.
///
/// **End all traffic with the owner before you open anything**, and let nothing that you then find change
/// what you send. An owner can make a lock open, or hold nonsense, for some profiles and not for others.
pub struct Opener {
    terms: Terms,
    /// s, for each count.
    pub(crate) secrets: Vec<Factor>,
    pub(crate) pass_key: PassKey,
    instructions: Instructions,
}

impl Opener {
    /// Takes the locks of so many entries. Fails if they have another length.
    pub fn receive(&self, Locks(locks): Locks, entries: usize) -> Result<Unlocking<'_>, Error> {
        check_length("list of locks", &locks, self.terms.locks_bytes(entries))?;
        let pads = Pads::new(&self.pass_key, &locks.as_chunks().0[0]);
        Ok(Unlocking {
            opener: self,
            pads,
            locks,
        })
    }

    /// C·s, which differs from the owner's β by the entry's tags and some noise.
    pub(crate) fn product(&self, count: Count, commitment: &[u8]) -> Lanes {
        let commitment =
            &commitment.as_chunks::<4>().0[count as usize * ring::DEGREE..][..ring::DEGREE];
        let secret = &self.secrets[count as usize];
        self.instructions.run(
            #[inline(always)]
            || {
                secret.times(
                    #[inline(always)]
                    |i| u32::from_le_bytes(commitment[i]),
                )
            },
        )
    }
}

/// Some entries' locks, in the hands of the querier that they were made for.
pub struct Unlocking<'a> {
    opener: &'a Opener,
    pads: Pads,
    locks: Vec<u8>,
}

/// What a lock held.
#[cfg_attr(test, derive(Debug))]
pub struct Opened {
    /// The key to the entry's record.
    pub record_key: RecordKey,
    /// What the owner put beside that.
    pub payload: Vec<u8>,
}

impl Unlocking<'_> {
    /// What the lock at this place holds, if the entry with this commitment is near.
    ///
    /// Panics if there is no such lock, or if the commitment is too short for the terms' shape.
    pub fn open(&self, entry: usize, commitment: &[u8]) -> Option<Opened> {
        let length = self.opener.terms.lock_bytes();
        let mut lock = &self.locks[NONCE_BYTES + entry * length..][..length];
        let mut shares = |count| {
            let rows = lock.split_off(..self.opener.terms.rows(count) * ROW_BYTES);
            self.shares(
                entry,
                count,
                commitment,
                rows.expect("a lock has its rows").as_chunks().0,
            )
        };
        let mut first = shares(Count::Differences);
        let key = match self.opener.terms.shape.counts() {
            [_] => first.find(|share| share.check == 0)?.key,
            _ => {
                let mut first = Vec::from_iter(first);
                first.sort_unstable();
                shares(Count::Absences).find_map(|second| {
                    let place = first.binary_search_by_key(&second.check, |share| share.check);
                    Some(first[place.ok()?].xor(second).key)
                })?
            }
        };
        let mut record_key = commit::unseal(&lock::payload_key(key), lock.to_vec())?;
        let payload = record_key.split_off(KEY_BYTES);
        let record_key = RecordKey(Secret::new(record_key.as_chunks().0[0]));
        Some(Opened {
            record_key,
            payload,
        })
    }

    /// What each row would hide, under each tag that the querier may have.
    pub(crate) fn shares(
        &self,
        entry: usize,
        count: Count,
        commitment: &[u8],
        rows: &[Row],
    ) -> impl Iterator<Item = Share> {
        let tags = Tag::candidates(
            self.opener.product(count, commitment),
            self.opener.terms.shape.doubt(),
        );
        tags.flat_map(move |tag| {
            let pad = self.pads.of(entry, count, tag);
            rows.iter().map(move |row| Share::from_bytes(row).xor(pad))
        })
    }
}
